"""Multicanonical sampling: independent chains search for weights together, then run with them."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.steps.muca import make_neighbourhood, run_metropolis
from parallel_nesa.model.observables import SPIN_AVERAGES
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.muca import (
    EXPLORING,
    FIRST_MUCA_SPIN_SUM,
    PRODUCING,
    Chains,
    MucaRecord,
    MucaSettings,
)
from parallel_nesa.records.record import History
from parallel_nesa.sampling.machinery.memory import Memory
from parallel_nesa.sampling.machinery.sampler import Poll, Requests, Stopwatch
from parallel_nesa.sampling.machinery.team import Team

from . import recursion

# The updates of one chain between two allreduces, unless that is too few sweeps.
_UPDATES_PER_ROUND = 2**16
_FEWEST_SWEEPS = 16


class _News(NamedTuple):
    """What the ranks tell each other after each round."""

    stop: bool
    save: bool
    crossings: np.ndarray  # by chain
    histogram: np.ndarray  # empty unless the weights are due to be improved


class MucaSampler:
    def __init__(
        self, model: Potts, settings: MucaSettings, team: Team, past: MucaRecord | None = None
    ) -> None:
        self.model = model
        self.settings = settings
        self.team = team
        self.stopwatch = Stopwatch()
        self.graph = make_neighbourhood(model)
        sites = model.lattice.n_sites
        energies = model.lattice.n_edges + 1
        self.owners = team.even_owners(settings.chains)
        self.mine = np.flatnonzero(self.owners == team.rank)
        self.spins = np.zeros((len(self.mine), sites + 64), dtype=np.uint8)
        self.heading = np.zeros(len(self.mine), dtype=np.int64)
        self.histogram = np.zeros((len(self.mine), energies), dtype=np.int64)
        # A file from before an average was added goes on without it.
        columns = past.magnetic_sums.shape[-1] if past else FIRST_MUCA_SPIN_SUM + len(SPIN_AVERAGES)
        self.magnetic_sums = np.zeros((len(self.mine), energies, columns))
        self.crossings = np.zeros(settings.chains, dtype=np.int64)
        self.ln_weight = np.zeros(energies)
        self.confidence = np.zeros(energies - 1)
        self.round = 0
        self.stage = EXPLORING
        self.search_sweeps = self.production_sweeps = 0
        self._sweeps_per_round = max(_FEWEST_SWEEPS, _UPDATES_PER_ROUND // sites)
        if past is not None and past.state is not None:
            self._restore(past, past.state)

    def advance(self, poll: Poll) -> Requests:
        self.stopwatch.skip()
        sweeps = self._sweeps_per_round
        chains = self.settings.chains
        if self.settings.sweeps and not self.searching:
            sweeps = min(sweeps, self.settings.sweeps - self.production_sweeps)
        activity = "search" if self.searching else "production"
        due = recursion.is_due(self.stage, self.round, self.crossings)
        crossings = np.zeros(chains, dtype=np.int64)
        if self.round == 0:
            self._sweep_chains(1, crossings)  # from all spins equal to β = 0
            self.heading[:] = crossings[:] = self.histogram[:] = 0
        else:
            self._sweep_chains(sweeps, crossings)
        histogram = self.histogram.sum(axis=0) if due else np.zeros(0, dtype=np.int64)
        news = self.team.total(_News(*poll(), crossings, histogram))
        self.crossings += news.crossings
        self.round += 1
        if due:
            self._search(news.histogram)
        self.stopwatch.lap(activity)
        return Requests(news.stop, news.save)

    def _sweep_chains(self, sweeps: int, crossings: np.ndarray) -> None:
        for row, chain in enumerate(self.mine.tolist()):
            self.heading[row], crossings[chain] = run_metropolis(
                self.graph,
                self.spins[row],
                int(self.heading[row]),
                self.ln_weight,
                (self.settings.seed, chain, self.round),
                sweeps,
                self.histogram[row],
                self.magnetic_sums[row],
            )
        if self.searching:
            self.search_sweeps += sweeps
        else:
            self.production_sweeps += sweeps

    def _search(self, histogram: np.ndarray) -> None:
        self.stage = recursion.update(
            self.stage,
            self.ln_weight,
            self.confidence,
            histogram,
            self.crossings,
            self.graph.hot_energy,
        )
        self.histogram[:] = self.magnetic_sums[:] = 0

    @property
    def searching(self) -> bool:
        return self.stage != PRODUCING

    def compile(self) -> None:
        spins = np.zeros(self.spins.shape[1], dtype=np.uint8)
        nothing = (
            np.zeros(0, dtype=np.int64),
            self.magnetic_sums.reshape(-1, self.magnetic_sums.shape[-1])[:0],
        )
        run_metropolis(self.graph, spins, 0, self.ln_weight, (0, 0, 0), 0, *nothing)

    @property
    def finished(self) -> bool:
        return self.progress() >= 1

    @property
    def sweeps_done(self) -> int:
        return self.settings.chains * (self.search_sweeps + self.production_sweeps)

    @property
    def record_bytes(self) -> int:
        return 40 * self.settings.chains * len(self.ln_weight)

    def progress(self) -> float:
        """Of the production. Nothing tells how long the search will take."""
        if self.searching:
            return 0.0
        if self.settings.sweeps:
            return self.production_sweeps / self.settings.sweeps
        return min(1.0, int(self.crossings.sum()) / (2 * self.settings.round_trips))

    def record(self, history: History) -> MucaRecord:
        def collect(rows: np.ndarray) -> np.ndarray:
            return self.team.collect_rows(rows, self.owners)

        state = None
        if not self.finished:
            spins = collect(self.spins[:, : self.model.lattice.n_sites])
            state = Chains(spins, collect(self.heading), self.confidence, self.round, self.stage)
        return MucaRecord(
            model=self.model,
            settings=self.settings,
            history=history,
            ln_weight=self.ln_weight,
            histogram=collect(self.histogram),
            magnetic_sums=collect(self.magnetic_sums),
            crossings=self.crossings,
            search_sweeps=self.search_sweeps,
            production_sweeps=self.production_sweeps,
            state=state,
        )

    def _restore(self, record: MucaRecord, state: Chains) -> None:
        spins = np.empty((len(self.mine), self.model.lattice.n_sites), dtype=np.uint8)
        self.team.deal_rows(state.spins, self.owners, spins)
        self.team.deal_rows(record.histogram, self.owners, self.histogram)
        self.team.deal_rows(record.magnetic_sums, self.owners, self.magnetic_sums)
        self.spins[:, : spins.shape[1]] = spins
        self.heading = state.heading[self.mine]
        self.crossings = record.crossings
        self.ln_weight = record.ln_weight
        self.confidence = state.confidence
        self.round = state.round
        self.stage = state.stage
        self.search_sweeps = record.search_sweeps
        self.production_sweeps = record.production_sweeps

    @staticmethod
    def memory_needed(model: Potts, settings: MucaSettings, ranks: int) -> Memory:
        """Rank 0 also holds all chains during a checkpoint, and copies of them to analyse."""
        edges = model.lattice.n_edges
        chains = settings.chains * (40.0 * edges + model.lattice.n_sites)
        sampling = 130 * edges + chains / ranks
        return Memory(on_rank_0=max(sampling + chains, 3 * chains), on_others=sampling)
