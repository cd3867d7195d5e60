"""Clusters of the square torus, labelled by runs.

Site i = y·width + x is bit i of a plane of words. A bond set is two planes: each site's bond to
its left neighbour, then its bond to the neighbour above. A run is a stretch of sites within one
word that left bonds join. Runs are the nodes of the union–find, numbered from 1 in the order of
their first sites; node 0 is the flooded giant cluster, whose sites belong to no run.
"""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import (
    lowest_position,
    pointer,
    popcount,
    shift_right,
    spread_up,
    through_lowest,
    window,
    without_lowest,
    words_for,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.vectors import equal_bytes, pick_bytes, store_bytes

from .flood import flood
from .forest import colour_trees, join, plant

_PLANES = _SITES, _FIRST_COLUMN, _FIRST_ROW, _LEFT, _UP, _GIANT, _STARTS, _RUNS_BEFORE = range(8)

# Bonds per site from which there is a cluster large enough to repay the flood.
_FLOOD_DENSITY = 0.85

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_RUNNING_COUNT = _BITS_OF_BYTE.cumsum(axis=1, dtype=np.uint8).view(np.int64).ravel()
_BYTE_MASK = (_BITS_OF_BYTE * np.uint8(255)).view(np.int64).ravel()


class Torus(NamedTuple):
    width: int
    sites: int
    words: int
    padding: int  # zero words on both sides of a plane, so that shifts by a row need no tests
    planes: np.ndarray


def pack(flags: np.ndarray) -> np.ndarray:
    """Booleans as words, the first in the lowest bit."""
    padded = np.zeros(64 * words_for(len(flags)), dtype=bool)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view(np.int64)


def make_torus(width: int, height: int) -> Torus:
    site = np.arange(width * height)
    words, padding = words_for(len(site)), width // 64 + 2
    planes = np.zeros((len(_PLANES), words + 2 * padding), dtype=np.int64)
    planes[_SITES, padding:-padding] = pack(site >= 0)
    planes[_FIRST_COLUMN, padding:-padding] = pack(site % max(width, 1) == 0)
    planes[_FIRST_ROW, padding:-padding] = pack(site < width)
    return Torus(width, len(site), words, padding, planes)


@inline
def _plane(torus: Torus, index: int) -> Buffer:
    return pointer(torus.planes, index * torus.planes.shape[1] + torus.padding)


@kernel
def colour_torus(
    torus: Torus,
    stream: Buffer,
    bonds: Buffer,
    count: int,
    q: int,
    parent: Buffer,
    colours: Buffer,
    spins: Buffer,
) -> None:
    """Give each cluster of the `count` bonds a random colour, and write it to its spins."""
    words, width = torus.words, torus.width
    left, up, giant = _plane(torus, _LEFT), _plane(torus, _UP), _plane(torus, _GIANT)
    starts, before = _plane(torus, _STARTS), _plane(torus, _RUNS_BEFORE)
    first_column, first_row = _plane(torus, _FIRST_COLUMN), _plane(torus, _FIRST_ROW)
    for w in range(words):
        left[w] = bonds[w] & ~first_column[w]
        up[w] = bonds[words + w] & ~first_row[w]
        giant[w] = 0
    if count > _FLOOD_DENSITY * torus.sites:
        flood(left, up, giant, words, width)
    nodes = _number_runs(_plane(torus, _SITES), left, giant, starts, before, words)
    plant(parent, nodes)
    _join_rows(parent, left, up, giant, starts, before, words, width)
    _join_seams(parent, bonds, first_column, giant, starts, before, words, width)
    _join_ends(parent, pointer(bonds, words), first_row, giant, starts, before, torus.sites, width)
    colour_trees(stream, parent, colours, nodes, q)
    _paint(spins, colours, giant, starts, before, words)


@inline
def _number_runs(
    sites: Buffer, left: Buffer, giant: Buffer, starts: Buffer, before: Buffer, words: int
) -> int:
    runs = 0
    for w in range(words):
        starts[w] = sites[w] & ~giant[w] & (~left[w] | 1)
        before[w] = runs
        runs += popcount(starts[w])
    return runs + 1


@inline
def _node(pending: int, giant: int, starts: int, before: int) -> int:
    """The node of the site at the lowest bit of `pending`."""
    run = before + popcount(starts & through_lowest(pending))
    return run & (((giant >> lowest_position(pending)) & 1) - 1)


@inline
def _node_at(site: int, giant: Buffer, starts: Buffer, before: Buffer) -> int:
    return _node(1 << (site & 63), giant[site >> 6], starts[site >> 6], before[site >> 6])


@kernel
def _join_rows(
    parent: Buffer,
    left: Buffer,
    up: Buffer,
    giant: Buffer,
    starts: Buffer,
    before: Buffer,
    words: int,
    width: int,
) -> None:
    """Follow the upward bonds, bar those that wrap around."""
    before_above = 0
    for w in range(words):
        above = 64 * w - width
        giant_here, starts_here, before_here = giant[w], starts[w], before[w]
        giant_above, starts_above = window(giant, above), window(starts, above)
        links = left[w] & ~1
        closes_square = (up[w] << 1) & links & window(left, above)
        pending = up[w] & ~closes_square & ~(giant_here & giant_above)
        # A run is still a tree of its own at its first upward bond, so it needs no search.
        first = pending & ~giant_here & ~((spread_up(pending, links) << 1) & links)
        pending ^= first
        while first:
            run = before_here + popcount(starts_here & through_lowest(first))
            parent[run] = parent[_node(first, giant_above, starts_above, before_above)]
            first = without_lowest(first)
        while pending:
            node = _node(pending, giant_here, starts_here, before_here)
            join(parent, node, _node(pending, giant_above, starts_above, before_above))
            pending = without_lowest(pending)
        before_above += popcount(starts_above)


@kernel
def _join_seams(
    parent: Buffer,
    left: Buffer,
    first_column: Buffer,
    giant: Buffer,
    starts: Buffer,
    before: Buffer,
    words: int,
    width: int,
) -> None:
    """Follow the left bonds that no run covers: between words, and around the torus."""
    for w in range(words):
        wraps = first_column[w]
        giant_left = window(giant, 64 * w + width - 1) & wraps
        giant_left |= shift_right(giant[w - 1], 63) & ~wraps
        pending = left[w] & (wraps | 1) & ~(giant[w] & giant_left)
        while pending:
            bit = lowest_position(pending)
            neighbour = 64 * w + bit - 1 + width * ((wraps >> bit) & 1)
            node = _node(pending, giant[w], starts[w], before[w])
            join(parent, node, _node_at(neighbour, giant, starts, before))
            pending = without_lowest(pending)


@kernel
def _join_ends(
    parent: Buffer,
    up: Buffer,
    first_row: Buffer,
    giant: Buffer,
    starts: Buffer,
    before: Buffer,
    sites: int,
    width: int,
) -> None:
    """Follow the bonds from the first row to the last."""
    for w in range((width + 63) >> 6):
        above = 64 * w + sites - width
        pending = up[w] & first_row[w] & ~(giant[w] & window(giant, above))
        while pending:
            node = _node(pending, giant[w], starts[w], before[w])
            join(parent, node, _node_at(above + lowest_position(pending), giant, starts, before))
            pending = without_lowest(pending)


@kernel
def _paint(
    spins: Buffer, colours: Buffer, giant: Buffer, starts: Buffer, before: Buffer, words: int
) -> None:
    """Spread the colours of the nodes over their sites, eight at a time."""
    giant_colour = pick_bytes(colours, 0, 0)
    for w in range(words):
        run, starts_here, giant_here = before[w], starts[w], giant[w]
        if starts_here == 0:
            for byte in range(8):
                store_bytes(spins, 64 * w + 8 * byte, giant_colour)
            continue
        for byte in range(8):
            new_runs = (starts_here >> 8 * byte) & 255
            flooded = _BYTE_MASK[(giant_here >> 8 * byte) & 255]
            eight = pick_bytes(colours, run, _RUNNING_COUNT[new_runs])
            store_bytes(spins, 64 * w + 8 * byte, (eight & ~flooded) | (giant_colour & flooded))
            run += popcount(new_runs)


@kernel
def find_equal_on_torus(torus: Torus, spins: Buffer, candidates: Buffer) -> int:
    """Mark and count the edges between equal spins. `spins` has a row of room on both sides."""
    words, width = torus.words, torus.width
    sites, first_column = _plane(torus, _SITES), _plane(torus, _FIRST_COLUMN)
    for x in range(width):
        spins[x - width] = spins[torus.sites - width + x]
    n = 0
    for w in range(words):
        at = 64 * w
        left = equal_bytes(spins, at, at - 1) & sites[w] & ~first_column[w]
        left |= equal_bytes(spins, at, at + width - 1) & first_column[w]
        up = equal_bytes(spins, at, at - width) & sites[w]
        candidates[w], candidates[words + w] = left, up
        n += popcount(left) + popcount(up)
    return n
