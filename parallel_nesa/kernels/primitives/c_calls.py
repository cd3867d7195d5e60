"""Calling a C function by its address, which unlike a ctypes object leaves a kernel cacheable."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_WORD = ir.IntType(64)


@intrinsic
def call_for_status(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call `int f(…)`. On 64-bit machines an int, a handle and a pointer all travel as a word."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = [builder.extract_value(values[1], at) for at in range(len(arguments))]
        words = [
            builder.ptrtoint(word, _WORD)
            if isinstance(kind, types.CPointer)
            else context.cast(builder, word, kind, types.int64)
            for word, kind in zip(words, arguments, strict=True)
        ]
        function = ir.FunctionType(ir.IntType(32), [_WORD] * len(words))
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), words)

    return types.int32(types.int64, arguments), emit


@intrinsic
def call_for_float(typing_context: Any, address: Any) -> Any:
    """Call `double f(void)`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), [])

    return types.float64(types.int64), emit
