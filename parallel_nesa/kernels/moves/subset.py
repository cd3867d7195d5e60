"""Which candidate edges become bonds."""

import math

from parallel_nesa.kernels.primitives.bits import high_product, lowest_position, popcount
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import advance

# Each binary digit of the rough probability costs a random word for every 64 edges.
_DIGITS = 6


@kernel
def choose_subset(
    stream: Buffer, candidates: Buffer, bonds: Buffer, words: int, n: int, count: int
) -> None:
    """Make `bonds` a uniform choice of `count` among the n set bits of `candidates`.

    Coin flips get close and single edges mend the count. Both treat all candidates alike, so the
    result is exactly uniform whatever the coin.
    """
    # Mending looks for edges at random, so err towards the side with more of them to find.
    spread = math.sqrt(count * (n - count) / max(n, 1))
    scale = (1 << _DIGITS) / max(n, 1)
    if 2 * count > n:
        numerator = math.ceil((count + spread) * scale)
    else:
        numerator = math.floor((count - spread) * scale)
    chosen = _flip_coins(stream, candidates, bonds, words, numerator)
    _mend(stream, candidates, bonds, words, count - chosen)


@inline
def _flip_coins(
    stream: Buffer, candidates: Buffer, bonds: Buffer, words: int, numerator: int
) -> int:
    """Keep each candidate with probability numerator / 2^_DIGITS, and count those kept."""
    counter = stream[0]
    certain = -1 if numerator >= 1 << _DIGITS else 0
    for w in range(words):
        bonds[w] = certain
    if 0 < numerator < 1 << _DIGITS:
        for digit in range(lowest_position(numerator), _DIGITS):
            one = -((numerator >> digit) & 1)
            for w in range(words):
                counter, coins = advance(counter)
                bonds[w] = (bonds[w] & coins) | (one & ~coins)
    stream[0] = counter
    chosen = 0
    for w in range(words):
        bonds[w] &= candidates[w]
        chosen += popcount(bonds[w])
    return chosen


@inline
def _mend(stream: Buffer, candidates: Buffer, bonds: Buffer, words: int, lacking: int) -> None:
    counter = stream[0]
    adding = -1 if lacking > 0 else 0
    remaining = abs(lacking)
    while remaining:
        counter, word = advance(counter)
        w = high_product(word, words)
        hit = (bonds[w] ^ (candidates[w] & adding)) & (1 << (word & 63))
        bonds[w] ^= hit
        remaining -= hit != 0
    stream[0] = counter


@kernel
def keep_each(stream: Buffer, candidates: Buffer, bonds: Buffer, words: int, p: float) -> None:
    """Keep each candidate with probability p, by comparing random digits with those of p."""
    counter = stream[0]
    for w in range(words):
        undecided = candidates[w]
        kept = 0
        rest = p
        while undecided:
            counter, coins = advance(counter)
            rest *= 2.0
            if rest >= 1.0:
                rest -= 1.0
                kept |= undecided & coins
            undecided &= ~coins
        bonds[w] = kept
    stream[0] = counter
