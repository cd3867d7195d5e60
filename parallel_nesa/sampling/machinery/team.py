"""The ranks of a job. A lone process is a team of one, and needs no MPI library."""

import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from parallel_nesa.errors import InputError, NesaError

from . import launcher

Result = TypeVar("Result")

# Large arrays go in pieces of this many numbers, because each message takes a buffer of its size.
_PIECE = 2**20
_AGREED = "_raised_on_every_rank"


class Team:
    def __init__(self, comm: Any = None) -> None:
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.is_root = self.rank == 0
        self.comm = comm
        if self.size > 1:
            from mpi4py import MPI

            self._mpi = MPI

    @classmethod
    def join(cls, comm: Any = None) -> "Team":
        """The team of `comm`, or else of all the processes that were launched together."""
        if comm is not None:
            return cls(comm)
        launch = launcher.detect()
        if launch is None and "mpi4py.MPI" not in sys.modules:
            return cls()
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError, OSError) as error:
            raise InputError(
                "started by an MPI launcher, but mpi4py finds no MPI library; load your site's "
                "MPI module, or install one with: pip install mpich"
            ) from error
        if launch is not None and launch.ranks > 1 and MPI.COMM_WORLD.Get_size() == 1:
            raise InputError(
                f"the launcher started several copies, but {MPI.get_vendor()[0]} sees each one "
                "alone; use the mpirun of that MPI library, or srun with a matching --mpi "
                "(pmi2 for MPICH, pmix for Open MPI)"
            )
        return cls(MPI.COMM_WORLD)

    @contextmanager
    def first(self, ranks: int) -> Iterator["Team | None"]:
        """A team of the first few ranks. The others get None, and sleep until those are done."""
        if ranks == self.size:
            yield self
            return
        comm = self.comm.Split(int(self.rank < ranks), self.rank)
        yield Team(comm) if self.rank < ranks else None
        self._wait_without_spinning()
        comm.Free()

    def library(self) -> str:
        if self.size == 1:
            return "none"
        name, version = self._mpi.get_vendor()
        return f"{name} {'.'.join(map(str, version))}"

    @contextmanager
    def abort_on_error(self) -> Iterator[None]:
        """End the whole job if this rank fails, since the others would wait for it for ever."""
        try:
            yield
        except BaseException as error:
            if self.size == 1 or getattr(error, _AGREED, False):
                raise
            if not isinstance(error, NesaError | MemoryError):
                traceback.print_exc()
            message = f"{type(error).__name__}: {error}"
            print(f"nesa: rank {self.rank} failed: {message}", file=sys.stderr, flush=True)
            time.sleep(0.1)  # launchers drop output that is still on its way at an abort
            self.comm.Abort(1)
            os._exit(1)

    def on_root(self, task: Callable[[], Result]) -> Result:
        """Run a task on rank 0. Every rank gets its result, or its NesaError."""
        if self.size == 1:
            return task()
        outcome: Any = None
        if self.is_root:
            try:
                outcome = task()
            except NesaError as error:
                outcome = error
        self._wait_without_spinning()
        outcome = self.comm.bcast(outcome)
        if isinstance(outcome, NesaError):
            setattr(outcome, _AGREED, True)
            raise outcome
        return outcome

    def share(self, value: Result) -> Result:
        """Rank 0's value, on every rank. It may be larger than one MPI message."""
        if self.size == 1:
            return value
        from mpi4py.util import pkl5

        return pkl5.Intracomm(self.comm).bcast(value if self.is_root else None)

    def root_first(self, task: Callable[[], object]) -> None:
        """Run a task on rank 0 and then on the rest, so that only one of them compiles."""
        self.on_root(task)
        if not self.is_root:
            task()

    def _wait_without_spinning(self) -> None:
        arrival = self.comm.Ibarrier()
        while not arrival.Test():
            time.sleep(0.001)

    def barrier(self) -> None:
        if self.size > 1:
            self.comm.Barrier()

    def gather(self, value: Result) -> list[Result]:
        """Every rank's value, on every rank."""
        return [value] if self.size == 1 else self.comm.allgather(value)

    def add_up(self, array: np.ndarray) -> None:
        """Replace an array by its sum over the ranks: the allreduce."""
        if self.size > 1:
            self.comm.Allreduce(self._mpi.IN_PLACE, array)

    def add_up_on_root(self, array: np.ndarray) -> None:
        if self.size == 1:
            return
        flat = array.reshape(-1)
        for start in range(0, len(flat), _PIECE):
            piece = flat[start : start + _PIECE]
            self.comm.Reduce(*((self._mpi.IN_PLACE, piece) if self.is_root else (piece, None)))

    def exchange(self, rows: np.ndarray, transfers: list[list[int]]) -> None:
        """Pass rows between ranks, as (whether to send, row, other rank) in one order for both."""
        requests = [
            (self.comm.Isend if sends else self.comm.Irecv)(rows[row], rank)
            for sends, row, rank in transfers
        ]
        self._mpi.Request.Waitall(requests)

    def collect_rows(
        self, rows: np.ndarray, owners: np.ndarray, places: np.ndarray | None = None
    ) -> np.ndarray:
        """On rank 0, the table whose row i lives on rank owners[i]. The others get no rows.

        A rank's own are rows[places], by default all. They travel in pieces, to spare memory.
        """
        places = np.arange(len(rows)) if places is None else places
        table = np.empty((len(owners) * self.is_root, *rows.shape[1:]), dtype=rows.dtype)
        for rank, own, whole in self._pieces(owners, rows):
            if not self.is_root:
                self.comm.Send(rows[places[own]], 0)
            elif rank == 0:
                table[whole] = rows[places[own]]
            else:
                self.comm.Recv(piece := np.empty_like(table[: len(whole)]), rank)
                table[whole] = piece
        return table

    def deal_rows(self, table: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> None:
        """The reverse of `collect_rows`: fill this rank's `rows` from rank 0's table."""
        for rank, own, whole in self._pieces(owners, rows):
            if not self.is_root:
                self.comm.Recv(rows[own], 0)
            elif rank == 0:
                rows[own] = table[whole]
            else:
                self.comm.Send(table[whole], rank)

    def _pieces(
        self, owners: np.ndarray, rows: np.ndarray
    ) -> Iterator[tuple[int, slice, np.ndarray]]:
        """Each piece that concerns this rank: its owner, and its rows there and in the table."""
        length = max(1, _PIECE // math.prod(rows.shape[1:]))
        for rank in range(self.size) if self.is_root else [self.rank]:
            whole = np.flatnonzero(owners == rank)
            for start in range(0, len(whole), length):
                yield rank, slice(start, start + length), whole[start : start + length]

    def even_owners(self, count: int) -> np.ndarray:
        """An owner for each of `count` things, in even, unbroken shares."""
        return np.arange(count) * self.size // count


def abort_at_exit() -> None:
    """Have this process end the whole job when it exits, instead of waiting for the others."""
    from mpi4py import run

    run.set_abort_status(1)
