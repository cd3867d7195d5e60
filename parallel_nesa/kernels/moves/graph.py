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
from parallel_nesa.kernels.primitives.vectors import equal_bytes, gather_bytes, pick_bytes

from .forest import colour_trees, join, plant


class EdgeList(NamedTuple):
    ends: np.ndarray  # the lower and the higher site of each edge, padded to whole words
    same_site: np.ndarray  # bit e says that edge e has the higher site of edge e − 1
    # By eight edges: their first higher site, and a byte for each with how far beyond that it is.
    higher_from: np.ndarray
    higher_offsets: np.ndarray
    is_close: np.ndarray  # by word: whether all its offsets are within one vector


def order_of_edges(edges: np.ndarray) -> np.ndarray:
    """By the higher site, so that trees grow one site at a time."""
    return np.lexsort(np.sort(edges, axis=1).T)


def make_edge_list(edges: np.ndarray) -> EdgeList:
    ends = np.zeros((64 * words_for(len(edges)), 2), dtype=np.uint32)
    ends[: len(edges)] = np.sort(edges, axis=1)[order_of_edges(edges)]
    higher = ends[:, 1].astype(int)
    offsets = higher.reshape(-1, 8) - higher[::8, None]
    return EdgeList(
        ends=ends,
        same_site=pack(np.diff(higher, prepend=-1) == 0),
        higher_from=ends[::8, 1].copy(),
        higher_offsets=offsets.astype(np.uint8).ravel().view(np.int64),
        is_close=((offsets >= 0) & (offsets < 16)).reshape(-1, 64).all(axis=1),
    )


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
    """Mark and count the edges between equal spins. Reads 15 bytes past the last spin."""
    ends = pointer(edges.ends, 0)
    n = 0
    for w in range(len(edges.same_site)):
        equal = 0
        if edges.is_close[w]:
            for at in range(8):
                eight = 8 * w + at
                higher = pick_bytes(spins, edges.higher_from[eight], edges.higher_offsets[eight])
                lower = gather_bytes(spins, pointer(ends, 16 * eight))
                equal |= equal_bytes(lower, higher) << (8 * at)
        else:
            for edge in range(64 * w + 63, 64 * w - 1, -1):
                equal = (equal << 1) | (spins[ends[2 * edge]] == spins[ends[2 * edge + 1]])
        candidates[w] = equal & all_edges[w]
        n += popcount(candidates[w])
    return n
