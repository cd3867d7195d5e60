"""Find most of the largest cluster of a grid, 64 sites at a time.

Whatever the flood misses is left to union–find, so it has to be connected but not complete.
"""

from parallel_nesa.kernels.primitives.bits import (
    lowest_position,
    popcount,
    shift_right,
    spread_down,
    spread_up,
    window,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel

from .grid import GIANT, LEFT, UP, Grid, plane_of


@kernel
def flood(grid: Grid) -> None:
    """Grow the plane GIANT, empty on entry, from a site in the densest word.

    A run of bonds within a word ends up wholly inside it or wholly outside.
    """
    left = plane_of(grid, LEFT)
    up = plane_of(grid, UP)
    giant = plane_of(grid, GIANT)
    seed = _densest_word(left, up, grid.words)
    corners = left[seed] & up[seed]
    squares = corners & (up[seed] << 1)
    if squares == 0:
        return
    giant[seed] = 1 << lowest_position(squares)
    if grid.bond_planes == 2:  # a constant lets the compiler drop the loops over further planes
        _pour(grid, 2, left, up, giant, seed)
    else:
        _pour(grid, grid.bond_planes, left, up, giant, seed)
    for w in range(grid.words):
        giant[w] = spread_down(spread_up(giant[w], left[w]), left[w], 6)


@inline
def _densest_word(left: Buffer, up: Buffer, words: int) -> int:
    best = 0
    for w in range(words):
        best = max(best, (popcount(left[w] & up[w]) << 32) - w)
    return -best & 0xFFFFFFFF


@inline
def _pour(grid: Grid, planes: int, left: Buffer, up: Buffer, giant: Buffer, seed: int) -> None:
    _pour_down(grid, planes, left, up, giant, seed)
    _pour_up(grid, planes, left, up, giant)
    _pour_down(grid, planes, left, up, giant, 0)


@inline
def _pour_down(
    grid: Grid, planes: int, left: Buffer, up: Buffer, giant: Buffer, first: int
) -> None:
    width = grid.links[1].distance
    for w in range(first, grid.words):
        wet = giant[w] | (window(giant, 64 * w - width) & up[w])
        for plane in range(2, planes):
            back = window(giant, 64 * w - grid.links[plane].distance)
            wet |= back & plane_of(grid, LEFT + plane)[w]
        wet |= shift_right(giant[w - 1], 63) & left[w]
        wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 2)
        for _ in range(width, 64, width):
            wet |= (wet << width) & up[w]
            wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 2)
        giant[w] = wet


@inline
def _pour_up(grid: Grid, planes: int, left: Buffer, up: Buffer, giant: Buffer) -> None:
    width = grid.links[1].distance
    for w in range(grid.words - 1, -1, -1):
        down = window(up, 64 * w + width)
        wet = giant[w] | (window(giant, 64 * w + width) & down)
        for plane in range(2, planes):
            ahead = 64 * w + grid.links[plane].distance
            wet |= window(giant, ahead) & window(plane_of(grid, LEFT + plane), ahead)
        wet |= (giant[w + 1] & left[w + 1]) << 63
        wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 3)
        for _ in range(width, 64, width):
            wet |= shift_right(wet, width) & down
            wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 3)
        giant[w] = wet
