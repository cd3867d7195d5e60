"""The two kinds of chain that a scan runs. The state of either is a row of words."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.sweeper import make_sweeper
from parallel_nesa.kernels.moves.waves import NO_WAVES, make_waves
from parallel_nesa.kernels.steps.scan import Way, advance_chain
from parallel_nesa.model.potts import Potts


class Work(NamedTuple):
    """How far one piece has come."""

    place: np.ndarray  # of one row
    state: np.ndarray  # empty once it has ended
    sums: np.ndarray


class BondChains:
    """Of the plain model. A state is a bond set."""

    def __init__(self, model: Potts, moves: str, has_waves: bool = False) -> None:
        self._sweeper = make_sweeper(model, moves)
        self._waves = make_waves(model.lattice) if has_waves else NO_WAVES

    def start(self, is_down: bool) -> np.ndarray:
        return is_down * self._sweeper.all_edges

    def advance(self, way: Way, work: Work, histogram: np.ndarray, sweeps: int) -> None:
        advance_chain(self._sweeper, self._waves, way, *work, histogram, sweeps)

    def spins(self, work: Work) -> np.ndarray:
        """Those of the last sweep, by site."""
        sweeper = self._sweeper
        is_site = np.unpackbits(sweeper.is_site.view(np.uint8), bitorder="little")
        return np.asarray(sweeper.padded_spins[sweeper.room + np.flatnonzero(is_site)])


class MarkChains:
    """Of a model with a field or couplings. A state is its spins."""

    def __init__(self, model: Potts, moves: str) -> None:
        from parallel_nesa.kernels.moves.weighted.sweeper import make_weighted_sweeper, padded

        self._sweeper = make_weighted_sweeper(model, moves)
        self._starts = padded(model.hot_spins), padded(model.cold_spins)

    def start(self, is_down: bool) -> np.ndarray:
        return self._starts[is_down].copy().view(np.int64)

    def advance(self, way: Way, work: Work, histogram: np.ndarray, sweeps: int) -> None:
        from parallel_nesa.kernels.steps.weighted import advance_weighted_chain

        spins = work.state.view(np.uint8)
        advance_weighted_chain(self._sweeper, way, work.place, spins, work.sums, sweeps)

    def spins(self, work: Work) -> np.ndarray:
        return work.state.view(np.uint8)[: self._sweeper.sites]
