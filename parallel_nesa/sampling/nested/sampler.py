"""Parallel nested sampling of bond sets."""

import dataclasses
import os
from functools import cached_property
from typing import Any

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import DOWN, UP, History, NestedRecord
from parallel_nesa.data.settings import Settings
from parallel_nesa.kernels.moves.sweep import make_sweeper
from parallel_nesa.kernels.primitives.compiler import without_dispatch
from parallel_nesa.kernels.steps.nested.population import (
    ALL_DRAWS,
    DRAWS,
    FLAGS,
    FREE_SLOTS,
    LOGGED,
    TRANSFERS,
)
from parallel_nesa.kernels.steps.nested.step import begin_step, end_step, run_draws
from parallel_nesa.sampling.machinery.sampler import Poll, Stopwatch
from parallel_nesa.sampling.machinery.team import Team

from . import walker_pool, workload
from .burn_in import SWEEPS_PER_ROUND, BurnIn
from .sums import make_tally, merge_tally

# A lone rank returns to Python this often, to see to signals and the clock.
_SECONDS_AT_ONCE = 0.02
# Steps below zero label the random streams of what comes before the sampling.
_ANCHOR_STEP, _FIRST_BURN_IN_STEP = -1, -2
_ROOT_ONLY = ("level_sums", "histogram", "deaths", "snapshots", "dead")


class NestedSampler:
    def __init__(self, model: Potts, settings: Settings, team: Team) -> None:
        self.model, self.settings, self.team = model, settings, team
        self.stopwatch = Stopwatch()
        self.sweeper = make_sweeper(model)
        self.tally = make_tally(model, settings)
        self.population = walker_pool.make_population(
            model, settings, team, self.sweeper.all_edges, len(self.tally.snapshots)
        )
        self.burn_in = BurnIn(model.lattice.n_sites)
        self._dead = [self.population.dead[:0]]
        self._other_sweeps = 0
        self._steps_at_once = 1
        self._work_left = workload.work_left(model) if team.is_root else np.empty(0)
        self._most_draws = -(-2 * settings.replicas * settings.replace // team.size)
        self._time_waiting = "NESA_TIME_WAITING" in os.environ

    def advance(self, poll: Poll) -> tuple[bool, bool]:
        self.stopwatch.skip()
        if not self.burn_in.finished:
            return self._burn_in_round(poll)
        requests = self._step(poll) if self.team.size > 1 else self._steps_alone(poll)
        if logged := self.population.counters[LOGGED]:
            self._dead.append(self.population.dead[:logged].copy())
            self.population.counters[LOGGED] = 0
        return requests

    def _step(self, poll: Poll) -> tuple[bool, bool]:
        """One step of every chain."""
        if self.population.counters[FREE_SLOTS] < self._most_draws:
            self.population = walker_pool.with_free_slots(self.population, self._most_draws)
        population, lap = self.population, self.stopwatch.lap
        begin_step, run_draws, end_step = self._stages

        begin_step(population)  # the k worst die; the k-th is the threshold; parents are chosen
        lap("bookkeeping")
        if count := population.counters[TRANSFERS]:  # parents go to where their clones are drawn
            self.team.exchange(population.bonds, population.transfers[:count].tolist())
            lap("transfer")
        run_draws(population, self.sweeper, self.tally, 0)  # clones move beyond the threshold
        lap("draws")
        requests = self._publish_keys(poll)
        end_step(population)  # the clones take the places of the dead
        lap("bookkeeping")
        return requests

    @cached_property
    def _stages(self) -> list[Any]:
        self.compile()
        return [without_dispatch(stage) for stage in (begin_step, run_draws, end_step)]

    def _steps_alone(self, poll: Poll) -> tuple[bool, bool]:
        run_draws(self.population, self.sweeper, self.tally, self._steps_at_once)
        if self.stopwatch.lap("draws") < _SECONDS_AT_ONCE:
            self._steps_at_once = min(2 * self._steps_at_once, walker_pool.MOST_STEPS_AT_ONCE)
        return poll()

    def _publish_keys(self, poll: Poll) -> tuple[bool, bool]:
        """The one allreduce. Each key is written by one rank and is zero on the rest."""
        keys = self.population.keys
        keys[0], keys[1] = poll()
        if self._time_waiting:
            self.team.barrier()
            self.stopwatch.lap("waiting")
        self.team.add_up(keys[: FLAGS + 2 * self.population.counters[DRAWS]])
        self.stopwatch.lap("allreduce")
        return keys[0] > 0, keys[1] > 0

    def _burn_in_round(self, poll: Poll) -> tuple[bool, bool]:
        walkers, size = self.population.walkers, self.settings.walkers
        if self.burn_in.rounds == 0:
            self._measure_anchors()
        step = _FIRST_BURN_IN_STEP - self.burn_in.rounds
        self._sweep_in_place(np.arange(len(walkers)), step, SWEEPS_PER_ROUND, pinned=False)
        requests = self._publish_keys(poll)
        walkers["level"], walkers["margin"] = self.population.keys[FLAGS:].reshape(-1, 2).T
        level = walkers["level"].reshape(2, -1)
        self.burn_in.observe(level[UP], self.model.lattice.n_edges - level[DOWN])
        # A sorted list is a heap.
        order = np.lexsort((-walkers["margin"], walkers["level"], np.arange(len(walkers)) // size))
        self.population.heaps[:] = order.reshape(-1, size)
        return requests

    def _measure_anchors(self) -> None:
        """Colour the empty and the full bond set, so that both ends of the ladder have visits."""
        size = self.settings.walkers
        first_of_chain = np.arange(0, len(self.population.walkers), size)
        self._sweep_in_place(first_of_chain, _ANCHOR_STEP, size * self.settings.sweeps, pinned=True)

    def _sweep_in_place(self, chosen: np.ndarray, step: int, sweeps: int, pinned: bool) -> None:
        """Sweep walkers where they live: freely, or pinned to the end that they start from."""
        walkers, edges = self.population.walkers[chosen], self.model.lattice.n_edges
        chain, number = np.divmod(chosen, self.settings.walkers)
        branch, replica = np.divmod(chain, self.settings.replicas)
        draws = self.population.draws[: len(chosen)]
        draws["bonds"] = np.where(branch == DOWN, edges - walkers["level"], walkers["level"])
        # The start of one branch is the last level of the other, which no sweep can leave.
        draws["branch"], draws["level"] = (1 - branch, edges) if pinned else (branch, -1)
        draws["replica"], draws["number"], draws["step"] = replica, number, step
        draws["rank"], draws["slot"] = walkers["owner"], walkers["slot"]
        draws["sweeps"], draws["measured"], draws["snapshot"], draws["margin"] = (
            sweeps,
            pinned,
            -1,
            1,
        )
        self.population.counters[DRAWS] = len(chosen)
        run_draws(self.population, self.sweeper, self.tally, 0)
        self._other_sweeps += len(chosen) * sweeps
        self.stopwatch.lap("draws")

    def compile(self) -> None:
        idle = self.population._replace(
            active=self.population.active[:0], counters=np.zeros_like(self.population.counters)
        )
        run_draws(idle, self.sweeper, self.tally, 0)
        if self.team.size > 1:
            begin_step(idle)
            end_step(idle)

    @property
    def finished(self) -> bool:
        # Counting the draws is cheaper, and settles all steps but the last.
        return self.population.counters[DRAWS] == 0 and not self.population.active.any()

    @property
    def sweeps_done(self) -> int:
        return self._other_sweeps + int(self.population.counters[ALL_DRAWS]) * self.settings.sweeps

    @property
    def record_bytes(self) -> int:
        walker_bytes = len(self.population.walkers) * self.sweeper.all_edges.nbytes
        return self.tally.level_sums.nbytes + walker_bytes + sum(rows.nbytes for rows in self._dead)

    def progress(self) -> float:
        population = self.population
        level = population.walkers["level"][population.heaps[:, 0]].reshape(2, -1)
        left = np.take_along_axis(self._work_left, level, axis=1).ravel() @ population.active
        return max(0.0, 1 - float(left) / self.settings.replicas) if self.burn_in.finished else 0.0

    def record(self, history: History) -> NestedRecord:
        self.tally = tally = merge_tally(self.tally, self.team)
        self._dead = [np.concatenate(self._dead)]
        population, taken = self.population, self.population.has_snapshot
        state = None
        if not self.finished:
            state = walker_pool.save_walkers(population, self.team, self.burn_in.met_at)
        return NestedRecord(
            model=self.model,
            settings=self.settings,
            history=history,
            level_sums=tally.level_sums,
            histogram=tally.histogram,
            deaths=population.deaths.reshape(2, -1, population.edges + 1),
            variogram=tally.variogram,
            snapshot_bonds=np.where(taken, tally.snapshot_bonds, -1),
            snapshots=tally.snapshots,
            dead=self._dead[0],
            magnetic_bits=self.settings.magnetic_bits,
            burn_in_sweeps=self.burn_in.rounds * SWEEPS_PER_ROUND,
            burn_in_converged=self.burn_in.met_at > 0,
            state=state,
        )

    @staticmethod
    def outline(record: NestedRecord) -> NestedRecord:
        """A record without the large arrays that only rank 0 needs, to send to the others."""
        assert record.state is not None
        blank: dict[str, Any] = dict.fromkeys(_ROOT_ONLY, np.empty(0))
        state = dataclasses.replace(record.state, bonds=np.empty(0))
        return dataclasses.replace(record, state=state, **blank)

    def restore(self, record: NestedRecord) -> None:
        """Go on from a record, or on the ranks other than 0 from its outline."""
        assert record.state is not None
        walker_pool.restore_walkers(self.population, self.team, record.state)
        self.population.has_snapshot[:] = record.snapshot_bonds >= 0
        self.burn_in.rounds = record.burn_in_sweeps // SWEEPS_PER_ROUND
        self.burn_in.met_at = record.state.met_at
        self._other_sweeps = record.history.sweeps_done
        if self.team.is_root:
            self.tally = self.tally._replace(
                level_sums=record.level_sums,
                histogram=record.histogram,
                variogram=record.variogram,
                snapshot_bonds=np.maximum(record.snapshot_bonds, 0),
                snapshots=record.snapshots,
            )
            deaths = record.deaths.reshape(self.population.deaths.shape)
            self.population = self.population._replace(deaths=deaths)
            self._dead = [record.dead]

    @staticmethod
    def memory_needed(model: Potts, settings: Settings) -> float:
        """Bytes on rank 0, which holds all the sums and, during a checkpoint, all the walkers."""
        edges, walkers = model.lattice.n_edges, 2 * settings.replicas * settings.walkers
        needed = 64.0 * settings.replicas * edges + walkers * (2 * edges / 8 + 200)
        if settings.keep_dead:
            needed += 64 * workload.expected_draws(model, settings)
        return needed
