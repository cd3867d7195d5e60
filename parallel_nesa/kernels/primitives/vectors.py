"""Operations on many one-byte spins at once, as LLVM vectors that any CPU can run."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .bits import WORD, address
from .compiler import cpu_features

BYTE = ir.IntType(8)
INDEX = ir.IntType(32)


def load_vector(builder: Any, start: Any, count: int, element: Any = BYTE) -> Any:
    vector = ir.VectorType(element, count)
    return builder.load(builder.bitcast(start, vector.as_pointer()), align=1, typ=vector)


def store_vector(builder: Any, value: Any, start: Any) -> None:
    builder.store(value, builder.bitcast(start, value.type.as_pointer()), align=1)


def repeat(builder: Any, value: Any, count: int) -> Any:
    blank = ir.VectorType(value.type, count)(None)
    first = builder.insert_element(blank, value, INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(INDEX, count)(None))


def declared(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """One of LLVM's own functions."""
    module = builder.module
    kind = ir.FunctionType(result, arguments)
    return module.globals.get(name) or ir.Function(module, kind, name)


def _vector_of(builder: Any, words: list[Any], element: Any) -> Any:
    vector = ir.VectorType(WORD, len(words))(None)
    for lane, word in enumerate(words):
        vector = builder.insert_element(vector, word, INDEX(lane))
    return builder.bitcast(vector, ir.VectorType(element, 64 * len(words) // element.width))


@intrinsic
def pick_bytes(typing_context: Any, source: Any, first: Any, offsets: Any) -> Any:
    """The word whose byte i is source[first + byte i of offsets]. Offsets are below 16."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = load_vector(builder, address(context, builder, source, *arguments[:2]), 16)
        picks = _vector_of(builder, [arguments[2], WORD(0)], BYTE)
        if "+ssse3" in cpu_features():
            shuffle = declared(builder, "llvm.x86.ssse3.pshuf.b.128", *[table.type] * 3)
            picked = builder.call(shuffle, [table, picks])
        else:
            picked = table
            for lane in map(INDEX, range(8)):
                byte = builder.extract_element(table, builder.extract_element(picks, lane))
                picked = builder.insert_element(picked, byte, lane)
        return builder.extract_element(builder.bitcast(picked, ir.VectorType(WORD, 2)), INDEX(0))

    return types.int64(source, types.int64, types.int64), emit


@intrinsic
def gather_bytes(typing_context: Any, source: Any, pairs: Any) -> Any:
    """The word whose byte i is source[pairs[2 i]]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        gathered = ir.VectorType(BYTE, 8)(None)
        for lane in range(8):
            index = builder.load(address(context, builder, pairs, arguments[1], WORD(2 * lane)))
            place = address(context, builder, source, arguments[0], builder.zext(index, WORD))
            gathered = builder.insert_element(gathered, builder.load(place), INDEX(lane))
        return builder.bitcast(gathered, WORD)

    return types.int64(source, pairs), emit


@intrinsic
def equal_bytes(typing_context: Any, one: Any, other: Any) -> Any:
    """Bit i says whether two words have the same byte i."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        both = (builder.bitcast(word, ir.VectorType(BYTE, 8)) for word in arguments)
        return builder.zext(builder.bitcast(builder.icmp_unsigned("==", *both), BYTE), WORD)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def store_bytes(typing_context: Any, target: Any, first: Any, word: Any) -> Any:
    """Write the eight bytes of a word from target[first] on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        store_vector(builder, arguments[2], address(context, builder, target, *arguments[:2]))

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
        pieces = _vector_of(
            builder, [builder.extract_value(arguments[2], at) for at in range(4)], short
        )
        factor = repeat(builder, builder.trunc(arguments[3], short), 16)
        wide = ir.VectorType(INDEX, 16)
        product = builder.mul(builder.zext(pieces, wide), builder.zext(factor, wide))
        scaled = builder.trunc(builder.lshr(product, wide([16] * 16)), ir.VectorType(BYTE, 16))
        store_vector(builder, scaled, address(context, builder, target, *arguments[:2]))
        floor = repeat(builder, builder.trunc(arguments[4], short), 16)
        biased = builder.icmp_unsigned("<", builder.mul(pieces, factor), floor)
        return builder.icmp_unsigned("==", builder.bitcast(biased, short), short(0))

    four_words = types.UniTuple(types.int64, 4)
    return types.boolean(target, types.int64, four_words, types.int64, types.int64), emit
