"""The kinds of sweep, by name. Imports nothing heavy."""

CLUSTERS = "clusters"  # the paper's: Swendsen–Wang alone
MIXED = "mixed"  # with a move of every single spin between its two halves
MOVES = (CLUSTERS, MIXED)
