"""The pieces of one round: the way of each, and where its work stands in the stored arrays."""

from dataclasses import replace

import numpy as np

from parallel_nesa.kernels.steps.scan import Way
from parallel_nesa.records.pieces import Piece, piece_of
from parallel_nesa.records.scan import LAST_STOP, PLACE, Round, ScanSettings

from .chains import BondChains, MarkChains, Work

ENDED = np.empty(0, dtype=np.int64)  # the state of a piece that needs none any more


class Route:
    def __init__(
        self,
        plan: Round,
        settings: ScanSettings,
        round_number: int,
        chains: BondChains | MarkChains,
        columns: int,
    ) -> None:
        self.plan = plan
        self.count = settings.chains * len(plan.shares)
        self._settings = settings
        self._round_number = round_number
        self._chains = chains
        self._columns = columns
        self._first_rows = np.append(0, np.count_nonzero(plan.shares, axis=1).cumsum())

    def way(self, piece: int) -> Way:
        plan = self.plan
        whole = Piece(plan.levels, plan.settling, plan.measuring, first=0)
        number = piece // self._settings.chains
        own = piece_of(whole, plan.shares, number, piece % 2 == 1, self._settings.settle)
        return Way(self._settings.seed, self._round_number, piece, *own)

    def start(self, piece: int) -> Work:
        place = np.zeros(1, dtype=PLACE)
        place["bonds"] = piece % 2 * self.plan.levels[-1]
        rows = self._rows(piece)[1]
        sums = np.zeros((rows.stop - rows.start, self._columns))
        return Work(place, self._chains.start(piece % 2 == 1), sums)

    def unpacked(self, stored: Round) -> dict[int, Work]:
        """The work of each piece that has begun."""
        states = iter(stored.bonds)
        return {
            piece: Work(
                stored.places[piece : piece + 1].copy(),
                ENDED if stored.places["stop"][piece] == LAST_STOP else next(states).copy(),
                stored.sums[self._rows(piece)].copy(),
            )
            for piece in np.flatnonzero(stored.places["sweeps"]).tolist()
        }

    def packed(self, begun: dict[int, Work], histogram: np.ndarray) -> Round:
        """The reverse of `unpacked`."""
        places = np.zeros(self.count, dtype=PLACE)
        sums = np.zeros((self._settings.chains, self._first_rows[-1], self._columns))
        for piece, work in begun.items():
            places[piece] = work.place[0]
            sums[self._rows(piece)] = work.sums
        states = [begun[piece].state for piece in sorted(begun) if len(begun[piece].state)]
        bonds = np.array(states, dtype=np.int64)
        return replace(self.plan, places=places, bonds=bonds, sums=sums, histogram=histogram)

    def by_level(self, sums: np.ndarray) -> np.ndarray:
        """The sums of each chain's pieces, added up in their order."""
        whole = np.zeros((len(sums), len(self.plan.levels), self._columns))
        np.add.at(whole.swapaxes(0, 1), np.nonzero(self.plan.shares)[1], sums.swapaxes(0, 1))
        return whole

    def _rows(self, piece: int) -> tuple[int, slice]:
        number, chain = divmod(piece, self._settings.chains)
        return chain, slice(*self._first_rows[number : number + 2])
