"""What the samplers have in common, so that one driver can stop, save and resume them all."""

import time
from collections.abc import Callable
from typing import Protocol

from parallel_nesa.data.records import History, Record

# Asked by each rank just before an allreduce: would it like to (stop, save)?
Poll = Callable[[], tuple[bool, bool]]


class Stopwatch:
    """Splits the time that passes among named activities."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._last = time.perf_counter()

    def skip(self) -> None:
        self._last = time.perf_counter()

    def lap(self, activity: str) -> float:
        now = time.perf_counter()
        elapsed, self._last = now - self._last, now
        self.seconds[activity] = self.seconds.get(activity, 0.0) + elapsed
        return elapsed


class Sampler(Protocol):
    """All methods but `progress` are collective."""

    stopwatch: Stopwatch

    @property
    def finished(self) -> bool: ...

    @property
    def sweeps_done(self) -> int: ...

    @property
    def record_bytes(self) -> int: ...

    def compile(self) -> None:
        """Load the kernels. This one is not collective, and changes nothing."""

    def advance(self, poll: Poll) -> tuple[bool, bool]:
        """Do a little work. Returns whether any rank asked to (stop, save)."""

    def progress(self) -> float: ...

    def record(self, history: History) -> Record:
        """The run so far. Only rank 0's copy is whole."""
