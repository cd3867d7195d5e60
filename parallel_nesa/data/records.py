"""What a run leaves behind, as plain data. docs/file-format.md describes every field.

A field that is added to any of these classes needs a default: that is its value in older files.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from .goal import Goal
from .model import Potts
from .settings import MethodSettings, MucaSettings, Settings

UP, DOWN = 0, 1
BRANCHES = ("up", "down")

# The columns of nested sampling's sums. The excess is n − D; the SPIN_AVERAGES follow.
VISITS, EXCESS, EXCESS_SQUARED, FIRST_SPIN_SUM = range(4)
# MUCA's sums have the VISITS, and then the SPIN_AVERAGES.
FIRST_MUCA_SPIN_SUM = 1
# The columns of the variogram.
PAIRS, SQUARED_CHANGES = range(2)

# The stages of a multicanonical run.
EXPLORING, REFINING, PRODUCING = range(3)

DEAD_WALKER = np.dtype(
    [("replica", "i4"), ("branch", "i4"), ("bonds", "i8"), ("margin", "f8"), ("birth", "i8")]
)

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


@dataclass(frozen=True)
class Walkers:
    """The walkers of the replicas under way, which are the last ones. Axes: branch, replica, K.

    Before their first sweep there are no `bonds`.
    """

    bonds: np.ndarray
    level: np.ndarray
    margin: np.ndarray
    birth: np.ndarray
    heap: np.ndarray
    active: np.ndarray
    step: np.ndarray  # branch, replica
    burn_in_rounds: int
    met_at: int

    @classmethod
    def unborn(cls, replicas: int, walkers: int) -> "Walkers":
        shape = (2, replicas, walkers)
        return cls(
            bonds=np.empty(0, dtype=np.int64),
            level=np.zeros(shape, dtype=np.int64),
            margin=np.zeros(shape),
            birth=np.full(shape, -1),
            heap=np.arange(2 * replicas * walkers).reshape(shape),
            active=np.ones(shape[:2], dtype=bool),
            step=np.zeros(shape[:2], dtype=np.int64),
            burn_in_rounds=0,
            met_at=0,
        )

    @property
    def replicas(self) -> int:
        return self.level.shape[1]


@dataclass(frozen=True)
class NestedRecord(Record[Settings, Walkers]):
    settings_type = Settings
    state_type = Walkers

    level_sums: np.ndarray  # replica, D, column
    histogram: np.ndarray  # replica, n
    deaths: np.ndarray  # branch, replica, D
    variogram: np.ndarray  # bin of D, lag, column
    snapshot_bonds: np.ndarray
    snapshots: np.ndarray  # snapshot, site
    dead: np.ndarray  # of DEAD_WALKER; empty without keep_dead
    magnetic_bits: int
    burn_in_sweeps: int
    burn_in_converged: bool

    def facts(self) -> dict[str, int]:
        return {"burn_in_sweeps": self.burn_in_sweeps}

    def finished_part(self) -> Self | None:
        if self.state is None:
            return self
        finished = self.settings.replicas - self.state.replicas
        return self.only_replicas(0, finished) if finished else None

    def only_replicas(self, first: int, end: int) -> Self:
        dead = self.dead[(self.dead["replica"] >= first) & (self.dead["replica"] < end)]
        dead["replica"] -= first
        return replace(
            self,
            settings=replace(self.settings, replicas=end - first),
            level_sums=self.level_sums[first:end],
            histogram=self.histogram[first:end],
            deaths=self.deaths[:, first:end],
            dead=dead,
            state=None,
        )

    def with_more_replicas(self, more: int) -> Self:
        """An unfinished record. Its sampler makes room for the sums of the new replicas."""
        settings = replace(self.settings, replicas=self.settings.replicas + more)
        return replace(self, settings=settings, state=Walkers.unborn(more, settings.walkers))

    def without_bulk(self) -> Self:
        return replace(
            self,
            level_sums=self.level_sums[:0],
            histogram=self.histogram[:0],
            deaths=self.deaths[:, :0],
            snapshots=self.snapshots[:0],
            dead=self.dead[:0],
            state=self.state and replace(self.state, bonds=self.state.bonds[:0]),
        )


@dataclass(frozen=True)
class Chains:
    """What an unfinished multicanonical run needs to go on."""

    spins: np.ndarray  # chain, site
    heading: np.ndarray  # chain
    confidence: np.ndarray  # energy
    round: int
    stage: int


@dataclass(frozen=True)
class MucaRecord(Record[MucaSettings, Chains]):
    settings_type = MucaSettings
    state_type = Chains

    ln_weight: np.ndarray  # energy
    histogram: np.ndarray  # chain, energy
    magnetic_sums: np.ndarray  # chain, energy, column
    crossings: np.ndarray  # chain: passages from one end of the energy range to the other
    search_sweeps: int
    production_sweeps: int

    @property
    def round_trips(self) -> int:
        return int(self.crossings.sum()) // 2

    def facts(self) -> dict[str, int]:
        return {
            "search_sweeps": self.search_sweeps,
            "production_sweeps": self.production_sweeps,
            "round_trips_done": self.round_trips,
        }

    def without_bulk(self) -> Self:
        return replace(
            self,
            histogram=self.histogram[:0],
            magnetic_sums=self.magnetic_sums[:0],
            state=self.state and replace(self.state, spins=self.state.spins[:0]),
        )


AnyRecord = Record[MethodSettings, object]
