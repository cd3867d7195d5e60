"""Run a sampler to its end or to a clean stop, saving and reporting on the way."""

import dataclasses
import platform
import time
import uuid
from collections.abc import Callable
from datetime import UTC, datetime

import numba
import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.kernels.primitives.numba_internals import load_backend
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.record import AnyRecord, History
from parallel_nesa.version import __version__

from . import slurm
from .clock import Clock
from .sampler import AnySampler, Poll, Stopwatch
from .team import Team

# Called with the share done and the seconds left, if they are known.
Reporter = Callable[[float, float | None], None]

ALMOST_DONE = 0.999  # a progress of 1 means that a file is complete
_SECONDS_BETWEEN_REPORTS = 0.1
# The first steps of a start are slow, so an earlier estimate is the better one for so long.
_SECONDS_FOR_A_RATE = 1.0
# A slow shared disk, to judge the time of a checkpoint before one has been timed.
_BYTES_SAVED_PER_SECOND = 5e7


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise InputError("NUMBA_DISABLE_JIT is set, but the kernels run only compiled; unset it")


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
    """Keeps the history of one start or resume, over all its rounds."""

    def __init__(
        self,
        team: Team,
        clock: Clock,
        poll: Poll,
        past: History,
        write: Callable[[AnyRecord], None] | None,
        report: Reporter,
    ) -> None:
        self._team = team
        self._clock = clock
        self._poll = poll
        self._past = past
        self._write = write
        self._report = report
        self._stopwatch = Stopwatch()
        self._wall_start = self._cpu_start = 0.0
        self._rate_start = (0.0, 0.0)  # a time, and the progress then
        self._seconds_left = past.seconds_left
        self.was_stopped = False

    def run(self, sampler: AnySampler, goal: Goal | None) -> AnyRecord:
        """Go to the end of a round, or to a stop. The record that it returns is not yet saved."""
        sampler.stopwatch = self._stopwatch
        if not self._wall_start:
            self._begin(sampler, goal)
        self._rate_start = (time.monotonic(), _progress(sampler, goal))
        next_report = 0.0
        while True:
            self.was_stopped, save = sampler.advance(self._poll)
            if self.was_stopped or sampler.finished:
                return self._record(sampler, goal)
            if save:
                self.save(self._record(sampler, goal))
            if self._team.is_root and time.monotonic() > next_report:
                self._report(*self._outlook(sampler, goal))
                next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def save(self, record: AnyRecord) -> None:
        if (write := self._write) is not None:
            self._team.on_root(lambda: write(record))
        self._clock.save_seconds = max(self._clock.save_seconds, self._stopwatch.lap("checkpoints"))
        self._clock.restart()

    def plan(self, planner: Callable[[], AnyRecord]) -> AnyRecord:
        """Have rank 0 decide on the next round."""
        self._stopwatch.lap("checkpoints")
        decision = self._team.on_root(planner, for_others=lambda record: record.without_bulk())
        self._stopwatch.lap("planning")
        return decision

    def _begin(self, sampler: AnySampler, goal: Goal | None) -> None:
        load_backend()  # on all ranks at once
        self._team.root_first(sampler.compile)
        self._wall_start = time.monotonic()
        self._cpu_start = time.process_time()
        self._rate_start = (self._wall_start, _progress(sampler, goal))
        if self._write is not None:
            self._clock.save_seconds = sampler.record_bytes / _BYTES_SAVED_PER_SECOND
            # This shows at once whether the disk takes it, and marks the file as this job's.
            if not self._past.ranks or self._past.batch_job != slurm.batch_job():
                self.save(self._record(sampler, goal))
        self._clock.restart()

    def _record(self, sampler: AnySampler, goal: Goal | None) -> AnyRecord:
        self._stopwatch.skip()
        record: AnyRecord = sampler.record(self._history(sampler, goal))
        return dataclasses.replace(record, goal=goal)

    def _outlook(self, sampler: AnySampler, goal: Goal | None) -> tuple[float, float | None]:
        """The share done, and the seconds left at the rate since it began to rise."""
        if sampler.finished:
            return 1.0, 0.0
        now = time.monotonic()
        progress = _progress(sampler, goal)
        since, before = self._rate_start
        is_telling = self._past.seconds_left is None or now - self._wall_start > _SECONDS_FOR_A_RATE
        if progress > before and is_telling:
            self._seconds_left = (now - since) * (1 - progress) / (progress - before)
        elif sampler.progress() == 0:
            self._rate_start = (now, progress)
        return progress, self._seconds_left

    def _history(self, sampler: AnySampler, goal: Goal | None) -> History:
        past = self._past
        team = self._team
        costs = team.gather((time.process_time() - self._cpu_start, self._stopwatch.seconds))
        timings = dict(past.timings)
        for _, seconds in costs:
            for activity, spent in seconds.items():
                timings[activity] = timings.get(activity, 0.0) + spent
        progress, seconds_left = self._outlook(sampler, goal)
        return dataclasses.replace(
            past,
            updated=_now(),
            ranks=[*past.ranks, team.size],
            sweeps_done=sampler.sweeps_done,
            progress=progress,
            seconds_left=seconds_left,
            wall_seconds=past.wall_seconds + time.monotonic() - self._wall_start,
            cpu_seconds=past.cpu_seconds + sum(cpu for cpu, _ in costs),
            timings=timings,
            batch_job=slurm.batch_job(),
        )


def _progress(sampler: AnySampler, goal: Goal | None) -> float:
    start, end = (0.0, 1.0) if goal is None else (goal.round_start, goal.round_end)
    return min(start + (end - start) * sampler.progress(), ALMOST_DONE)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
