"""How many of the n candidate edges become bonds: a binomial cut off at the threshold.

The tie-breaker x is held as its margin 1 − x. Late on a plateau x is within 1/Np of 1, where
the margin still has all its digits.
"""

from parallel_nesa.kernels.primitives.bits import popcount, shift_right
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import random_fraction, random_word


@kernel
def draw_count(stream: Buffer, n: int, floor: int, margin: float) -> tuple[int, float]:
    """Draw a count from Binomial(n, ½) and a uniform margin, given that they beat the threshold.

    To beat it is to have count > floor, or count = floor and a smaller margin.
    """
    lead = 2 * floor - n
    # From half a standard deviation above the mode on, plain rejection would waste too much.
    if lead >= 0 and 4 * lead * lead >= n:
        count = _tail_count(stream, n, floor, margin)
        return count, random_fraction(stream) * (margin if count == floor else 1.0)
    while True:
        count = _coin_flips(stream, n)
        drawn = random_fraction(stream)
        if count > floor or (count == floor and drawn < margin):
            return count, drawn


@inline
def _coin_flips(stream: Buffer, n: int) -> int:
    heads = 0
    for remaining in range(n, 0, -64):
        heads += popcount(shift_right(random_word(stream), max(64 - remaining, 0)))
    return heads


@inline
def _tail_count(stream: Buffer, n: int, floor: int, margin: float) -> int:
    """Walk up from the floor under a geometric envelope with the first, largest, term ratio."""
    ratio = (n - floor) / (floor + 1)
    tie = margin * (1.0 - ratio)
    while random_fraction(stream) * (tie + ratio) > tie:
        count = floor + 1
        chance = random_fraction(stream)
        while chance * (count + 1) < n - count:
            count += 1
            chance = random_fraction(stream)
        if chance >= ratio:
            return count
    return floor
