"""Run a sampler to its end or to a clean stop, saving and reporting on the way."""

import dataclasses
import platform
import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime

import numba
import numpy as np

from parallel_nesa.data.records import History, Record
from parallel_nesa.kernels.primitives.compiler import load_backend
from parallel_nesa.version import __version__

from .clock import Pacer
from .sampler import Sampler
from .team import Team

# Called with the share done and the seconds left, if they are known.
Reporter = Callable[[float, float | None], None]

_SECONDS_BETWEEN_REPORTS = 0.1
# A slow shared disk, to judge the time of a checkpoint before one has been timed.
_BYTES_SAVED_PER_SECOND = 5e7


def new_history(team: Team) -> History:
    versions = {
        "parallel_nesa": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "numba": numba.__version__,
        "mpi": team.library(),
    }
    return History(uuid.uuid4().hex, _now(), _now(), versions, [], 0, 0.0, None, 0.0, 0.0, {})


class Driver:
    def __init__(
        self,
        sampler: Sampler,
        team: Team,
        pacer: Pacer,
        past: History,
        save: Callable[[Record], None] | None,
        report: Reporter,
    ) -> None:
        self.sampler, self.team, self.pacer = sampler, team, pacer
        self.past, self.save, self.report = past, save, report
        load_backend()  # on all ranks at once
        team.root_first(sampler.compile)
        self._wall_start, self._cpu_start = time.monotonic(), time.process_time()
        self._rate_start = (self._wall_start, past.progress)

    def run(self) -> Record:
        sampler, pacer = self.sampler, self.pacer
        pacer.save_seconds = sampler.record_bytes / _BYTES_SAVED_PER_SECOND if self.save else 0.0
        if self.save and not self.past.ranks:
            self._checkpoint()  # shows at once whether the disk takes it
        pacer.restart()
        next_report = 0.0
        while True:
            stop, save = sampler.advance(pacer.poll)
            if stop or sampler.finished:
                return self._checkpoint()
            if save:
                self._checkpoint()
            if self.team.is_root and time.monotonic() > next_report:
                self.report(*self._outlook())
                next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def _checkpoint(self) -> Record:
        self.sampler.stopwatch.skip()
        record = self.sampler.record(self._history())
        if (save := self.save) is not None:
            self.team.on_root(lambda: save(record))
        seconds = self.sampler.stopwatch.lap("checkpoints")
        self.pacer.save_seconds = max(self.pacer.save_seconds, seconds)
        self.pacer.restart()
        return record

    def _outlook(self) -> tuple[float, float | None]:
        """The share done, and the seconds left at the rate since it began to rise."""
        if self.sampler.finished:
            return 1.0, 0.0
        now, progress = time.monotonic(), min(self.sampler.progress(), 0.999)
        if progress == 0:
            self._rate_start = (now, 0.0)
        since, before = self._rate_start
        if progress <= before:
            return before, self.past.seconds_left
        return progress, (now - since) * (1 - progress) / (progress - before)

    def _history(self) -> History:
        past, team = self.past, self.team
        costs = team.gather((time.process_time() - self._cpu_start, self.sampler.stopwatch.seconds))
        timings = dict(past.timings)
        for _, seconds in costs:
            for activity, spent in seconds.items():
                timings[activity] = timings.get(activity, 0.0) + spent
        progress, seconds_left = self._outlook() if team.is_root else (0.0, None)
        return dataclasses.replace(
            past,
            updated=_now(),
            ranks=[*past.ranks, team.size],
            sweeps_done=self.sampler.sweeps_done,
            progress=progress,
            seconds_left=seconds_left,
            wall_seconds=past.wall_seconds + time.monotonic() - self._wall_start,
            cpu_seconds=past.cpu_seconds + sum(cpu for cpu, _ in costs),
            timings=timings,
        )


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
