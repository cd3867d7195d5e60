"""Clusters of any graph. Bit e of a bond set is row e of `ends`."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import (
    lowest_position,
    pack,
    pointer,
    popcount,
    spread_up,
    without_lowest,
    words_for,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel

from .forest import colour_trees, join, plant


class EdgeList(NamedTuple):
    ends: np.ndarray  # the lower and the higher site of each edge, padded to whole words
    same_site: np.ndarray  # bit e says that edge e has the higher site of edge e − 1


def order_of_edges(edges: np.ndarray) -> np.ndarray:
    """By the higher site, so that trees grow one site at a time."""
    return np.lexsort(np.sort(edges, axis=1).T)


def make_edge_list(edges: np.ndarray) -> EdgeList:
    ends = np.zeros((64 * words_for(len(edges)), 2), dtype=np.uint32)
    ends[: len(edges)] = np.sort(edges, axis=1)[order_of_edges(edges)]
    return EdgeList(ends, pack(np.diff(ends[:, 1].astype(int), prepend=-1) == 0))


@kernel
def colour_graph(
    edges: EdgeList,
    stream: Buffer,
    bonds: Buffer,
    sites: int,
    q: int,
    parent: Buffer,
    spins: Buffer,
) -> None:
    """Give each cluster a random colour, and write it to its spins."""
    grow_trees(edges, bonds, sites, parent)
    colour_trees(stream, parent, spins, sites, q)


@inline
def grow_trees(edges: EdgeList, bonds: Buffer, sites: int, parent: Buffer) -> None:
    """Make a tree of each cluster."""
    ends = pointer(edges.ends, 0)
    same_site = pointer(edges.same_site, 0)
    plant(parent, sites)
    for w in range(len(edges.same_site)):
        # A site is still alone at its first bond to a lower one, so that needs no search.
        carried = same_site[w] & 1
        later = (spread_up(bonds[w] | carried, same_site[w]) << 1) & same_site[w] | carried
        first = bonds[w] & ~later
        pending = bonds[w] & later
        while first:
            edge = 64 * w + lowest_position(first)
            parent[ends[2 * edge + 1]] = parent[ends[2 * edge]]
            first = without_lowest(first)
        while pending:
            edge = 64 * w + lowest_position(pending)
            if parent[parent[ends[2 * edge]]] != parent[parent[ends[2 * edge + 1]]]:
                join(parent, ends[2 * edge], ends[2 * edge + 1])
            pending = without_lowest(pending)


@kernel
def find_equal_on_graph(
    edges: EdgeList, all_edges: Buffer, spins: Buffer, candidates: Buffer
) -> int:
    """Mark and count the edges between equal spins."""
    ends = pointer(edges.ends, 0)
    n = 0
    for w in range(len(edges.same_site)):
        equal = 0
        for edge in range(64 * w + 63, 64 * w - 1, -1):
            equal = (equal << 1) | (spins[ends[2 * edge]] == spins[ends[2 * edge + 1]])
        candidates[w] = equal & all_edges[w]
        n += popcount(candidates[w])
    return n
