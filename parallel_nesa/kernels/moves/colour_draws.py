"""Colours drawn by their weights, for a batch of sites or clusters at once.

Every inner loop runs over the batch, without a branch, so that the compiler makes vectors of it.
"""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import advance, fraction_of

# Long enough to repay the start of a loop, and short enough for the first cache.
BATCH = 128

# Adding this leaves a number rounded, in the lowest bits of the sum.
_ROUNDER = 1.5 * 2**52
_EXPONENT_BIAS = 1023
_MANTISSA_BITS = 52
# Below this, a weight is no normal float, and counts as 0.
_LOWEST_LN_WEIGHT = -700.0
# Taylor's. They are good to 14 digits within ± ln 2/2.
_TERMS_OF_EXP = tuple(1 / math.factorial(power) for power in range(12))


class Draws(NamedTuple):
    weights: np.ndarray  # colour, member of the batch
    largest: np.ndarray
    total: np.ndarray
    left: np.ndarray
    chosen: np.ndarray


def make_draws(q: int) -> Draws:
    largest, total, left = np.zeros((3, BATCH))
    return Draws(np.zeros((q, BATCH)), largest, total, left, np.zeros(BATCH, int))


@kernel
def exponentiate(draws: Draws, count: int) -> None:
    """Turn the ln weights of so many into weights, of which each one's largest is 1."""
    largest = pointer(draws.largest, 0)
    for at in range(count):
        largest[at] = -math.inf
    for colour in range(len(draws.weights)):
        weights = pointer(draws.weights, BATCH * colour)
        for at in range(count):
            largest[at] = weights[at] if weights[at] > largest[at] else largest[at]
    for colour in range(len(draws.weights)):
        weights = pointer(draws.weights, BATCH * colour)
        for at in range(count):
            weights[at] = _exp(weights[at] - largest[at])


@kernel
def draw_colours(draws: Draws, stream: Buffer, count: int) -> None:
    """From the `weights` of so many: their `total`, and the `chosen` colours."""
    q = len(draws.weights)
    total = pointer(draws.total, 0)
    left = pointer(draws.left, 0)
    chosen = pointer(draws.chosen, 0)
    for at in range(count):
        total[at] = 0.0
    for colour in range(q):
        weights = pointer(draws.weights, BATCH * colour)
        for at in range(count):
            total[at] += weights[at]

    counter = stream[0]
    for at in range(count):
        counter, word = advance(counter)
        left[at] = total[at] * fraction_of(word)
    stream[0] = counter
    for colour in range(q):
        weights = pointer(draws.weights, BATCH * colour)
        for at in range(count):
            is_reached = int(left[at] >= 0) & int(weights[at] > 0)
            chosen[at] += (colour - chosen[at]) & -is_reached
            left[at] -= weights[at]


@inline
def _exp(x: float) -> float:
    """For x ≤ 0, as 2^k × exp(rest). The C library's has no vector form."""
    bounded = x if x > _LOWEST_LN_WEIGHT else _LOWEST_LN_WEIGHT
    rounded = np.float64(bounded * (1 / math.log(2)) + _ROUNDER)
    rest = bounded - (rounded - _ROUNDER) * math.log(2)
    square = rest * rest
    fourth = square * square
    value = _four_terms(0, rest, square) + fourth * (
        _four_terms(4, rest, square) + fourth * _four_terms(8, rest, square)
    )
    power_of_two = np.int64((rounded.view(np.int64) + _EXPONENT_BIAS) << _MANTISSA_BITS)
    return value * power_of_two.view(np.float64) if x > _LOWEST_LN_WEIGHT else 0.0


@inline
def _four_terms(first: int, x: float, square: float) -> float:
    """In groups, the terms need not wait for each other, as they would in Horner's scheme."""
    low = _TERMS_OF_EXP[first] + _TERMS_OF_EXP[first + 1] * x
    return low + square * (_TERMS_OF_EXP[first + 2] + _TERMS_OF_EXP[first + 3] * x)
