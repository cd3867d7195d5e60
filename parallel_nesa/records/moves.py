"""The kinds of sweep, by name. Imports nothing heavy."""

CLUSTERS = "clusters"  # the paper's: Swendsen–Wang alone
MIXED = "mixed"  # with a move of every single spin between its two halves
MOVES = (CLUSTERS, MIXED)

# For the vector form of the spins' move. The chances of more would not fit its table of 16.
MOST_NEIGHBOURS = 8
