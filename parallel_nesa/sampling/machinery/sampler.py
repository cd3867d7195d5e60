"""What a method's sampler has to offer, so that one driver can stop, save and resume them all."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

from parallel_nesa.model.potts import Potts
from parallel_nesa.records.record import AnyRecord, History
from parallel_nesa.records.settings import MethodSettings

from .memory import Memory
from .team import Team

SettingsType = TypeVar("SettingsType", bound=MethodSettings, contravariant=True)
RecordType = TypeVar("RecordType", bound=AnyRecord, covariant=True)

# A rank returns to Python this often, to see to signals and the clock.
SECONDS_AT_ONCE = 0.02


class Requests(NamedTuple):
    stop: bool
    save: bool


# Asked by each rank between two pieces of work.
Poll = Callable[[], Requests]


class Stopwatch:
    """Splits the time that passes among named activities."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._last = time.perf_counter()

    def skip(self) -> None:
        self._last = time.perf_counter()

    def lap(self, activity: str, apart_from: Mapping[str, float] | None = None) -> float:
        """Count the time since the last lap, less the parts that were timed elsewhere."""
        now = time.perf_counter()
        elapsed = now - self._last
        self._last = now
        parts = apart_from or {}
        for name, seconds in (*parts.items(), (activity, elapsed - sum(parts.values()))):
            self.seconds[name] = self.seconds.get(name, 0.0) + seconds
        return elapsed


class Sampler(Protocol[SettingsType, RecordType]):
    """One round of a method. Making one, `advance` and `record` are collective."""

    stopwatch: Stopwatch

    def __init__(
        self, model: Potts, settings: SettingsType, team: Team, past: RecordType | None = None
    ) -> None:
        """Start afresh, or go on from an unfinished record, which is whole only on rank 0."""

    @staticmethod
    def memory_needed(model: Potts, settings: SettingsType, ranks: int) -> Memory: ...

    @property
    def finished(self) -> bool: ...

    @property
    def sweeps_done(self) -> int: ...

    @property
    def record_bytes(self) -> int: ...

    def compile(self) -> None:
        """Load the kernels, changing nothing."""

    def advance(self, poll: Poll) -> Requests:
        """Do a little work. Returns what any rank has asked for."""

    def progress(self) -> float:
        """The share of this round that is done."""

    def record(self, history: History) -> RecordType:
        """The run so far. Only rank 0's copy is whole."""


AnySampler = Sampler[Any, Any]
