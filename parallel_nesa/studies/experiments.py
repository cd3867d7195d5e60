"""The runs that studies ask for. A name fixes each one's settings and seed, so it is made once."""

import json
import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from parallel_nesa import lattice
from parallel_nesa.api.loading import load
from parallel_nesa.api.orders import scan_order
from parallel_nesa.api.run import Run
from parallel_nesa.api.workbench import (
    Job,
    Order,
    Team,
    canonical_on,
    correlations_of_bonds,
    expected_draws,
    is_finished,
    raise_on_every_rank,
)
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.moves import CLUSTERS
from parallel_nesa.records.muca import MucaSettings
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.storage.output import replacing
from parallel_nesa.tables.table import plain

LN_2 = math.log(2)  # the β of the prior

# Rough costs from docs/performance.md, for the estimate only.
_SECONDS_PER_SITE = 1.4e-9
_SECONDS_PER_SWEEP = 4e-7
_SECONDS_PER_UPDATE = 8e-9


class Stopped(Exception):
    """A run was stopped early, by a signal or a time limit."""


@dataclass(frozen=True)
class Experiment:
    suffix: ClassVar[str] = ".json"

    side: int
    q: int

    @property
    def model(self) -> Potts:
        return Potts(lattice.square(self.side), self.q)

    @property
    def name(self) -> str:
        raise NotImplementedError

    def file_name(self, ranks: int) -> str:
        return self.name + self.suffix

    @property
    def seed(self) -> int:
        return zlib.crc32(self.name.encode())

    @property
    def cpu_seconds(self) -> float:
        raise NotImplementedError

    def measure(self, team: Team) -> object:
        raise NotImplementedError

    def make(self, lab: "Lab") -> None:
        result = self.measure(lab.team)

        def save() -> None:
            with replacing(lab.path(self)) as partial:
                partial.write_text(json.dumps(plain(result)))

        lab.team.on_root(save)

    def _cost_of(self, sweeps: float) -> float:
        return sweeps * (_SECONDS_PER_SITE * self.side**2 + _SECONDS_PER_SWEEP)


@dataclass(frozen=True)
class Resumable(Experiment):
    suffix: ClassVar[str] = ".h5"

    def order(self) -> Order:
        raise NotImplementedError

    def make(self, lab: "Lab") -> None:
        job = Job(lab.team, lab.path(self), progress=self.cpu_seconds > 60)
        begun = lab.team.on_root(lab.path(self).exists)
        record = job.resume() if begun else job.start(self.order)
        if record is not None and (not record.complete or job.stop_reason):
            raise_on_every_rank(Stopped(f"{self.name}: {job.stop_reason}"))


@dataclass(frozen=True)
class Nested(Resumable):
    """With the paper's moves, unless others are named."""

    walkers: int
    replace: int
    sweeps: int
    replicas: int
    moves: str = CLUSTERS

    @classmethod
    def default(
        cls,
        side: int,
        q: int,
        walkers: int | None = None,
        replicas: int | None = None,
        moves: str = CLUSTERS,
    ) -> "Nested":
        model = Potts(lattice.square(side), q)
        found = Settings.for_model(model, walkers, replicas=replicas, seed=0, moves=moves)
        return cls(side, q, found.walkers, found.replace, found.sweeps, found.replicas, moves)

    @property
    def name(self) -> str:
        sampling = f"K{self.walkers}-k{self.replace}-s{self.sweeps}-R{self.replicas}"
        return f"square-L{self.side}-q{self.q}-{sampling}" + f"-{self.moves}" * (
            self.moves != CLUSTERS
        )

    @property
    def settings(self) -> Settings:
        return Settings(
            self.walkers, self.replace, self.sweeps, self.replicas, self.seed, moves=self.moves
        )

    def order(self) -> Order:
        return Order(self.model, self.settings)

    @property
    def cpu_seconds(self) -> float:
        return self._cost_of(expected_draws(self.model, self.settings) * self.sweeps)


@dataclass(frozen=True)
class Scan(Resumable):
    error: float
    only_critical: bool = False  # else the error counts at every β

    @property
    def name(self) -> str:
        return f"scan-L{self.side}-q{self.q}-e{self.error:g}" + "-critical" * self.only_critical

    def order(self) -> Order:
        beta = "critical" if self.only_critical else None
        return scan_order(self.model, self.error, beta, seed=self.seed)

    @property
    def cpu_seconds(self) -> float:
        return self._cost_of(1e5 + 6 * self.side**2 / self.error**2)


@dataclass(frozen=True)
class Muca(Resumable):
    round_trips: int
    chains: int = 16

    @property
    def name(self) -> str:
        return f"muca-L{self.side}-q{self.q}-t{self.round_trips}-c{self.chains}"

    def order(self) -> Order:
        return Order(self.model, MucaSettings(self.chains, self.round_trips, 0, self.seed))

    @property
    def cpu_seconds(self) -> float:
        updates_per_trip = 2e7 * (self.side / 20) ** 5  # at q=10
        return (self.round_trips + 3 * self.chains) * updates_per_trip * _SECONDS_PER_UPDATE


@dataclass(frozen=True)
class Canonical(Experiment):
    """Swendsen–Wang at temperatures around the transition, but clear of a first-order one."""

    sweeps: int

    @property
    def name(self) -> str:
        return f"canonical-L{self.side}-q{self.q}-s{self.sweeps}"

    @property
    def betas(self) -> np.ndarray:
        return np.log1p(np.sqrt(self.q)) * np.array([0.6, 0.8, 0.9, 0.95, 1.05, 1.1, 1.2, 1.4])

    @property
    def cpu_seconds(self) -> float:
        return self._cost_of(30 * self.sweeps * len(self.betas))

    def measure(self, team: Team) -> object:
        return canonical_on(team, self.model, self.betas, sweeps=self.sweeps, seed=self.seed)


@dataclass(frozen=True)
class Trace(Experiment):
    """The paper's autocorrelation functions of D."""

    starts: int

    @property
    def name(self) -> str:
        return f"trace-L{self.side}-q{self.q}-M{self.starts}"

    @property
    def cpu_seconds(self) -> float:
        return self._cost_of(2e4 * self.starts)

    def measure(self, team: Team) -> object:
        return team.on_root(lambda: correlations_of_bonds(self.model, self.starts, self.seed))


@dataclass(frozen=True)
class Scaling(Experiment):
    """The wall times of one replica with K = 4k on 1, 2, 4, … of the ranks, which take turns."""

    replace: int
    sweeps: int
    repeats: int

    @property
    def name(self) -> str:
        return f"scaling-L{self.side}-q{self.q}-k{self.replace}-s{self.sweeps}-x{self.repeats}"

    def file_name(self, ranks: int) -> str:
        return f"{self.name}-n{ranks}{self.suffix}"

    @property
    def run(self) -> Nested:
        return Nested(self.side, self.q, 4 * self.replace, self.replace, self.sweeps, 1)

    @property
    def cpu_seconds(self) -> float:
        return 2 * self.repeats * self.run.cpu_seconds

    def measure(self, team: Team) -> object:
        counts = sorted({*(2**power for power in range(team.size.bit_length())), team.size})
        seconds: dict[int, list[float]] = {ranks: [] for ranks in counts}
        for ranks in counts * self.repeats:
            with team.first(ranks) as part:
                if part is not None:
                    seconds[ranks].append(Job(part).start(self.run.order).history.wall_seconds)
        return {"ranks": counts, "seconds": list(seconds.values())}


@dataclass(frozen=True)
class Lab:
    """A folder of experiments."""

    folder: Path
    team: Team

    def path(self, experiment: Experiment) -> Path:
        return self.folder / experiment.file_name(self.team.size)

    def has(self, experiment: Experiment) -> bool:
        path = self.path(experiment)
        return path.exists() and (path.suffix != ".h5" or is_finished(path))

    def run(self, experiment: Resumable) -> Run:
        return load(self.path(experiment))

    def data(self, experiment: Experiment) -> Any:
        return json.loads(self.path(experiment).read_text())


def scatter_of_ln_z(singles: list[Run], estimator: str, betas: np.ndarray) -> np.ndarray:
    """The standard deviation of ln Z over runs, at each β."""
    return np.asarray(np.std([run.ln_z(betas, estimator) for run in singles], axis=0, ddof=1))
