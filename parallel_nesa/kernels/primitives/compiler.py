"""The decorators that compile kernels, and where compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# An array, or a bare pointer into one: see `bits.pointer`.
Buffer = Any

# Kernels never allocate, so reference counting (_nrt) would be pure cost.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Mark a function that only other compiled functions call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Mark a small `kernel` that belongs inside its caller's loop."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Mark a `kernel` that mostly calls large ones.

    numba compiles all callees again with every caller. Pasting this one into its caller's source
    spares one such pass, about a second of a cold start.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is a place."""
    folder = cache_folder()
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = previous


def load_backend() -> None:
    """Do the imports that numba would do at a first call: most of the time of a warm start."""
    numba.core.registry.cpu_target.target_context.refresh()


def without_dispatch(function: Function) -> Function:
    """An `entry_point` that has been called once, minus the look-up by its arguments' types.

    That look-up takes longer than a short step. All later calls must pass the same types.
    """
    (compiled,) = cast(Any, function).overloads.values()
    return cast(Function, compiled.entry_point)


@cache
def cpu_features() -> str:
    """The instruction sets that numba compiles for, as in '+avx2,-avx512f'."""
    if numba.config.CPU_FEATURES is not None:
        return str(numba.config.CPU_FEATURES)
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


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
    kernels = Path(__file__).parents[1]
    for source in [*sorted(kernels.rglob("*.py")), kernels.parent / "data/records.py"]:
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    try:
        folder = Path(root).expanduser() / "parallel-nesa" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder
