"""The runs that studies ask for. A name fixes each one's settings and seed, so it is made once."""

import dataclasses
import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from parallel_nesa import lattice
from parallel_nesa.api import sampling
from parallel_nesa.api.jobs import Job
from parallel_nesa.api.run import Run, load
from parallel_nesa.data.model import Potts
from parallel_nesa.data.settings import MucaSettings, Settings
from parallel_nesa.data.table import plain
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.sampling.nested.trace import correlations_of_bonds
from parallel_nesa.sampling.nested.workload import expected_draws
from parallel_nesa.storage.output import replacing
from parallel_nesa.storage.run_file import read_history

# Rough costs from docs/performance.md, for the estimate only.
_SECONDS_PER_SITE, _SECONDS_PER_SWEEP, _SECONDS_PER_UPDATE = 1.4e-9, 4e-7, 8e-9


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

    @property
    def seed(self) -> int:
        return zlib.crc32(self.name.encode())

    @property
    def cpu_seconds(self) -> float:
        raise NotImplementedError

    def measure(self, team: Team) -> Any:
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

    @property
    def settings(self) -> Settings | MucaSettings:
        raise NotImplementedError

    def make(self, lab: "Lab") -> None:
        job = Job(lab.team, lab.path(self), progress=self.cpu_seconds > 60)
        begun = lab.team.on_root(lab.path(self).exists)
        record = job.resume() if begun else job.start(self.model, self.settings, force=False)
        if record is not None and (not record.complete or job.stop_reason):
            raise Stopped(f"{self.name}: {job.stop_reason}")


@dataclass(frozen=True)
class Nested(Resumable):
    walkers: int
    replace: int
    sweeps: int
    replicas: int

    @classmethod
    def default(cls, side: int, q: int, **changes: int) -> "Nested":
        given: dict[str, Any] = dict(changes)
        settings = Settings.for_model(Potts(lattice.square(side), q), seed=0, **given)
        return cls(side, q, settings.walkers, settings.replace, settings.sweeps, settings.replicas)

    @property
    def name(self) -> str:
        sampling = f"K{self.walkers}-k{self.replace}-s{self.sweeps}-R{self.replicas}"
        return f"square-L{self.side}-q{self.q}-{sampling}"

    @property
    def settings(self) -> Settings:
        return Settings(self.walkers, self.replace, self.sweeps, self.replicas, self.seed)

    @property
    def cpu_seconds(self) -> float:
        return self._cost_of(expected_draws(self.model, self.settings) * self.sweeps)


@dataclass(frozen=True)
class Muca(Resumable):
    round_trips: int
    chains: int = 16

    @property
    def name(self) -> str:
        return f"muca-L{self.side}-q{self.q}-t{self.round_trips}-c{self.chains}"

    @property
    def settings(self) -> MucaSettings:
        return MucaSettings(self.chains, self.round_trips, 0, self.seed)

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

    def measure(self, team: Team) -> Any:
        return sampling.canonical(
            self.model, self.betas, sweeps=self.sweeps, seed=self.seed, comm=team.comm
        )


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

    def measure(self, team: Team) -> Any:
        return team.on_root(lambda: correlations_of_bonds(self.model, self.starts, self.seed))


@dataclass(frozen=True)
class Scaling(Experiment):
    """The wall time of one replica with K = 4k on 1, 2, 4, … of the ranks."""

    replace: int
    sweeps: int

    @property
    def name(self) -> str:
        return f"scaling-L{self.side}-q{self.q}-k{self.replace}-s{self.sweeps}-n{Team.join().size}"

    @property
    def run(self) -> Nested:
        return Nested(self.side, self.q, 4 * self.replace, self.replace, self.sweeps, 1)

    @property
    def cpu_seconds(self) -> float:
        return 2 * self.run.cpu_seconds

    def measure(self, team: Team) -> Any:
        seconds = {}
        for ranks in sorted({*(2**power for power in range(team.size.bit_length())), team.size}):
            with team.first(ranks) as part:
                if part is not None:
                    record = Job(part).start(self.model, self.run.settings, force=False)
                    seconds[ranks] = record.history.wall_seconds
        return {"ranks": list(seconds), "seconds": list(seconds.values())}


@dataclass(frozen=True)
class Lab:
    """A folder of experiments."""

    folder: Path
    team: Team

    def path(self, experiment: Experiment) -> Path:
        return self.folder / (experiment.name + experiment.suffix)

    def has(self, experiment: Experiment) -> bool:
        path = self.path(experiment)
        return path.exists() and (path.suffix != ".h5" or read_history(path).progress == 1)

    def run(self, experiment: Resumable) -> Run:
        return load(self.path(experiment))

    def data(self, experiment: Experiment) -> Any:
        return json.loads(self.path(experiment).read_text())


def single_replicas(run: Run) -> list[Run]:
    """Each replica as a run of its own. Their streams are as independent as those of two seeds."""
    whole = run._nested("replicas")
    return [
        Run(
            [
                dataclasses.replace(
                    whole,
                    settings=dataclasses.replace(whole.settings, replicas=1),
                    level_sums=whole.level_sums[one],
                    histogram=whole.histogram[one],
                    deaths=whole.deaths[:, one],
                )
            ]
        )
        for one in (slice(at, at + 1) for at in range(whole.settings.replicas))
    ]


def scatter_of_ln_z(singles: list[Run], estimator: str, betas: np.ndarray) -> np.ndarray:
    """The standard deviation of ln Z over runs, at each β."""
    values = [run._analysis.estimate(estimator).best.moments(betas)[0] for run in singles]
    return np.asarray(np.std(values, axis=0, ddof=1))
