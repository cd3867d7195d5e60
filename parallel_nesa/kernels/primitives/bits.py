"""Operations on 64-bit words that Python has no spelling for.

Words are int64 throughout, because numba turns a mix of signed and unsigned into floats. Signed
overflow is undefined in numba, so whatever may wrap goes through this module.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .compiler import Buffer, inline

WORD = ir.IntType(64)
_DOUBLE_WORD = ir.IntType(128)


def words_for(bits: int) -> int:
    return (bits + 63) // 64


def pack(flags: np.ndarray) -> np.ndarray:
    """Booleans as words, the first in the lowest bit."""
    padded = np.zeros(64 * words_for(len(flags)), dtype=bool)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view(np.int64)


def unpack(words: np.ndarray) -> np.ndarray:
    return np.unpackbits(words.view(np.uint8), axis=-1, bitorder="little").view(bool)


def _word_operation(emit: Callable[..., Any]) -> Any:
    """Make an intrinsic of a function that emits LLVM code for one, two or three words."""
    arity = emit.__code__.co_argcount - 1
    typed = (
        types.int64(*[types.int64] * arity),
        lambda context, builder, signature, words: emit(builder, *words),
    )
    # numba reads the number of arguments off the typing function.
    typers = (lambda _, a: typed, lambda _, a, b: typed, lambda _, a, b, c: typed)
    typers[arity - 1].__name__ = emit.__name__
    return intrinsic(typers[arity - 1])


def _wide_product(builder: Any, a: Any, b: Any) -> tuple[Any, Any]:
    product = builder.mul(builder.zext(a, _DOUBLE_WORD), builder.zext(b, _DOUBLE_WORD))
    high = builder.lshr(product, _DOUBLE_WORD(64))
    return builder.trunc(high, WORD), builder.trunc(product, WORD)


@_word_operation
def popcount(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_word_operation
def lowest_position(builder: Any, word: Any) -> Any:
    return builder.cttz(word, ir.IntType(1)(0))


@_word_operation
def shift_right(builder: Any, word: Any, places: Any) -> Any:
    """Shift with zeros coming in, where `>>` would copy the sign."""
    return builder.lshr(word, places)


@_word_operation
def wrapping_add(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


@_word_operation
def wrapping_multiply(builder: Any, a: Any, b: Any) -> Any:
    return builder.mul(a, b)


@_word_operation
def high_product(builder: Any, a: Any, b: Any) -> Any:
    return _wide_product(builder, a, b)[0]


@_word_operation
def folded_product(builder: Any, a: Any, b: Any) -> Any:
    return builder.xor(*_wide_product(builder, a, b))


@_word_operation
def funnel_right(builder: Any, high: Any, low: Any, places: Any) -> Any:
    """The low word of (high, low) shifted right by `places` modulo 64."""
    shift = builder.module.declare_intrinsic("llvm.fshr", [WORD], ir.FunctionType(WORD, [WORD] * 3))
    return builder.call(shift, [high, low, places])


@inline
def without_lowest(word: int) -> int:
    return word & wrapping_add(word, -1)


@inline
def through_lowest(word: int) -> int:
    """Ones from bit 0 up to and including the lowest set bit."""
    return word ^ wrapping_add(word, -1)


@inline
def window(words: Buffer, position: int) -> int:
    """The 64 bits from bit `position` on. Reads one word past them."""
    return funnel_right(words[(position >> 6) + 1], words[position >> 6], position)


@inline
def spread_up(seeds: int, links: int) -> int:
    """Carry set bits upwards along links, where link i joins bit i to bit i − 1."""
    entered = (seeds << 1) & links
    return seeds | entered | ((wrapping_add(links, entered) ^ links) & links)


@inline
def spread_down(seeds: int, links: int, doublings: int) -> int:
    """Carry set bits downwards along links, by up to 2^doublings − 1 places."""
    for doubling in range(doublings):
        seeds |= shift_right(seeds & links, 1 << doubling)
        links &= links << (1 << doubling)
    return seeds


def address(context: Any, builder: Any, kind: Any, buffer: Any, offset: Any) -> Any:
    """Emit the address of an element of an array or pointer."""
    if isinstance(kind, types.Array):
        buffer = context.make_array(kind)(context, builder, buffer).data
    return builder.gep(buffer, [offset])


@intrinsic
def pointer(typing_context: Any, buffer: Any, offset: Any) -> Any:
    """A bare pointer to buffer[offset]. Negative indices reach into the padding in front."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return address(context, builder, buffer, *arguments)

    return types.CPointer(buffer.dtype)(buffer, types.int64), emit
