"""Handing a team's MPI library and communicator to compiled code."""

import ctypes

import numpy as np

from parallel_nesa.kernels.primitives.mpi import FUNCTIONS, Connection

from .team import Team


def connect(team: Team) -> Connection:
    failed = np.zeros(1, dtype=np.int64)
    if team.size == 1:
        return Connection(failed)
    from mpi4py import MPI

    words = {
        **{name: _address(f"MPI_{name}", MPI.__file__) for name in FUNCTIONS},
        "comm": team.handle,
        "double": MPI.DOUBLE.handle,
        "int64": MPI.INT64_T.handle,
        "sum": MPI.SUM.handle,
        "in_place": int(MPI.IN_PLACE),
    }
    return Connection(failed, **{name: ctypes.c_int64(word).value for name, word in words.items()})


def _address(name: str, module_file: str) -> int:
    """Of the function that mpi4py calls: one that is preloaded, or else its library's."""
    function = getattr(ctypes.CDLL(None), name, None) or getattr(ctypes.CDLL(module_file), name)
    return ctypes.cast(function, ctypes.c_void_p).value or 0
