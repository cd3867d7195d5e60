"""Calling back into Python from a kernel, as a step does for its MPI calls."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_PLAIN_FUNCTION = ctypes.CFUNCTYPE(None)


class Callback:
    """Keeps a function callable at `address`. Whatever the function raises is lost."""

    def __init__(self, function: Callable[[], None]) -> None:
        self._wrapper = _PLAIN_FUNCTION(function)
        self.address = ctypes.cast(self._wrapper, ctypes.c_void_p).value or 0


@intrinsic
def call_back(typing_context: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), []).as_pointer()
        builder.call(builder.inttoptr(arguments[0], kind), [])

    return types.void(types.int64), emit
