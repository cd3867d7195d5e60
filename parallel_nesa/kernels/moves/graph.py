"""Clusters of any graph. Bit e of a bond set is row e of `ends`."""

import numpy as np

from parallel_nesa.kernels.primitives.bits import (
    lowest_position,
    popcount,
    spread_up,
    without_lowest,
    words_for,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, kernel

from .forest import colour_trees, join, plant


def make_ends(edges: np.ndarray) -> np.ndarray:
    """The edges as (lower site, higher site), padded to whole words.

    They are sorted by the higher site, so that trees grow one site at a time.
    """
    ordered = np.sort(edges, axis=1)
    ends = np.zeros((64 * words_for(len(edges)), 2), dtype=np.uint32)
    ends[: len(edges)] = ordered[np.lexsort(ordered.T)]
    return ends


@kernel
def colour_graph(
    ends: Buffer,
    same_site: Buffer,
    stream: Buffer,
    bonds: Buffer,
    words: int,
    sites: int,
    q: int,
    parent: Buffer,
    spins: Buffer,
) -> None:
    """Give each cluster a random colour, and write it to its spins.

    Bit e of `same_site` says that edge e has the higher site of edge e − 1.
    """
    plant(parent, sites)
    for w in range(words):
        # A site is still alone at its first bond to a lower one, so that needs no search.
        carried = same_site[w] & 1
        later = (spread_up(bonds[w] | carried, same_site[w]) << 1) & same_site[w] | carried
        first, pending = bonds[w] & ~later, bonds[w] & later
        while first:
            edge = 64 * w + lowest_position(first)
            parent[ends[2 * edge + 1]] = parent[ends[2 * edge]]
            first = without_lowest(first)
        while pending:
            edge = 64 * w + lowest_position(pending)
            if parent[parent[ends[2 * edge]]] != parent[parent[ends[2 * edge + 1]]]:
                join(parent, ends[2 * edge], ends[2 * edge + 1])
            pending = without_lowest(pending)
    colour_trees(stream, parent, spins, sites, q)


@kernel
def find_equal_on_graph(
    ends: Buffer, all_edges: Buffer, words: int, spins: Buffer, candidates: Buffer
) -> int:
    """Mark and count the edges between equal spins."""
    n = 0
    for w in range(words):
        equal = 0
        for edge in range(64 * w + 63, 64 * w - 1, -1):
            equal = (equal << 1) | (spins[ends[2 * edge]] == spins[ends[2 * edge + 1]])
        candidates[w] = equal & all_edges[w]
        n += popcount(candidates[w])
    return n
