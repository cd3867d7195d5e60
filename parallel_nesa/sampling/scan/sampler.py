"""One round of a scan. Its chains are independent, so ranks meet only now and then."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.steps.scan import Way
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.cost import relative_cost
from parallel_nesa.records.record import VISITS, History
from parallel_nesa.records.scan import (
    PLACE,
    Itinerary,
    Round,
    ScanRecord,
    ScanSettings,
)
from parallel_nesa.sampling.machinery.memory import Memory
from parallel_nesa.sampling.machinery.sampler import SECONDS_AT_ONCE, Poll, Requests, Stopwatch
from parallel_nesa.sampling.machinery.team import Team

from .balance import evened_out
from .chains import BondChains, Chain, MarkChains

_SITE_UPDATES_AT_ONCE = 2**19  # about a millisecond
_SECONDS_BETWEEN_MEETINGS = 0.25


class _News(NamedTuple):
    """What the ranks tell each other when they meet. The arrays are by chain."""

    stop: bool
    save: bool
    is_under_way: bool
    sweeps: np.ndarray
    share_done: np.ndarray


class ScanSampler:
    def __init__(
        self, model: Potts, settings: ScanSettings, team: Team, past: ScanRecord | None = None
    ) -> None:
        self.model = model
        self.settings = settings
        self.team = team
        self._past = past
        self.stopwatch = Stopwatch()
        self._chains = (BondChains if model.is_plain else MarkChains)(model, settings.moves)
        self.round = state = (past and past.state) or Round.ahead(Itinerary.pilot(model, settings))
        chains = settings.chains
        # A file from before an average was added goes on without it.
        self._columns = past.sums.shape[-1] if past else self._chains.columns
        self._start_chains(team.even_owners(chains))
        if len(state.places):
            self.places = state.places[self.mine]
            self.histogram = state.histogram[self.mine]
            team.deal_rows(state.bonds, self.owners, self.bonds)
            team.deal_rows(state.sums, self.owners, self.sums)

        self.finished = False
        self.sweeps_done = past.history.sweeps_done if past else 0
        self._earlier_sweeps = self.sweeps_done - int(state.places["sweeps"].sum())
        self._cost = relative_cost(model, state.levels / state.levels[-1])
        done = self._work_done(state.places, np.arange(len(state.places)))
        self._share_done = float(done.sum() / chains)
        self._sweeps_at_once = max(1, _SITE_UPDATES_AT_ONCE // max(model.lattice.n_sites, 256))

    def _start_chains(self, owners: np.ndarray) -> None:
        """Give this rank its chains as they are before their first sweep of the round."""
        self.owners = owners
        self.mine = np.flatnonzero(owners == self.team.rank)
        self.places = np.zeros(len(self.mine), dtype=PLACE)
        self.places["bonds"] = self.mine % 2 * self.round.levels[-1]
        self.bonds = self._chains.starts[self.mine % 2]
        self.sums = np.zeros((len(self.mine), len(self.round.levels), self._columns))
        self.histogram = np.zeros((len(self.mine), self._chains.energies), dtype=np.int64)

    def advance(self, poll: Poll) -> Requests:
        self.stopwatch.skip()
        seconds = _SECONDS_BETWEEN_MEETINGS if self.team.size > 1 else SECONDS_AT_ONCE
        meeting = time.monotonic() + seconds
        stops = len(self.round.levels)
        while len(unfinished := np.flatnonzero(self.places["stop"] < stops)):
            # One after the other, so that the rest can still go to another rank.
            furthest = unfinished[self.places["sweeps"][unfinished].argmax()]
            self._sweep(int(furthest), self._sweeps_at_once)
            if any(poll()) or time.monotonic() > meeting:
                break
        self.stopwatch.lap("draws")
        requests = self._meet(poll())
        self.stopwatch.lap("waiting")
        return requests

    def _meet(self, requests: Requests) -> Requests:
        """Hear of a stop and of every chain's progress, and even out the work that is left."""
        chains = self.settings.chains
        sweeps = np.zeros(chains, dtype=np.int64)
        sweeps[self.mine] = self.places["sweeps"]
        done = np.zeros(chains)
        done[self.mine] = self._work_done(self.places, self.mine)
        is_under_way = bool((self.places["stop"] < len(self.round.levels)).any())
        news = self.team.total(_News(requests.stop, requests.save, is_under_way, sweeps, done))

        self.finished = not news.is_under_way
        self._share_done = float(news.share_done.mean())
        self.sweeps_done = self._earlier_sweeps + int(news.sweeps.sum())
        if self.team.size > 1:
            left = 1 - news.share_done
            self._pass_on_chains(evened_out(self.owners, left, news.sweeps > 0, self.team.size))
        return Requests(news.stop, news.save)

    def _pass_on_chains(self, owners: np.ndarray) -> None:
        had = self.mine
        arrays = self._arrays()
        if np.array_equal(had, np.flatnonzero(owners == self.team.rank)):
            self.owners = owners
            return
        self._start_chains(owners)
        for now, before in zip(self._arrays(), arrays, strict=True):
            now[np.isin(self.mine, had)] = before[np.isin(had, self.mine)]

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.places, self.bonds, self.sums, self.histogram

    def _sweep(self, row: int, sweeps: int) -> None:
        state = self.round
        number = self._past.rounds if self._past else 0
        way = Way(
            self.settings.seed,
            number,
            int(self.mine[row]),
            state.levels,
            state.settling,
            state.measuring,
        )
        own = Chain(
            self.places[row : row + 1], self.bonds[row], self.sums[row], self.histogram[row]
        )
        self._chains.advance(way, own, sweeps)

    def _work_done(self, places: np.ndarray, chains: np.ndarray) -> np.ndarray:
        """By each of these chains, as a share of its round."""
        stay = self._cost * (self.round.settling + self.round.measuring)
        done = np.zeros(len(chains))
        for order, these in ((1, chains % 2 == 0), (-1, chains % 2 == 1)):
            before = np.append(0, stay[::order].cumsum())
            each = np.append(self._cost[::order], 0)
            stop = places["stop"][these]
            sweeps = places["sweeps_at_stop"][these]
            done[these] = before[stop] + each[stop] * sweeps
        return np.asarray(done / stay.sum())

    def compile(self) -> None:
        if len(self.mine):
            self._sweep(0, 0)

    @property
    def record_bytes(self) -> int:
        return self.settings.chains * (self._chains.starts[0].nbytes + 100 * len(self.round.levels))

    def progress(self) -> float:
        return self._share_done

    def record(self, history: History) -> ScanRecord:
        def collect(rows: np.ndarray) -> np.ndarray:
            return self.team.collect_rows(rows, self.owners)

        past = self._past
        way = self.round
        sums = collect(self.sums)
        histogram = collect(self.histogram)
        if past is None:
            no_sums = np.zeros_like(sums)
            no_visits = np.zeros_like(histogram)
            past = ScanRecord(
                self.model, self.settings, history, None, way.levels, no_sums, no_visits, 0
            )
        if not self.finished:
            places = (
                collect(self.places.view(np.int64).reshape(-1, PLACE.itemsize // 8))
                .view(PLACE)
                .ravel()
            )
            state = Round(
                way.levels,
                way.settling,
                way.measuring,
                places,
                collect(self.bonds),
                sums,
                histogram,
            )
            return replace(past, history=history, state=state)
        if self.team.is_root:
            earlier = np.zeros_like(sums)
            earlier[:, np.searchsorted(way.levels, past.levels)] = past.sums
            if not histogram.size:  # which could not be taken apart by level
                sweeps = earlier[0, :, VISITS] / self.settings.visits_of_a_sweep
                earlier[:, way.supersedes(sweeps, self.settings.settle)] = 0
            sums += earlier
            histogram += past.histogram
        return ScanRecord(
            self.model, self.settings, history, None, way.levels, sums, histogram, past.rounds + 1
        )

    @staticmethod
    def memory_needed(model: Potts, settings: ScanSettings, ranks: int) -> Memory:
        chains = settings.chains * (model.lattice.n_edges / 8 + 1e5)
        sampling = 40 * model.lattice.n_edges + chains / ranks
        if not model.is_plain:
            chains += settings.chains * model.lattice.n_sites
            sampling += 140 * model.lattice.n_edges + 56 * model.lattice.n_sites * model.q
        return Memory(on_rank_0=sampling + chains + 20e6, on_others=sampling)
