"""The ranks of a job. A lone process is a team of one, and needs no MPI library."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast

import numpy as np

from parallel_nesa.errors import InputError, NesaError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Result = TypeVar("Result")
Message = TypeVar("Message", bound=tuple[Any, ...])

# Large arrays go in pieces of this many numbers, because each message takes a buffer of its size.
_PIECE = 2**20
_LONGEST_NAP = 0.002  # in seconds
_ON_EVERY_RANK = "raised_on_every_rank"


def was_raised_on_every_rank(error: BaseException) -> bool:
    return hasattr(error, _ON_EVERY_RANK)


def raise_on_every_rank(error: BaseException) -> NoReturn:
    """For an error that all ranks raise at this same point, so that none is left waiting."""
    setattr(error, _ON_EVERY_RANK, True)
    raise error


class Team:
    """Made by `joining.join`. All its methods are collective."""

    def __init__(self, comm: "Intracomm | None" = None) -> None:
        """The team owns `comm`, and frees it when it is closed."""
        self.rank = 0 if comm is None else comm.Get_rank()
        self.size = 1 if comm is None else comm.Get_size()
        self.is_root = self.rank == 0
        self._groups: dict[int, Team] = {}
        if comm is not None:
            from mpi4py import MPI
            from mpi4py.util import pkl5

            # pkl5 passes objects of any size, where plain mpi4py stops at 2 GiB.
            self._mpi = MPI
            self._comm = comm
            self._objects = pkl5.Intracomm(comm)

    def close(self) -> None:
        for group in self._groups.values():
            group.close()
        if hasattr(self, "_comm"):
            self._comm.Free()

    def group(self, groups: int) -> "Team":
        """This rank's group, when the team is cut into so many equal, unbroken ones."""
        if groups == 1:
            return self
        if groups == self.size:
            return Team()
        if groups not in self._groups:
            self._groups[groups] = self._split(self.rank * groups // self.size)
        return self._groups[groups]

    @contextmanager
    def first(self, ranks: int) -> Iterator["Team | None"]:
        """A team of the first few ranks. The others get None, and sleep until those are done."""
        if ranks == self.size:
            yield self
            return
        with closing(self._split(int(self.rank < ranks))) as part:
            yield part if self.rank < ranks else None
        self._wait_without_spinning()

    def _split(self, colour: int) -> "Team":
        return Team(cast("Intracomm", self._comm.Split(colour, self.rank)))

    def library(self) -> str:
        if self.size == 1:
            return "none"
        name, version = self._mpi.get_vendor()
        return f"{name} {'.'.join(map(str, version))}"

    def on_root(
        self,
        task: Callable[[], Result],
        for_others: Callable[[Result], Result] = lambda whole: whole,
    ) -> Result:
        """Run a task on rank 0. The rest get its result, cut down `for_others`, or its error."""
        if self.size == 1:
            return task()
        outcome = _attempt(task) if self.is_root else None
        self._wait_without_spinning()
        has_result = self.is_root and not isinstance(outcome, NesaError)
        sent = self.share(for_others(cast(Result, outcome)) if has_result else outcome)
        if isinstance(sent, NesaError):
            raise_on_every_rank(sent)
        return cast(Result, outcome if self.is_root else sent)

    def on_each(self, task: Callable[[], Result]) -> Result:
        """Run a task on every rank. Each gets its own result, or else the first NesaError."""
        if self.size == 1:
            return task()
        outcome = _attempt(task)
        for error in self.gather(outcome if isinstance(outcome, NesaError) else None):
            if error is not None:
                raise_on_every_rank(error)
        return cast(Result, outcome)

    def require_agreement(self, describe: Callable[[], Mapping[str, object]]) -> None:
        """Refuse, on every rank, to go on unless all describe the same work."""
        if self.size == 1:
            return
        first, *others = self.gather(describe())
        for rank, other in enumerate(others, start=1):
            for name in {**first, **other}:
                if first.get(name) != other.get(name):
                    raise_on_every_rank(
                        InputError(
                            f"the ranks differ in their {name}: {first.get(name)} on rank 0, but "
                            f"{other.get(name)} on rank {rank}; give all the same, or pass "
                            "comm=MPI.COMM_SELF for one run a rank"
                        )
                    )

    def share(self, value: Result) -> Result:
        """Rank 0's value, on every rank."""
        if self.size == 1:
            return value
        received: Result = self._objects.bcast(value if self.is_root else None)
        return value if self.is_root else received

    def root_first(self, task: Callable[[], object]) -> None:
        """Run a task on rank 0 and then on the rest, so that only one of them compiles."""
        self.on_root(task)
        if not self.is_root:
            task()
        if self.size > 1:  # a rank with a cache of its own takes as long again
            self._wait_without_spinning()

    def _wait_without_spinning(self) -> None:
        _wait_for(self._comm.Ibarrier())

    def barrier(self) -> None:
        if self.size > 1:
            self._comm.Barrier()

    def gather(self, value: Result) -> list[Result]:
        """Every rank's small value, on every rank."""
        return [value] if self.size == 1 else self._comm.allgather(value)

    def gather_on_root(self, value: Result) -> list[Result]:
        """Every rank's value on rank 0, and nothing on the others."""
        return [value] if self.size == 1 else self._objects.gather(value) or []

    def deal(self, values: list[Result]) -> Result:
        """This rank's entry of rank 0's list."""
        return values[0] if self.size == 1 else cast(Result, self._objects.scatter(values))

    def add_up(self, array: np.ndarray) -> None:
        """Replace an array by its sum over the ranks: the allreduce."""
        if self.size > 1:
            self._comm.Allreduce(self._mpi.IN_PLACE, array)

    def total(self, message: Message, is_rare: bool = False) -> Message:
        """A named tuple of numbers and arrays, summed over the ranks in one allreduce.

        Each field keeps its type, which has to be the same on all ranks. So a flag says "any".
        For one that `is_rare`, the ranks wait without spinning.
        """
        if self.size == 1:
            return message
        fields = [np.asarray(field) for field in message]
        numbers = np.concatenate([field.ravel() for field in fields], dtype=float)
        if is_rare:
            _wait_for(self._comm.Iallreduce(self._mpi.IN_PLACE, numbers))
        else:
            self.add_up(numbers)
        parts = np.split(numbers, np.cumsum([field.size for field in fields[:-1]]))
        sums = (part.astype(field.dtype) for part, field in zip(parts, fields, strict=True))
        return type(message)(
            *(one if field.ndim else one.item() for one, field in zip(sums, fields, strict=True))
        )

    def add_up_on_root(self, array: np.ndarray) -> None:
        if self.size == 1:
            return
        flat = array.reshape(-1)
        for start in range(0, len(flat), _PIECE):
            piece = flat[start : start + _PIECE]
            if self.is_root:
                self._comm.Reduce(self._mpi.IN_PLACE, piece)
            else:
                self._comm.Reduce(piece, None)

    @property
    def handle(self) -> int:
        """The communicator, as C knows it."""
        return self._comm.handle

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
                self._comm.Send(rows[places[own]], 0)
            elif rank == 0:
                table[whole] = rows[places[own]]
            else:
                self._comm.Recv(piece := np.empty_like(table[: len(whole)]), rank)
                table[whole] = piece
        return table

    def deal_rows(self, table: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> None:
        """The reverse of `collect_rows`: fill this rank's `rows` from rank 0's table."""
        for rank, own, whole in self._pieces(owners, rows):
            if not self.is_root:
                self._comm.Recv(rows[own], 0)
            elif rank == 0:
                rows[own] = table[whole]
            else:
                self._comm.Send(table[whole], rank)

    def _pieces(
        self, owners: np.ndarray, rows: np.ndarray
    ) -> Iterator[tuple[int, slice, np.ndarray]]:
        """Each piece that concerns this rank: its owner, and its rows there and in the table."""
        length = max(1, _PIECE // max(1, math.prod(rows.shape[1:])))
        for rank in range(self.size) if self.is_root else [self.rank]:
            whole = np.flatnonzero(owners == rank)
            for start in range(0, len(whole), length):
                yield rank, slice(start, start + length), whole[start : start + length]

    def even_owners(self, count: int) -> np.ndarray:
        """An owner for each of `count` things, in even, unbroken shares."""
        return np.arange(count) * self.size // count


def _wait_for(request: Any) -> None:
    """Leave the core to others, in naps that are short beside the wait so far."""
    start = time.monotonic()
    while not request.Test():
        time.sleep(min((time.monotonic() - start) / 16, _LONGEST_NAP))


def _attempt(task: Callable[[], Result]) -> Result | NesaError:
    try:
        return task()
    except NesaError as error:
        return error
