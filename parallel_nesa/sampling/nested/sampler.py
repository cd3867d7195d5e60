"""Parallel nested sampling of bond sets. The step itself is in `kernels.steps.nested.step`.

The ranks form *groups*, each with replicas of its own. A *chain* is one branch of one replica.
Compiled code takes a *batch* of steps for all chains of a group. Then its ranks *confer*, and now
and then all groups *meet*.
"""

import os
import time

import numpy as np

from parallel_nesa.kernels.moves.sweeper import make_sweeper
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
from .messages import BurnInNews, GroupNews, TeamNews
from .sums import MOST_STEPS_AT_ONCE, Sums
from .walker_pool import WalkerPool, count_groups

# Groups meet this rarely to hear of a stop. A meeting costs them up to one batch of waiting.
_BATCHES_BETWEEN_MEETINGS = 64
_MOST_SECONDS_BETWEEN_MEETINGS = 2.0


class NestedSampler:
    def __init__(
        self, model: Potts, settings: Settings, team: Team, past: NestedRecord | None = None
    ) -> None:
        self.model = model
        self.settings = settings
        self.team = team
        self.stopwatch = Stopwatch()
        state = (past and past.state) or Walkers.unborn(settings.replicas, settings.walkers)
        self.sweeper = make_sweeper(model, settings.moves, settings.any_grid)
        self.pool = WalkerPool(settings, team, state, model.lattice.n_edges, self.sweeper.all_edges)
        group = self.pool.group
        population = self.pool.population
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
        self._steps_of_a_batch = 1
        self._seconds_to_meeting = 0.0

    def advance(self, poll: Poll) -> Requests:
        """Take steps in batches, until a rank of this group wants to meet the other groups."""
        self.stopwatch.skip()
        if not self.burn_in.finished:
            return self._burn_in_round(poll)
        meeting = time.monotonic() + self._seconds_to_meeting
        # Other groups wait for the end of a batch, so with several the batches are shorter.
        longest_batch = SECONDS_AT_ONCE / (4 if self._has_other_groups else 1)
        while True:
            start = time.monotonic()
            self._take_steps(self._steps_of_a_batch)
            requests = poll()
            now = time.monotonic()
            has_ended = not self.pool.population.chains["active"].any()
            is_due, seconds = self._confer(any(requests) or now > meeting or has_ended, now - start)
            if seconds < longest_batch:
                self._steps_of_a_batch = min(2 * self._steps_of_a_batch, MOST_STEPS_AT_ONCE)
            if is_due:
                return self._meet(requests, seconds)

    @property
    def _has_other_groups(self) -> bool:
        return self.team.size > self.pool.group.size

    def _take_steps(self, steps: int) -> None:
        pool = self.pool
        exchange = self.exchange
        # In a step, each of this rank's draws may need a free slot for a parent that is sent here.
        room = int(np.sum(exchange.turns == pool.group.rank)) if pool.group.size > 1 else 0
        while steps:  # the kernel returns early when it runs out of slots
            pool.make_room(room)
            steps -= run_steps(
                pool.population,
                pool.share,
                exchange,
                self.sums.log,
                self.sweeper,
                self.sums.tally,
                steps,
                room,
            )
            if exchange.connection.failed[0]:
                raise RuntimeError("MPI could not pass the messages of a step")
        self.sums.empty_log()

    def _confer(self, wants_to_meet: bool, seconds: float) -> tuple[bool, float]:
        """After a batch, share out the draws anew by each rank's speed.

        Returns whether any rank of the group wants to meet, and their mean time for the batch.
        """
        group = self.pool.group
        exchange = self.exchange
        if group.size == 1:
            self.stopwatch.lap("draws")
            return wants_to_meet, seconds
        parts = dict(zip(ACTIVITIES, exchange.seconds.tolist(), strict=True))
        is_me = np.arange(group.size) == group.rank
        news = group.total(
            GroupNews(wants_to_meet, seconds, is_me * parts["draws"], is_me * exchange.draws_here)
        )
        self._balance.observe(news.seconds_drawing, news.draws)
        exchange.turns[:] = self._balance.turns(len(exchange.turns))
        exchange.seconds[:] = exchange.draws_here[:] = 0
        self.stopwatch.lap("bookkeeping", apart_from=parts)
        return news.wants_to_meet, news.seconds_of_batch / group.size

    def _meet(self, requests: Requests, seconds_of_batch: float) -> Requests:
        """All groups learn what any rank asks for, and how far the run has come."""
        population = self.pool.population
        chains = population.chains
        own = TeamNews(requests.stop, requests.save, seconds_of_batch)
        if self.pool.group.is_root:
            worst = population.walkers["level"][population.heaps[:, 0]].reshape(2, -1)
            own = own._replace(
                is_active=bool(chains["active"].any()),
                draws=int(chains["draws_done"].sum()),
                replicas_left=float(self._work_left(worst, chains["active"].reshape(2, -1))),
            )
        chains["draws_done"] = 0
        news = self.team.total(own)

        self.finished = not news.is_active
        self._share_left = news.replicas_left / self._replicas
        self.sweeps_done += news.draws * self.settings.sweeps
        if self._has_other_groups:
            seconds = _BATCHES_BETWEEN_MEETINGS * news.seconds_of_batch / self.team.size
            self._seconds_to_meeting = min(seconds, _MOST_SECONDS_BETWEEN_MEETINGS)
        self.stopwatch.lap("waiting")
        return Requests(news.stop, news.save)

    def _burn_in_round(self, poll: Poll) -> Requests:
        pool = self.pool
        rounds = self.burn_in.rounds
        walkers_of_a_branch = self._replicas * self.settings.walkers
        burn_in_round(
            pool.population,
            pool.share,
            self.exchange,
            self.sweeper,
            self.sums.tally,
            rounds,
            SWEEPS_PER_ROUND,
        )
        at_the_anchors = self.settings.sweeps if rounds == 0 else 0
        self.sweeps_done += 2 * walkers_of_a_branch * (SWEEPS_PER_ROUND + at_the_anchors)
        self.stopwatch.lap("draws")

        self._publish_all_walkers()
        levels = pool.population.walkers["level"].reshape(2, -1).sum(axis=1) * pool.group.is_root
        news = self.team.total(BurnInNews(*poll(), int(levels[UP]), int(levels[DOWN])))
        all_bonds = walkers_of_a_branch * pool.population.edges
        self.burn_in.observe(from_empty=news.up, from_full=all_bonds - news.down)
        self.stopwatch.lap("allreduce")
        return Requests(news.stop, news.save)

    def _publish_all_walkers(self) -> None:
        """Every rank of the group learns every walker's (D, x), and queues them, worst first."""
        population = self.pool.population
        walkers = population.walkers
        self.pool.group.add_up(self.exchange.key_numbers)
        walkers["level"] = self.exchange.keys["level"]
        walkers["margin"] = self.exchange.keys["margin"]
        chain = np.arange(len(walkers)) // self.settings.walkers
        # A sorted list is a heap.
        order = np.lexsort((-walkers["margin"], walkers["level"], chain))
        population.heaps[:] = order.reshape(-1, self.settings.walkers)

    def compile(self) -> None:
        pool = self.pool
        exchange = self.exchange
        tally = self.sums.tally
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
        tally = self.sums.tally
        log = self.sums.log
        burn_in = self.burn_in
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
        edges = model.lattice.n_edges
        groups = count_groups(ranks, settings.replicas)
        sums = 64.0 * settings.replicas * edges
        walkers = 2 * settings.replicas * settings.walkers * (edges / 8 + 200)
        dead = 32 * workload.expected_draws(model, settings) if settings.keep_dead else 0.0
        sampling = 70 * edges + walkers / ranks * (MOST_UNEVEN if ranks > groups else 1)
        closing_check = 300 * edges
        return Memory(
            on_rank_0=sums + 4 * dead + max(sampling + walkers, closing_check),
            on_others=sums / groups + 2 * dead / groups + sampling,
        )
