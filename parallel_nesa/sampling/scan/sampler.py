"""One round of a scan. Its pieces are independent, so ranks meet only now and then."""

import itertools
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.steps.scan import Way
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.pieces import sizes_of
from parallel_nesa.records.record import VISITS, History
from parallel_nesa.records.scan import LAST_STOP, Round, ScanRecord, ScanSettings
from parallel_nesa.sampling.machinery.driver import new_history
from parallel_nesa.sampling.machinery.memory import Memory
from parallel_nesa.sampling.machinery.sampler import SECONDS_AT_ONCE, Poll, Requests, Stopwatch
from parallel_nesa.sampling.machinery.team import Team

from .balance import evened_out, first_owners
from .chains import BondChains, MarkChains, Work
from .route import ENDED, Route

_SITE_UPDATES_AT_ONCE = 2**19  # about a millisecond
SECONDS_BETWEEN_MEETINGS = 0.25
_ALL_BUT_DONE = 0.999


class _News(NamedTuple):
    """What the ranks tell each other when they meet."""

    stop: bool
    save: bool
    sweeps: np.ndarray  # by rank, since this sampler was made
    share_done: np.ndarray  # by piece


class ScanSampler:
    def __init__(
        self, model: Potts, settings: ScanSettings, team: Team, past: ScanRecord | None = None
    ) -> None:
        self.model = model
        self.settings = settings
        self.team = team
        self.stopwatch = Stopwatch()
        past = past or ScanRecord.unbegun(model, settings, new_history(Team()))
        stored = past.state
        assert stored is not None
        self._past = replace(past, state=None)  # which frees the stored bonds
        self._chains = (
            BondChains(model, settings.moves, settings.correlation_length)
            if model.is_plain
            else MarkChains(model, settings.moves)
        )
        plan = replace(stored, bonds=ENDED, sums=ENDED, histogram=ENDED)
        # A file from before an average was added goes on without it.
        self._route = Route(plan, settings, past.rounds, self._chains, past.sums.shape[-1])

        sizes = sizes_of(model, plan.levels, plan.settling + plan.measuring, plan.shares)
        self.sizes = sizes.repeat(settings.chains)

        self._begun: dict[int, Work] = {}  # of this rank's pieces
        self._under_way: dict[int, Way] = {}
        self._share_done = np.zeros(self._route.count)  # 0 for the pieces of other ranks
        self._histogram = np.zeros((settings.chains, past.histogram.shape[-1]), dtype=np.int64)
        self._deal(stored)

        self.finished = False
        self.sweeps_done = self._earlier_sweeps = past.history.sweeps_done
        self._own_sweeps = 0
        self._sweeps_at_once = max(1, _SITE_UPDATES_AT_ONCE // max(model.lattice.n_sites, 256))
        self._meet(Requests(False, False))

    def _deal(self, stored: Round) -> None:
        """Give this rank its pieces, as far as they had come."""
        has_begun = np.zeros(self._route.count, dtype=bool)
        has_ended = has_begun.copy()
        if len(stored.places):
            has_begun = stored.places["sweeps"] > 0
            has_ended = stored.places["stop"] == LAST_STOP
        self.owners = first_owners(has_begun & ~has_ended, ~has_begun, self.team.size)
        if not has_begun.any():
            return
        hands: list[dict[int, Work]] = [{} for _ in range(self.team.size)]
        if self.team.is_root:
            self._histogram += stored.histogram
            for piece, work in self._route.unpacked(stored).items():
                hands[self.owners[piece]][piece] = work
        self._begun = self.team.deal(hands)
        for piece in self._begun:
            if has_ended[piece]:
                self._share_done[piece] = 1
            else:
                self._under_way[piece] = self._route.way(piece)
                self._note_progress(piece)

    def advance(self, poll: Poll) -> Requests:
        self.stopwatch.skip()
        seconds = SECONDS_BETWEEN_MEETINGS if self.team.size > 1 else SECONDS_AT_ONCE
        meeting = time.monotonic() + seconds
        while (piece := self._next_piece()) is not None:
            self._sweep(piece)
            if any(poll()) or time.monotonic() > meeting:
                break
        self.stopwatch.lap("draws")
        requests = self._meet(poll())
        self.stopwatch.lap("waiting")
        return requests

    def _next_piece(self) -> int | None:
        """One after the other, so that the rest can still go to another rank."""
        if not self._under_way:
            waiting = np.flatnonzero((self.owners == self.team.rank) & (self._share_done == 0))
            if len(waiting) == 0:
                return None
            piece = int(waiting[0])
            self._begun[piece] = self._route.start(piece)
            self._under_way[piece] = self._route.way(piece)
        return next(iter(self._under_way))

    def _sweep(self, piece: int) -> None:
        work = self._begun[piece]
        histogram = self._histogram[piece % self.settings.chains]
        before = int(work.place["sweeps"][0])
        self._chains.advance(self._under_way[piece], work, histogram, self._sweeps_at_once)
        self._own_sweeps += int(work.place["sweeps"][0]) - before
        self._note_progress(piece)

    def _note_progress(self, piece: int) -> None:
        way = self._under_way[piece]
        work = self._begun[piece]
        if work.place["stop"][0] < len(way.levels):
            share = work.place["sweeps"][0] / (way.settling.sum() + way.measuring.sum())
            self._share_done[piece] = min(share, _ALL_BUT_DONE)
            return
        work.place["stop"] = LAST_STOP
        self._begun[piece] = work._replace(state=ENDED)
        self._share_done[piece] = 1
        del self._under_way[piece]

    def _meet(self, requests: Requests) -> Requests:
        """Hear of a stop and of every piece's progress, and even out the work that is left."""
        team = self.team
        sweeps = np.zeros(team.size, dtype=np.int64)
        sweeps[team.rank] = self._own_sweeps
        own = _News(requests.stop, requests.save, sweeps, self._share_done)
        news = team.total(own, is_rare=True)

        self.finished = bool((news.share_done == 1).all())
        self._progress = float(np.average(news.share_done, weights=self.sizes))
        self._sweeps_by_rank = news.sweeps
        self.sweeps_done = self._earlier_sweeps + int(news.sweeps.sum())
        if team.size > 1:
            left = (1 - news.share_done) * self.sizes
            self.owners = evened_out(self.owners, left, news.share_done > 0, team.size)
        return Requests(news.stop, news.save)

    def compile(self) -> None:
        self._chains.advance(self._route.way(0), self._route.start(0), self._histogram[0], 0)

    @property
    def record_bytes(self) -> int:
        under_way = min(self.team.size, self._route.count)
        sums = 100 * self.settings.chains * np.count_nonzero(self._route.plan.shares)
        return int(under_way * self._chains.start(False).nbytes + sums)

    def progress(self) -> float:
        return self._progress

    def record(self, history: History) -> ScanRecord:
        begun = {}
        for hand in self.team.gather_on_root(self._begun):
            begun.update(hand)
        histogram = self._histogram.copy()
        self.team.add_up_on_root(histogram)
        state = self._route.packed(begun, histogram)
        sums = self._route.by_level(state.sums)
        past = self._past
        counts = (past.history.sweeps_by_rank, self._sweeps_by_rank.tolist())
        by_rank = [sum(pair) for pair in itertools.zip_longest(*counts, fillvalue=0)]
        history = replace(history, sweeps_by_rank=by_rank)
        if not self.finished:
            return replace(past, history=history, state=state)
        if self.team.is_root:
            sums += self._earlier_sums(past, state)
            histogram += past.histogram
        return ScanRecord(
            self.model, self.settings, history, None, state.levels, sums, histogram, past.rounds + 1
        )

    def _earlier_sums(self, past: ScanRecord, state: Round) -> np.ndarray:
        """On this round's grid, without those that it supersedes."""
        earlier = np.zeros((len(past.sums), len(state.levels), past.sums.shape[-1]))
        earlier[:, np.searchsorted(state.levels, past.levels)] = past.sums
        if not past.histogram.size:  # which could not be taken apart by level
            sweeps = earlier[0, :, VISITS] / self.settings.visits_of_a_sweep
            earlier[:, state.supersedes(sweeps, self.model, self.settings.settle)] = 0
        return earlier

    @staticmethod
    def memory_needed(model: Potts, settings: ScanSettings, ranks: int) -> Memory:
        lattice = model.lattice
        state = lattice.n_edges / 8
        sampling = 40 * lattice.n_edges + 200 * lattice.n_sites * settings.correlation_length
        if not model.is_plain:
            state = lattice.n_sites
            sampling += 140 * lattice.n_edges + 72 * lattice.n_sites * model.q
        # At a checkpoint, rank 0 has each rank's state as it arrived, and in one array.
        checkpoint = 2 * ranks * state + 1e5 * settings.chains
        return Memory(on_rank_0=sampling + state + checkpoint + 20e6, on_others=sampling + state)
