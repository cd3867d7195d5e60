"""Parallel nested sampling of bond sets. The step itself is in `kernels.steps.nested.step`."""

import os
import time

import numpy as np

from parallel_nesa.kernels.moves.sweep import make_sweeper
from parallel_nesa.kernels.steps.nested.burn_in import burn_in_round
from parallel_nesa.kernels.steps.nested.exchange import ACTIVITIES, make_exchange
from parallel_nesa.kernels.steps.nested.step import run_steps
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.nested import NestedRecord, Walkers
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.records.record import DOWN, UP, History
from parallel_nesa.sampling.machinery.connection import connect
from parallel_nesa.sampling.machinery.memory import Memory
from parallel_nesa.sampling.machinery.sampler import SECONDS_AT_ONCE, Poll, Requests, Stopwatch
from parallel_nesa.sampling.machinery.team import Team

from . import workload
from .balance import MOST_UNEVEN, Balance
from .burn_in import SWEEPS_PER_ROUND, BurnIn
from .sums import MOST_STEPS_AT_ONCE, Sums
from .walker_pool import WalkerPool, count_groups

# Groups meet this rarely to hear of a stop. A meeting costs them up to one call of waiting.
_CALLS_BETWEEN_MEETINGS, _MOST_SECONDS_BETWEEN_MEETINGS = 64, 2.0


class NestedSampler:
    def __init__(
        self, model: Potts, settings: Settings, team: Team, past: NestedRecord | None = None
    ) -> None:
        self.model, self.settings, self.team = model, settings, team
        self.stopwatch = Stopwatch()
        state = (past and past.state) or Walkers.unborn(settings.replicas, settings.walkers)
        self.sweeper = make_sweeper(model, settings.moves, settings.any_grid)
        self.pool = WalkerPool(settings, team, state, model.lattice.n_edges, self.sweeper.all_edges)
        group, population = self.pool.group, self.pool.population
        self.exchange = make_exchange(
            connect(group),
            group.size,
            len(population.walkers),
            len(population.draws),
            times_waiting="NESA_TIME_WAITING" in os.environ,
        )
        self._balance = Balance(group.size)
        self.sums = Sums(model, settings, team, self.pool, past)
        self.burn_in = BurnIn(model.lattice.n_sites, state.burn_in_rounds, state.met_at)
        self.finished = False
        self.sweeps_done = 0 if past is None else past.history.sweeps_done

        self._replicas = state.replicas  # those under way
        self._earlier_burn_in = (0, True)
        if past is not None and state.replicas < settings.replicas:
            self._earlier_burn_in = (past.burn_in_sweeps, past.burn_in_converged)
        self._work_left = workload.WorkLeft(model)
        self._share_left = self._work_left(state.level.min(axis=-1), state.active) / state.replicas
        self._steps_at_once, self._seconds_to_meeting = 1, 0.0

    def advance(self, poll: Poll) -> Requests:
        self.stopwatch.skip()
        if not self.burn_in.finished:
            return self._burn_in_round(poll)
        group, meeting = self.pool.group, time.monotonic() + self._seconds_to_meeting
        while True:
            start = time.monotonic()
            self._take_steps(self._steps_at_once)
            requests, now = poll(), time.monotonic()
            is_due = (
                any(requests) or now > meeting or not self.pool.population.chains["active"].any()
            )
            is_due, seconds = self._confer(is_due, now - start)
            if seconds < SECONDS_AT_ONCE / (1 if self.team.size == group.size else 4):
                self._steps_at_once = min(2 * self._steps_at_once, MOST_STEPS_AT_ONCE)
            if is_due:
                return self._meet(requests, seconds)

    def _take_steps(self, steps: int) -> None:
        pool, sums, exchange = self.pool, self.sums, self.exchange
        room = int(np.sum(exchange.turns == pool.group.rank)) * (pool.group.size > 1)
        while steps:
            pool.make_room(room)
            steps -= run_steps(
                pool.population,
                pool.share,
                exchange,
                sums.log,
                self.sweeper,
                sums.tally,
                steps,
                room,
            )
            if exchange.connection.failed[0]:
                raise RuntimeError("MPI could not pass the messages of a step")
        sums.empty_log()

    def _confer(self, is_due: bool, seconds: float) -> tuple[bool, float]:
        """After some steps: whether any rank of the group wants to meet, and their mean time."""
        group, exchange = self.pool.group, self.exchange
        if group.size == 1:
            self.stopwatch.lap("draws")
            return is_due, seconds
        parts = dict(zip(ACTIVITIES, exchange.seconds.tolist(), strict=True))
        news = np.zeros((4, group.size))
        news[:, group.rank] = is_due, seconds, parts["draws"], exchange.draws_here[0]
        group.add_up(news)
        votes, all_seconds, drawing, draws = news
        self._balance.observe(drawing, draws)
        exchange.turns[:] = self._balance.turns(len(exchange.turns))
        exchange.seconds[:] = exchange.draws_here[:] = 0
        self.stopwatch.lap("bookkeeping", apart_from=parts)
        return bool(votes.any()), float(all_seconds.mean())

    def _meet(self, requests: Requests, seconds_of_a_call: float) -> Requests:
        """All groups learn what any rank asks for, and how far the run has come."""
        population, team = self.pool.population, self.team
        chains, news = population.chains, [0.0, 0.0, 0.0]
        if self.pool.group.is_root:
            worst = population.walkers["level"][population.heaps[:, 0]].reshape(2, -1)
            left = self._work_left(worst, chains["active"].reshape(2, -1))
            news = [chains["active"].sum(), chains["draws_done"].sum(), left]
        chains["draws_done"] = 0
        team.add_up(totals := np.array([*requests, seconds_of_a_call, *news]))
        stop, save, seconds, active, draws, left = totals.tolist()
        self.finished, self._share_left = active == 0, left / self._replicas
        self.sweeps_done += int(draws) * self.settings.sweeps
        if team.size > self.pool.group.size:
            seconds *= _CALLS_BETWEEN_MEETINGS / team.size
            self._seconds_to_meeting = min(seconds, _MOST_SECONDS_BETWEEN_MEETINGS)
        self.stopwatch.lap("waiting")
        return Requests(stop > 0, save > 0)

    def _burn_in_round(self, poll: Poll) -> Requests:
        population, exchange, size = (
            self.pool.population,
            self.exchange,
            self.settings.walkers,
        )
        walkers, rounds, everyone = population.walkers, self.burn_in.rounds, self._replicas * size
        arguments = population, self.pool.share, exchange, self.sweeper, self.sums.tally
        burn_in_round(*arguments, rounds, SWEEPS_PER_ROUND)
        self.sweeps_done += 2 * everyone * (SWEEPS_PER_ROUND + (rounds == 0) * self.settings.sweeps)
        self.stopwatch.lap("draws")

        self.pool.group.add_up(exchange.key_numbers)
        walkers["level"], walkers["margin"] = exchange.keys["level"], exchange.keys["margin"]
        # A sorted list is a heap.
        order = np.lexsort((-walkers["margin"], walkers["level"], np.arange(len(walkers)) // size))
        population.heaps[:] = order.reshape(-1, size)
        levels = walkers["level"].reshape(2, -1).sum(axis=1) * self.pool.group.is_root
        self.team.add_up(totals := np.array([*poll(), levels[UP], levels[DOWN]], dtype=np.int64))
        stop, save, up, down = totals.tolist()
        self.burn_in.observe(from_empty=up, from_full=everyone * population.edges - down)
        self.stopwatch.lap("allreduce")
        return Requests(stop > 0, save > 0)

    def compile(self) -> None:
        pool, exchange, tally = self.pool, self.exchange, self.sums.tally
        nobody = pool.population._replace(walkers=pool.population.walkers[:0])
        burn_in_round(nobody, pool.share, exchange, self.sweeper, tally, 0, 0)
        run_steps(nobody, pool.share, exchange, self.sums.log, self.sweeper, tally, 0, 0)

    @property
    def record_bytes(self) -> int:
        walkers = 2 * self._replicas * self.settings.walkers
        return self.sums.nbytes + walkers * self.sweeper.all_edges.nbytes

    def progress(self) -> float:
        return max(0.0, 1 - self._share_left) if self.burn_in.finished else 0.0

    def record(self, history: History) -> NestedRecord:
        self.sums.merge()
        tally, log, burn_in = self.sums.tally, self.sums.log, self.burn_in
        earlier_sweeps, earlier_converged = self._earlier_burn_in
        return NestedRecord(
            model=self.model,
            settings=self.settings,
            history=history,
            state=None if self.finished else self.pool.state(burn_in.rounds, burn_in.met_at),
            level_sums=tally.level_sums,
            histogram=tally.histogram,
            deaths=log.deaths,
            variogram=tally.variogram,
            snapshot_bonds=np.where(log.has_snapshot, tally.snapshot_bonds, -1),
            snapshots=tally.snapshots,
            dead=self.sums.dead(self.finished),
            magnetic_bits=self.settings.magnetic_bits,
            burn_in_sweeps=max(earlier_sweeps, burn_in.rounds * SWEEPS_PER_ROUND),
            burn_in_converged=earlier_converged and (burn_in.met_at > 0 or not burn_in.finished),
        )

    @staticmethod
    def memory_needed(model: Potts, settings: Settings, ranks: int) -> Memory:
        """Rank 0 holds all sums, all walkers during a checkpoint, and the analysis at the end."""
        edges, groups = model.lattice.n_edges, count_groups(ranks, settings.replicas)
        sums = 64.0 * settings.replicas * edges
        walkers = 2 * settings.replicas * settings.walkers * (edges / 8 + 200)
        dead = 32 * workload.expected_draws(model, settings) if settings.keep_dead else 0.0
        sampling = 70 * edges + walkers / ranks * (MOST_UNEVEN if ranks > groups else 1)
        closing_check = 300 * edges
        return Memory(
            on_rank_0=sums + 4 * dead + max(sampling + walkers, closing_check),
            on_others=sums / groups + 2 * dead / groups + sampling,
        )
