"""The decorators that compile kernels, and where compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.extending import overload, register_jitable

from .numba_internals import guard_cache, host_features, without_reference_counts

Function = TypeVar("Function", bound=Callable[..., Any])

# An array, a row of a structured one, or a bare pointer: see `bits.pointer`.
Buffer = Any

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, **without_reference_counts()}


def kernel(function: Function) -> Function:
    """Mark a function that only other compiled functions call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Mark a small `kernel` that belongs inside its caller's loop."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def inline_source(function: Function) -> Function:
    """Mark a `kernel` that mostly calls large ones.

    numba compiles all callees again with every caller. Copying this one into its caller's source
    spares one such pass, about a second of a cold start.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def by_type(kernels: Mapping[type, Callable[..., Any]]) -> Callable[[Function], Function]:
    """Let a declaration stand for one of several functions, by the class of its first argument.

    The choice is made while compiling, so a program holds only the one that it uses.
    """

    def choose(first: Any, *others: Any) -> Callable[..., Any]:
        return kernels[type(None) if first == numba.types.none else first.instance_class]

    def register(declaration: Function) -> Function:
        overload(declaration, jit_options=_OPTIONS, inline="always", strict=False)(choose)
        return declaration

    return register


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place."""
    folder = cache_folder()
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    if folder is not None and compiled is not function:
        guard_cache(compiled, folder)
    return cast(Function, compiled)


@cache
def cpu_features() -> str:
    """The instruction sets that numba compiles for, as in '+avx2,-avx512f'."""
    if numba.config.CPU_FEATURES is not None:
        return str(numba.config.CPU_FEATURES)
    return host_features()


@cache
def cache_folder() -> Path | None:
    """A writable folder for exactly these sources, this compiler and this CPU.

    numba notices a change only in the file of the cached function, not in those that it calls,
    and writers for different CPUs can swap each other's files. One folder for each combination
    rules out both: all who write to it write the same code.
    """
    cpu = numba.config.CPU_NAME or binding.get_host_cpu_name()
    target = (sys.version, numba.__version__, cpu, cpu_features(), numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(repr(target).encode())
    package = Path(__file__).parents[2]
    # Compiled code also holds constants from outside the kernels.
    constants = [package / "model/observables.py", *sorted(package.glob("records/*.py"))]
    for source in [*sorted(package.glob("kernels/**/*.py")), *constants]:
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    try:
        folder = Path(root).expanduser() / "parallel-nesa" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder
