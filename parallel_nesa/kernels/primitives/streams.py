"""Counter-based random streams.

A stream is a buffer of one word, the counter. Its start is a hash of what the numbers are for,
never of who draws them, so a result does not depend on the ranks. The output function is Wang
Yi's wyrand, and the hash is the finaliser of Steele, Lea and Flood's SplitMix64.
"""

import zlib

from .bits import folded_product, high_product, shift_right, wrapping_add, wrapping_multiply
from .compiler import Buffer, inline, kernel

# A stream's label is (seed, replica or chain, purpose, step, draw). Nested sampling's purposes are
# its branches, 0 and 1. These others are fixed by released results; new ones use `purpose_of`.
CANONICAL = 2
MUCA = 3
TRACE = 4
# Nested sampling's steps and draws below zero.
ANCHOR_STEP = -1
FIRST_BURN_IN_STEP = -2
CHOICE_OF_PARENTS = -1

_STRIDE = 0xA0761D6478BD642F - 2**64
_SALT = 0xE7037ED1A0B428DB - 2**64
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_FIRST_MIX = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_MIX = 0x94D049BB133111EB - 2**64


def purpose_of(method: str) -> int:
    return 2**32 + zlib.crc32(method.encode())


@inline
def _absorb(state: int, label: int) -> int:
    state = wrapping_add(state, wrapping_multiply(wrapping_add(label, 1), _GOLDEN))
    state = wrapping_multiply(state ^ shift_right(state, 30), _FIRST_MIX)
    state = wrapping_multiply(state ^ shift_right(state, 27), _SECOND_MIX)
    return state ^ shift_right(state, 31)


@kernel
def open_stream(
    stream: Buffer, seed: int, replica: int, purpose: int, step: int, draw: int
) -> None:
    state = 0
    for label in (seed, replica, purpose, step, draw):
        state = _absorb(state, label)
    stream[0] = state


@inline
def advance(counter: int) -> tuple[int, int]:
    """The next counter and its random word. Hot loops hold the counter in a register."""
    counter = wrapping_add(counter, _STRIDE)
    return counter, folded_product(counter, counter ^ _SALT)


@inline
def random_word(stream: Buffer) -> int:
    stream[0], word = advance(stream[0])
    return word


@inline
def random_below(stream: Buffer, limit: int) -> int:
    return high_product(random_word(stream), limit)


@inline
def fraction_of(word: int) -> float:
    """Uniform on (0, 1), both ends excluded."""
    return (shift_right(word, 12) + 0.5) * 2.0**-52


@inline
def random_fraction(stream: Buffer) -> float:
    return fraction_of(random_word(stream))
