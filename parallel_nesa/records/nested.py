"""The record of nested sampling."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .nested_settings import Settings
from .record import Record

BRANCHES = ("up", "down")

# The columns of the sums, after the VISITS. The excess is n − D; the SPIN_AVERAGES follow.
EXCESS, EXCESS_SQUARED, FIRST_SPIN_SUM = range(1, 4)
# The columns of the variogram.
PAIRS, SQUARED_CHANGES = range(2)

DEAD_WALKER = np.dtype(
    [("replica", "i4"), ("branch", "i4"), ("bonds", "i8"), ("margin", "f8"), ("birth", "i8")]
)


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
