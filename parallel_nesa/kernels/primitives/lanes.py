"""64 bytes as one value, so that a kernel can treat 64 spins at once in plain code.

A mask is a word whose bit i belongs to lane i.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .bits import WORD, address
from .compiler import cpu_features
from .vectors import BYTE, INDEX, declared, load_vector, repeat, store_vector

Lanes = Any

_VECTOR = ir.VectorType(BYTE, 64)
_FLAGS = ir.VectorType(ir.IntType(1), 64)
_PAIRS = ir.VectorType(ir.IntType(16), 32)
# The widest table look-up of each instruction set, with its number of lanes.
_SHUFFLES = (
    ("+avx512bw", "llvm.x86.avx512.pshuf.b.512", 64),
    ("+avx2", "llvm.x86.avx2.pshuf.b", 32),
    ("+ssse3", "llvm.x86.ssse3.pshuf.b.128", 16),
)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()
_WORD = types.int64


def _operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of a function that emits LLVM code for values of these types."""

    def decorate(emit: Callable[..., Any]) -> Any:
        typed = result(*arguments), lambda context, builder, _, values: emit(builder, *values)
        # numba reads the number of arguments off the typing function.
        typers = (lambda _, a: typed, lambda _, a, b: typed, lambda _, a, b, c: typed)
        typers[len(arguments) - 1].__name__ = emit.__name__
        return intrinsic(typers[len(arguments) - 1])

    return decorate


@intrinsic
def load(typing_context: Any, source: Any, first: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return load_vector(builder, address(context, builder, source, *arguments), 64)

    return _LANES(source, _WORD), emit


@intrinsic
def store(typing_context: Any, target: Any, first: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        store_vector(builder, arguments[2], address(context, builder, target, *arguments[:2]))

    return types.void(target, _WORD, _LANES), emit


@_operation(_LANES, _WORD)
def filled_with(builder: Any, value: Any) -> Any:
    return repeat(builder, builder.trunc(value, BYTE), 64)


@_operation(_WORD, _LANES, _LANES)
def equal(builder: Any, a: Any, b: Any) -> Any:
    return builder.bitcast(builder.icmp_unsigned("==", a, b), WORD)


@_operation(_WORD, _LANES, _LANES)
def less(builder: Any, a: Any, b: Any) -> Any:
    return builder.bitcast(builder.icmp_unsigned("<", a, b), WORD)


@_operation(_LANES, _WORD, _LANES, _LANES)
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.bitcast(mask, _FLAGS), a, b)


@_operation(_LANES, _LANES, _LANES)
def plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


def _products(builder: Any, lanes: Any, factor: Any) -> tuple[Any, Any]:
    """Those of the even and of the odd lanes, in 16 bits. This way no lane has to move."""
    pairs = builder.bitcast(lanes, _PAIRS)
    times = repeat(builder, builder.trunc(factor, _PAIRS.element), 32)
    even = builder.and_(pairs, _PAIRS([0xFF] * 32))
    odd = builder.lshr(pairs, _PAIRS([8] * 32))
    return builder.mul(even, times), builder.mul(odd, times)


@_operation(_LANES, _LANES, _WORD)
def high_bytes(builder: Any, lanes: Any, factor: Any) -> Any:
    """⌊lane × factor / 256⌋, for a factor of at most 256."""
    even, odd = _products(builder, lanes, factor)
    low = builder.lshr(even, _PAIRS([8] * 32))
    high = builder.and_(odd, _PAIRS([-256] * 32))
    return builder.bitcast(builder.or_(low, high), _VECTOR)


@_operation(_LANES, _LANES, _WORD)
def low_bytes(builder: Any, lanes: Any, factor: Any) -> Any:
    """lane × factor mod 256."""
    even, odd = _products(builder, lanes, factor)
    low = builder.and_(even, _PAIRS([0xFF] * 32))
    high = builder.shl(odd, _PAIRS([8] * 32))
    return builder.bitcast(builder.or_(low, high), _VECTOR)


@_operation(_WORD, _LANES)
def total(builder: Any, lanes: Any) -> Any:
    wide = builder.zext(lanes, ir.VectorType(INDEX, 64))
    add_up = declared(builder, "llvm.vector.reduce.add.v64i32", INDEX, wide.type)
    return builder.zext(builder.call(add_up, [wide]), WORD)


@_operation(_LANES, _LANES, _LANES)
def look_up(builder: Any, table: Any, index: Any) -> Any:
    """table[index] in each lane. The table is 16 bytes, four times over."""
    for feature, name, count in _SHUFFLES:
        if feature in cpu_features():
            part = ir.VectorType(BYTE, count)
            shuffle = declared(builder, name, part, part, part)
            short = _cut(builder, table, 0, count)
            pieces = [
                builder.call(shuffle, [short, _cut(builder, index, first, count)])
                for first in range(0, 64, count)
            ]
            while len(pieces) > 1:
                order = _consecutive(0, 2 * pieces[0].type.count)
                pairs = zip(pieces[::2], pieces[1::2], strict=True)
                pieces = [builder.shuffle_vector(a, b, order) for a, b in pairs]
            return pieces[0]
    found = table
    for entry in range(16):
        value = repeat(builder, builder.extract_element(table, INDEX(entry)), 64)
        found = builder.select(
            builder.icmp_unsigned("==", index, _VECTOR([entry] * 64)), value, found
        )
    return found


def _consecutive(first: int, count: int) -> Any:
    return ir.VectorType(INDEX, count)(list(range(first, first + count)))


def _cut(builder: Any, lanes: Any, first: int, count: int) -> Any:
    return builder.shuffle_vector(lanes, lanes, _consecutive(first, count))
