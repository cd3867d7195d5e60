"""What the records of all methods share. docs/file-format.md describes every field.

A field that is added to any class in this folder needs a default: that is its value in older files.
"""

from dataclasses import dataclass, field
from typing import ClassVar, Generic, Self, TypeVar

from parallel_nesa.model.potts import Potts

from .goal import Goal
from .settings import MethodSettings

UP, DOWN = 0, 1

# The first column of every method's sums: how many measurements they hold.
VISITS = 0

SettingsType = TypeVar("SettingsType", bound=MethodSettings, covariant=True)
StateType = TypeVar("StateType", covariant=True)


@dataclass(frozen=True)
class History:
    """How far a run has come, on what, and at what cost."""

    run_id: str
    started: str
    updated: str
    versions: dict[str, str]
    ranks: list[int]  # one entry for each start or resume
    sweeps_done: int
    progress: float
    seconds_left: float | None
    wall_seconds: float
    cpu_seconds: float
    timings: dict[str, float]
    batch_job: str = ""  # the last SLURM job that wrote the file
    sweeps_by_rank: list[int] = field(default_factory=list)  # of a scan

    @property
    def seconds_of_a_sweep(self) -> float:
        return self.timings.get("draws", self.cpu_seconds) / max(1, self.sweeps_done)


@dataclass(frozen=True)
class Record(Generic[SettingsType, StateType]):
    """What the records of all methods have."""

    settings_type: ClassVar[type]
    state_type: ClassVar[type]

    model: Potts
    settings: SettingsType
    history: History
    state: StateType | None  # what an unfinished run needs to go on
    goal: Goal | None = field(default=None, kw_only=True)

    @property
    def complete(self) -> bool:
        return self.state is None

    def facts(self) -> dict[str, int]:
        """What `nesa info` shows beside the settings and the history."""
        return {}

    def finished_part(self) -> Self | None:
        """What can be analysed: all of a complete run, or the rounds that have ended, if any."""
        return self if self.complete else None

    def without_bulk(self) -> Self:
        """Without the rows of the large arrays, which rank 0 keeps or deals out."""
        return self


AnyRecord = Record[MethodSettings, object]
