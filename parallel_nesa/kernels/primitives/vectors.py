"""Operations on many one-byte spins at once, as LLVM vectors that any CPU can run."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .bits import WORD, address
from .compiler import cpu_features

_BYTE = ir.IntType(8)
_LANE = ir.IntType(32)


def _load(builder: Any, start: Any, count: int, element: Any = _BYTE) -> Any:
    vector = ir.VectorType(element, count)
    return builder.load(builder.bitcast(start, vector.as_pointer()), align=1, typ=vector)


def _store(builder: Any, value: Any, start: Any) -> None:
    builder.store(value, builder.bitcast(start, value.type.as_pointer()), align=1)


def _repeat(builder: Any, value: Any, count: int) -> Any:
    blank = ir.VectorType(value.type, count)(None)
    first = builder.insert_element(blank, value, _LANE(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_LANE, count)(None))


def _vector_of(builder: Any, words: list[Any], element: Any) -> Any:
    vector = ir.VectorType(WORD, len(words))(None)
    for lane, word in enumerate(words):
        vector = builder.insert_element(vector, word, _LANE(lane))
    return builder.bitcast(vector, ir.VectorType(element, 64 * len(words) // element.width))


@intrinsic
def equal_bytes(typing_context: Any, spins: Any, first: Any, second: Any) -> Any:
    """Bit i says whether spins[first + i] == spins[second + i], for i below 64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts = [address(context, builder, spins, arguments[0], at) for at in arguments[1:]]
        sides = [_load(builder, start, 64) for start in starts]
        return builder.bitcast(builder.icmp_unsigned("==", *sides), WORD)

    return types.int64(spins, types.int64, types.int64), emit


@intrinsic
def bytes_equal_to(typing_context: Any, spins: Any, first: Any, colour: Any) -> Any:
    """Bit i says whether spins[first + i] == colour, for i below 64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = _load(builder, address(context, builder, spins, *arguments[:2]), 64)
        wanted = _repeat(builder, builder.trunc(arguments[2], _BYTE), 64)
        return builder.bitcast(builder.icmp_unsigned("==", found, wanted), WORD)

    return types.int64(spins, types.int64, types.int64), emit


@intrinsic
def pick_bytes(typing_context: Any, source: Any, first: Any, offsets: Any) -> Any:
    """The word whose byte i is source[first + byte i of offsets]. Offsets are below 16."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = _load(builder, address(context, builder, source, *arguments[:2]), 16)
        picks = _vector_of(builder, [arguments[2], WORD(0)], _BYTE)
        if "+ssse3" in cpu_features():
            shuffle = cgutils.get_or_insert_function(
                builder.module,
                ir.FunctionType(table.type, [table.type] * 2),
                "llvm.x86.ssse3.pshuf.b.128",
            )
            picked = builder.call(shuffle, [table, picks])
        else:
            picked = table
            for lane in map(_LANE, range(8)):
                byte = builder.extract_element(table, builder.extract_element(picks, lane))
                picked = builder.insert_element(picked, byte, lane)
        return builder.extract_element(builder.bitcast(picked, ir.VectorType(WORD, 2)), _LANE(0))

    return types.int64(source, types.int64, types.int64), emit


@intrinsic
def store_bytes(typing_context: Any, target: Any, first: Any, word: Any) -> Any:
    """Write the eight bytes of a word from target[first] on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _store(builder, arguments[2], address(context, builder, target, *arguments[:2]))

    return types.void(target, types.int64, types.int64), emit


@intrinsic
def scale_to_bytes(
    typing_context: Any, target: Any, first: Any, words: Any, q: Any, reject: Any
) -> Any:
    """Write ⌊q r / 2¹⁶⌋ for each of the sixteen 16-bit pieces r of four words.

    Returns whether q r mod 2¹⁶ ≥ reject for all of them: Lemire's test for an unbiased draw.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        short = ir.IntType(16)
        pieces = _vector_of(builder, cgutils.unpack_tuple(builder, arguments[2]), short)
        factor = _repeat(builder, builder.trunc(arguments[3], short), 16)
        wide = ir.VectorType(_LANE, 16)
        product = builder.mul(builder.zext(pieces, wide), builder.zext(factor, wide))
        scaled = builder.trunc(builder.lshr(product, wide([16] * 16)), ir.VectorType(_BYTE, 16))
        _store(builder, scaled, address(context, builder, target, *arguments[:2]))
        floor = _repeat(builder, builder.trunc(arguments[4], short), 16)
        biased = builder.icmp_unsigned("<", builder.mul(pieces, factor), floor)
        return builder.icmp_unsigned("==", builder.bitcast(biased, short), short(0))

    four_words = types.UniTuple(types.int64, 4)
    return types.boolean(target, types.int64, four_words, types.int64, types.int64), emit
