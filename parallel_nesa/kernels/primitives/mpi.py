"""The MPI calls of a step, straight to the library. Python would cost more than they do.

`machinery.connection` supplies the addresses and the handles. A call that fails sets `failed`.
"""

from typing import NamedTuple

import numpy as np

from .bits import pointer
from .c_calls import call_for_float, call_for_status
from .compiler import Buffer, inline

_TAG = 0


class Connection(NamedTuple):
    failed: np.ndarray  # one number
    # The addresses of MPI_Allreduce and so on. A lone rank has none.
    Allreduce: int = 0
    Barrier: int = 0
    Irecv: int = 0
    Isend: int = 0
    Wait: int = 0
    Wtime: int = 0
    # Handles and constants, which differ between libraries.
    comm: int = 0
    double: int = 0
    int64: int = 0
    sum: int = 0
    in_place: int = 0


FUNCTIONS = tuple(name for name in Connection._fields if name.istitle())
WORDS_OF_A_REQUEST = 9  # its handle, and twice the room that the known libraries take for a status


@inline
def add_up(mpi: Connection, doubles: Buffer, count: int) -> None:
    arguments = mpi.in_place, pointer(doubles, 0), count, mpi.double, mpi.sum, mpi.comm
    mpi.failed[0] |= call_for_status(mpi.Allreduce, arguments)


@inline
def barrier(mpi: Connection) -> None:
    mpi.failed[0] |= call_for_status(mpi.Barrier, (mpi.comm,))


@inline
def start_transfer(
    mpi: Connection, sends: bool, words: Buffer, count: int, other_rank: int, request: Buffer
) -> None:
    arguments = words, count, mpi.int64, other_rank, _TAG, mpi.comm, request
    mpi.failed[0] |= call_for_status(mpi.Isend if sends else mpi.Irecv, arguments)


@inline
def wait(mpi: Connection, request: Buffer) -> None:
    mpi.failed[0] |= call_for_status(mpi.Wait, (request, pointer(request, 1)))


@inline
def seconds(mpi: Connection) -> float:
    return float(call_for_float(mpi.Wtime))
