"""Clusters of a grid, labelled by runs.

A run is a stretch of sites within one word that left bonds join. Runs are the nodes of the
union–find, numbered from 1 in the order of their first sites; node 0 is the flooded giant cluster,
whose sites belong to no run.
"""

import numpy as np

from parallel_nesa.kernels.primitives import lanes
from parallel_nesa.kernels.primitives.bits import (
    lowest_position,
    pointer,
    popcount,
    shift_right,
    spread_up,
    through_lowest,
    window,
    without_lowest,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.vectors import pick_bytes, store_bytes

from .flood import flood
from .forest import colour_trees, join, plant
from .grid import GIANT, LEFT, RUNS_BEFORE, SITES, STARTS, UP, Grid, mask_of, plane_of

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_RUNNING_COUNT = _BITS_OF_BYTE.cumsum(axis=1, dtype=np.uint8).view(np.int64).ravel()
_BYTE_MASK = (_BITS_OF_BYTE * np.uint8(255)).view(np.int64).ravel()


@kernel
def colour_grid(
    grid: Grid,
    stream: Buffer,
    bonds: Buffer,
    dense: bool,
    q: int,
    parent: Buffer,
    spins: Buffer,
) -> None:
    """Give each cluster a random colour, and write it to its spins."""
    colours = pointer(grid.colours, 0)
    words = grid.words
    left = plane_of(grid, LEFT)
    giant = plane_of(grid, GIANT)
    starts = plane_of(grid, STARTS)
    before = plane_of(grid, RUNS_BEFORE)
    up = plane_of(grid, UP)
    inner_left = mask_of(grid, 0)
    inner_up = mask_of(grid, 1)
    for w in range(words):
        left[w] = bonds[w] & inner_left[w]
        up[w] = bonds[words + w] & inner_up[w]
        giant[w] = 0
    for plane in range(2, grid.bond_planes):
        inner = plane_of(grid, LEFT + plane)
        mask = mask_of(grid, plane)
        for w in range(words):
            inner[w] = bonds[plane * words + w] & mask[w]
    if dense:
        flood(grid)
    nodes = _number_runs(plane_of(grid, SITES), left, giant, starts, before, words)
    plant(parent, nodes)
    _join_rows(parent, left, up, giant, starts, before, words, grid.links[1].distance, True)
    for plane in range(2, grid.bond_planes):
        back = plane_of(grid, LEFT + plane)
        distance = grid.links[plane].distance
        _join_rows(parent, left, back, giant, starts, before, words, distance, False)
    _join_words(parent, left, giant, starts, before, words)
    for link in range(grid.bond_planes, len(grid.links)):
        _join_around(parent, grid, link, bonds, giant, starts, before)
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


@inline
def _join_rows(
    parent: Buffer,
    left: Buffer,
    up: Buffer,
    giant: Buffer,
    starts: Buffer,
    before: Buffer,
    words: int,
    distance: int,
    runs_are_alone: bool,
) -> None:
    """Follow the bonds `up` to the sites `distance` back, bar those that wrap around."""
    before_above = 0
    for w in range(words):
        above = 64 * w - distance
        giant_here = giant[w]
        starts_here = starts[w]
        before_here = before[w]
        giant_above = window(giant, above)
        starts_above = window(starts, above)
        links = left[w] & ~1
        closes_square = (up[w] << 1) & links & window(left, above)
        pending = up[w] & ~closes_square & ~(giant_here & giant_above)
        # A run is still a tree of its own at its first upward bond, so it needs no search.
        first = pending & ~giant_here & ~((spread_up(pending, links) << 1) & links)
        first &= -int(runs_are_alone)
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


@inline
def _join_words(
    parent: Buffer, left: Buffer, giant: Buffer, starts: Buffer, before: Buffer, words: int
) -> None:
    """Follow the left bonds from one word to the one before, which no run covers."""
    for w in range(1, words):
        if left[w] & 1 & ~(giant[w] & shift_right(giant[w - 1], 63)):
            node = _node(1, giant[w], starts[w], before[w])
            join(parent, node, _node_at(64 * w - 1, giant, starts, before))


@inline
def _join_around(
    parent: Buffer,
    grid: Grid,
    index: int,
    bonds: Buffer,
    giant: Buffer,
    starts: Buffer,
    before: Buffer,
) -> None:
    """Follow the bonds of a link that wraps around the boundary."""
    link = grid.links[index]
    mask = mask_of(grid, index)
    plane = pointer(bonds, link.plane * grid.words)
    distance = link.distance
    for w in range(link.first_word, link.end_word):
        back = 64 * w - distance
        pending = plane[w] & mask[w] & ~(giant[w] & window(giant, back))
        while pending:
            node = _node(pending, giant[w], starts[w], before[w])
            join(parent, node, _node_at(back + lowest_position(pending), giant, starts, before))
            pending = without_lowest(pending)


@kernel
def _paint(
    spins: Buffer, colours: Buffer, giant: Buffer, starts: Buffer, before: Buffer, words: int
) -> None:
    """Spread the colours of the nodes over their sites, eight at a time."""
    giant_colour = pick_bytes(colours, 0, 0)
    for w in range(words):
        run = before[w]
        starts_here = starts[w]
        giant_here = giant[w]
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
def find_equal_on_grid(grid: Grid, spins: Buffer, candidates: Buffer) -> int:
    """Mark and count the edges between equal spins. `spins` has 64 bytes of room on both sides."""
    n = 0
    for index in range(grid.bond_planes):
        n += _find_equal(grid, index, spins, candidates, 0)
    for index in range(grid.bond_planes, len(grid.links)):
        n += _find_equal(grid, index, spins, candidates, -1)
    return n


@inline
def _find_equal(grid: Grid, index: int, spins: Buffer, candidates: Buffer, kept: int) -> int:
    """Along one link. `kept` masks the marks that its words have from an earlier one."""
    link = grid.links[index]
    mask = mask_of(grid, index)
    n = 0
    plane = pointer(candidates, link.plane * grid.words)
    distance = link.distance
    for w in range(link.first_word, link.end_word):
        here = lanes.load(spins, 64 * w)
        back = lanes.load(spins, 64 * w - distance)
        equal = lanes.equal(here, back) & mask[w]
        plane[w] = plane[w] & kept & ~mask[w] | equal
        n += popcount(equal)
    return n
