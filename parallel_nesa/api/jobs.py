"""Seeing a method through on a team of ranks: its rounds, its file, its limits and its messages."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from parallel_nesa.errors import InputError, option
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.temperatures import Temperatures
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.record import AnyRecord, History
from parallel_nesa.records.settings import MethodSettings
from parallel_nesa.sampling.machinery.clock import Clock
from parallel_nesa.sampling.machinery.driver import (
    ALMOST_DONE,
    Driver,
    load_backend,
    new_history,
    require_compiler,
)
from parallel_nesa.sampling.machinery.durations import parse_duration
from parallel_nesa.sampling.machinery.memory import require_memory
from parallel_nesa.sampling.machinery.progress import Progress
from parallel_nesa.sampling.machinery.sampler import Requests
from parallel_nesa.sampling.machinery.signals import StopSignals
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.storage.output import check_output, exclusive

from .extension import goal_of_extension
from .forecast import Forecast, require_within_reach
from .methods import METHODS, read_run_file
from .orders import MakeOrder, Order, agreed_order

DEFAULT_CHECKPOINT_SECONDS = 300.0


class Job:
    """Making one and its methods are collective. Their records are whole only on rank 0."""

    def __init__(
        self,
        team: Team,
        output: str | os.PathLike[str] | None = None,
        max_time: str | float | None = None,
        checkpoint_every: str | float | None = None,
        progress: bool = False,
    ) -> None:
        def make_clock() -> Clock:
            require_compiler()
            every = DEFAULT_CHECKPOINT_SECONDS if checkpoint_every is None else checkpoint_every
            limit = None if max_time is None else parse_duration(max_time)
            every = parse_duration(every)
            return Clock(limit, None if output is None else every)

        self.team = team
        self.output = None if output is None else Path(output)
        self._clock = team.on_each(make_clock)
        self._signals = StopSignals()
        self._report = Progress(progress and team.is_root)
        self._reason = ""
        # On every rank, once the work has ended:
        self.stop_reason = ""
        self.was_signalled = False
        self.user_insisted = False

    def estimate(self, make_order: MakeOrder) -> tuple[Order, Forecast]:
        order = agreed_order(self.team, make_order)
        forecast = METHODS[order.settings.method].forecast
        assert forecast is not None
        return order, self.team.on_root(lambda: forecast(order.model, order.settings, order.goal))

    def start(self, make_order: MakeOrder, force: bool = False) -> AnyRecord:
        model, settings, goal, _ = agreed_order(self.team, make_order, output=self._name)
        self._require_memory(model, settings)
        with self._holding_output(force):
            load_backend()  # on all ranks at once, before rank 0 times its sweeps
            history = self.team.on_root(lambda: new_history(self.team))
            forecast = self.team.on_root(lambda: self._forecast(model, settings, goal))
            self._announce(model, settings, history, forecast)
            if goal is not None and forecast is not None:
                goal = goal.for_round(
                    0, forecast.first_round, forecast.sweeps - forecast.first_round
                )
            opening = METHODS[settings.method].opening
            past = [opening(model, settings, history, goal)] if opening else []
            return self._see_through(model, settings, goal, history, past)

    def resume(self) -> AnyRecord | None:
        """Go on with the output file. None if it is finished already."""
        from parallel_nesa.storage.run_file import read_history

        path = self.output
        assert path is not None
        self.team.require_agreement(lambda: {"file": self._name})
        # A finished file needs no lock, and may well lie in a read-only folder.
        if self.team.on_root(
            lambda: read_history(path).progress == 1 and read_run_file(path).complete
        ):
            return None
        return self._go_on(lambda: _for_these_ranks(read_run_file(path), self.team.size))

    def extend(
        self, error: float | None, beta: Temperatures | None, duration: str | float | None
    ) -> AnyRecord | None:
        """Take the output file on to a new goal. None if it has met that already."""
        asked = {"error": error, "beta": repr(beta), "duration": duration}
        self.team.require_agreement(lambda: {"file": self._name, **asked})
        return self.go_on_to(
            lambda record: goal_of_extension(record, self.team.size, error, beta, duration)
        )

    def go_on_to(self, goal_of: Callable[[AnyRecord], Goal]) -> AnyRecord | None:
        """As `extend`, to the goal that rank 0 finds for the file's record."""

        def extended() -> AnyRecord:
            assert self.output is not None
            record = read_run_file(self.output)
            return _with_next_round(replace(record, goal=goal_of(record)), self.team.size)

        return self._go_on(extended)

    @property
    def _name(self) -> str | None:
        return None if self.output is None else os.path.normpath(self.output)

    def _go_on(self, load: Callable[[], AnyRecord]) -> AnyRecord | None:
        with self._holding_output(force=True):
            past = [self.team.on_root(load, for_others=lambda record: record.without_bulk())]
            if past[0].complete:
                return None
            model = past[0].model
            settings = past[0].settings
            goal = past[0].goal
            history = past[0].history
            self._require_memory(model, settings)
            self._announce(model, settings, history, None, goal.sweeps_expected if goal else 0)
            return self._see_through(model, settings, goal, history, past)

    def _see_through(
        self,
        model: Potts,
        settings: MethodSettings,
        goal: Goal | None,
        history: History,
        past: list[AnyRecord],
    ) -> AnyRecord:
        """`past` holds the record to go on from, if any. It is emptied, to free its memory."""
        team = self.team
        make_sampler = METHODS[settings.method].sampler()
        write = None if self.output is None else self._write
        driver = Driver(team, self._clock, self._poll, history, write, self._report)
        with closing(self._report):
            while True:
                record = driver.run(
                    make_sampler(model, settings, team, past.pop() if past else None), goal
                )
                if record.complete and goal is not None:
                    record = self._plan(driver, record)
                driver.save(record)
                if record.complete or driver.was_stopped:
                    break
                past = [record]
                settings = record.settings
                goal = record.goal
                del record
        endings = team.gather((self._signals.reason, self._reason, self._signals.insisted))
        signalled, timed_out, insisted = (
            next(filter(None, one), "") for one in zip(*endings, strict=True)
        )
        self.stop_reason = signalled or ("" if record.complete else timed_out)
        self.was_signalled = bool(signalled)
        self.user_insisted = bool(insisted)
        return record

    def _plan(self, driver: Driver, finished: AnyRecord) -> AnyRecord:
        try:
            record = driver.plan(partial(_with_next_round, finished, self.team.size))
            self._require_memory(record.model, record.settings)
        except InputError:
            driver.save(finished)  # what has been reached is not lost
            raise
        return record

    def _poll(self) -> Requests:
        self._reason = self._clock.reason_to_stop() or self._reason
        return Requests(bool(self._reason or self._signals.reason), self._clock.is_time_to_save())

    @contextmanager
    def _holding_output(self, force: bool) -> Iterator[None]:
        def claim() -> None:
            if self.output is not None:
                check_output(self.output, force=True)
                stack.enter_context(exclusive(self.output))
                check_output(self.output, force)
                self._clock.heed_slurm()

        with ExitStack() as stack:
            # With no file to stop into, Ctrl-C and the like keep their usual meaning.
            if self.output is not None:
                stack.enter_context(self._signals.caught())
            self.team.on_root(claim)
            yield

    def _write(self, record: AnyRecord) -> None:
        from parallel_nesa.storage.run_file import write_record

        assert self.output is not None
        write_record(record, self.output)

    def _require_memory(self, model: Potts, settings: MethodSettings) -> None:
        method = METHODS[settings.method]
        needed = method.sampler().memory_needed(model, settings, self.team.size)
        require_memory(self.team, needed, method.to_lower_for_less_memory)

    def _forecast(
        self, model: Potts, settings: MethodSettings, goal: Goal | None
    ) -> Forecast | None:
        forecast = METHODS[settings.method].forecast
        if forecast is None or not (self._report.enabled or goal):
            return None
        found = forecast(model, settings, goal)
        if goal is not None and goal.error is not None:
            require_within_reach(goal.error, found.cpu_seconds, self.team.size)
        return found

    def _announce(
        self,
        model: Potts,
        settings: MethodSettings,
        history: History,
        forecast: Forecast | None,
        sweeps_ahead: float = 0,
    ) -> None:
        if not self._report.enabled:
            return
        say = self._report.say
        ranks = self.team.size
        method = METHODS[settings.method]
        sweeps = max(history.sweeps_done, forecast.sweeps if forecast else 0, sweeps_ahead)
        busy = method.tasks(model, settings, sweeps)
        say(model.summary())
        where = f"on {ranks} rank{'s' * (ranks > 1)}"
        resumed = f", resumed at {history.progress:.0%}" if history.ranks else ""
        say(f"{settings.summary()}, seed={settings.seed}, {where}{resumed}")
        if ranks > busy:
            raised = " or ".join(map(option, method.to_raise_for_more_ranks))
            remedy = f"raise {raised}" if raised else "use fewer"
            say(f"note: there is work for {busy}, so {ranks - busy} ranks will idle; {remedy}")
        if forecast is not None:
            say(forecast.summary(ranks))


def _for_these_ranks(record: AnyRecord, ranks: int) -> AnyRecord:
    """With the time that is left on so many ranks, instead of on the last ones."""
    history = record.history
    if not (history.seconds_left and history.ranks):
        return record
    left = history.seconds_left * history.ranks[-1] / ranks
    return replace(record, history=replace(history, seconds_left=left))


def _with_next_round(record: AnyRecord, ranks: int) -> AnyRecord:
    """The record as it is if a round is under way, or if it has met its goal."""
    planner = METHODS[record.settings.method].planner
    history = record.history
    if not record.complete or record.goal is None or planner is None:
        return record
    planned = planner(record, record.goal)
    if planned.complete or (goal := planned.goal) is None:
        return planned
    left = history.seconds_of_a_sweep * goal.sweeps_expected
    if goal.error is not None:
        require_within_reach(goal.error, left, ranks)
    progress = min(goal.round_start, ALMOST_DONE)
    tasks = METHODS[record.settings.method].tasks
    busy = min(ranks, tasks(planned.model, planned.settings, goal.sweeps_expected))
    return replace(planned, history=replace(history, progress=progress, seconds_left=left / busy))
