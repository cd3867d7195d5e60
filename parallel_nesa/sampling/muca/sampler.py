"""Multicanonical sampling: independent chains search for weights together, then run with them."""

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import EXPLORING, PRODUCING, Chains, History, MucaRecord
from parallel_nesa.data.settings import MucaSettings
from parallel_nesa.kernels.steps.muca import make_neighbourhood, run_metropolis
from parallel_nesa.sampling.machinery.sampler import Poll, Stopwatch
from parallel_nesa.sampling.machinery.team import Team

from . import recursion

# The updates of one chain between two allreduces, within these bounds on its sweeps.
_UPDATES_PER_ROUND, _FEWEST_SWEEPS = 2**16, 16


class MucaSampler:
    def __init__(self, model: Potts, settings: MucaSettings, team: Team) -> None:
        self.model, self.settings, self.team = model, settings, team
        self.stopwatch = Stopwatch()
        self.graph = make_neighbourhood(model)
        sites, energies = model.lattice.n_sites, model.lattice.n_edges + 1
        self.owners = team.even_owners(settings.chains)
        self.mine = np.flatnonzero(self.owners == team.rank)
        self.spins = np.zeros((len(self.mine), sites + 64), dtype=np.uint8)
        self.heading = np.zeros(len(self.mine), dtype=np.int64)
        self.histogram = np.zeros((len(self.mine), energies), dtype=np.int64)
        self.magnetic_sums = np.zeros((len(self.mine), energies, 4))
        self.crossings = np.zeros(settings.chains, dtype=np.int64)
        self.ln_weight, self.confidence = np.zeros(energies), np.zeros(energies - 1)
        self.round, self.stage = 0, EXPLORING
        self.search_sweeps = self.production_sweeps = 0
        self._sweeps_per_round = max(_FEWEST_SWEEPS, _UPDATES_PER_ROUND // sites)

    def advance(self, poll: Poll) -> tuple[bool, bool]:
        self.stopwatch.skip()
        sweeps, chains = self._sweeps_per_round, self.settings.chains
        if self.settings.sweeps and not self.searching:
            sweeps = min(sweeps, self.settings.sweeps - self.production_sweeps)
        activity = "search" if self.searching else "production"
        due = recursion.is_due(self.stage, self.round, self.crossings)
        message = np.zeros(2 + chains + len(self.ln_weight) * due, dtype=np.int64)
        flags, crossings, histogram = np.split(message, [2, 2 + chains])
        if self.round == 0:
            self._sweep_chains(1, crossings)  # from all spins equal to β = 0
            self.heading[:] = crossings[:] = self.histogram[:] = 0
        else:
            self._sweep_chains(sweeps, crossings)
        if due:
            histogram[:] = self.histogram.sum(axis=0)
        flags[:] = poll()
        self.team.add_up(message)
        self.crossings += crossings
        self.round += 1
        if due:
            self._search(histogram)
        self.stopwatch.lap(activity)
        return flags[0] > 0, flags[1] > 0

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
        nothing = np.zeros(0, dtype=np.int64), np.zeros((0, 4))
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

    @staticmethod
    def outline(record: MucaRecord) -> MucaRecord:
        return record

    def restore(self, record: MucaRecord) -> None:
        state = record.state
        assert state is not None
        self.spins[:, : self.model.lattice.n_sites] = state.spins[self.mine]
        self.heading, self.histogram = state.heading[self.mine], record.histogram[self.mine]
        self.magnetic_sums = record.magnetic_sums[self.mine]
        self.crossings, self.ln_weight = record.crossings, record.ln_weight
        self.confidence, self.round, self.stage = state.confidence, state.round, state.stage
        self.search_sweeps, self.production_sweeps = record.search_sweeps, record.production_sweeps

    @staticmethod
    def memory_needed(model: Potts, settings: MucaSettings) -> float:
        return settings.chains * (80.0 * model.lattice.n_edges + 2 * model.lattice.n_sites)
