"""Find most of the largest cluster of a square torus, 64 sites at a time.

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


@kernel
def flood(left: Buffer, up: Buffer, giant: Buffer, words: int, width: int) -> None:
    """Grow `giant`, empty on entry, from a site in the densest word.

    A run of bonds within a word ends up wholly inside it or wholly outside.
    """
    seed = _densest_word(left, up, words)
    corners = left[seed] & up[seed]
    squares = corners & (up[seed] << 1)
    if squares == 0:
        return
    giant[seed] = 1 << lowest_position(squares)
    _pour_down(left, up, giant, seed, words, width)
    _pour_up(left, up, giant, words, width)
    _pour_down(left, up, giant, 0, words, width)
    for w in range(words):
        giant[w] = spread_down(spread_up(giant[w], left[w]), left[w], 6)


@inline
def _densest_word(left: Buffer, up: Buffer, words: int) -> int:
    best = 0
    for w in range(words):
        best = max(best, (popcount(left[w] & up[w]) << 32) - w)
    return -best & 0xFFFFFFFF


@inline
def _pour_down(left: Buffer, up: Buffer, giant: Buffer, first: int, words: int, width: int) -> None:
    for w in range(first, words):
        wet = giant[w] | (window(giant, 64 * w - width) & up[w])
        wet |= shift_right(giant[w - 1], 63) & left[w]
        wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 2)
        for _ in range(width, 64, width):
            wet |= (wet << width) & up[w]
            wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 2)
        giant[w] = wet


@inline
def _pour_up(left: Buffer, up: Buffer, giant: Buffer, words: int, width: int) -> None:
    for w in range(words - 1, -1, -1):
        down = window(up, 64 * w + width)
        wet = giant[w] | (window(giant, 64 * w + width) & down)
        wet |= (giant[w + 1] & left[w + 1]) << 63
        wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 3)
        for _ in range(width, 64, width):
            wet |= shift_right(wet, width) & down
            wet = spread_up(wet, left[w]) | spread_down(wet, left[w], 3)
        giant[w] = wet
