"""The two kinds of chain that a scan runs. The state of either is a row of words."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.sweeper import make_sweeper
from parallel_nesa.kernels.steps.scan import Way, advance_chain
from parallel_nesa.model.observables import AVERAGES
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.scan import FIELD, FIRST_AVERAGE, MOST_EDGES_FOR_EVERY_LEVEL


class Chain(NamedTuple):
    """One chain's part of the arrays of a round."""

    place: np.ndarray
    state: np.ndarray
    sums: np.ndarray
    histogram: np.ndarray


class BondChains:
    """Of the plain model. A state is a bond set."""

    columns = FIRST_AVERAGE + len(AVERAGES)

    def __init__(self, model: Potts, moves: str) -> None:
        edges = model.lattice.n_edges
        self._sweeper = make_sweeper(model, moves)
        self.starts = np.outer([0, 1], self._sweeper.all_edges)  # by direction
        self.energies = edges + 1 if edges <= MOST_EDGES_FOR_EVERY_LEVEL else 0

    def advance(self, way: Way, chain: Chain, sweeps: int) -> None:
        advance_chain(self._sweeper, way, *chain, sweeps)


class MarkChains:
    """Of a model with a field or couplings. A state is its spins."""

    columns = BondChains.columns - FIELD
    energies = 0

    def __init__(self, model: Potts, moves: str) -> None:
        from parallel_nesa.kernels.moves.weighted.sweeper import make_weighted_sweeper, padded

        self._sweeper = make_weighted_sweeper(model, moves)
        self.starts = np.array([padded(model.hot_spins), padded(model.cold_spins)]).view(np.int64)

    def advance(self, way: Way, chain: Chain, sweeps: int) -> None:
        from parallel_nesa.kernels.steps.weighted import advance_weighted_chain

        spins = chain.state.view(np.uint8)
        advance_weighted_chain(self._sweeper, way, chain.place, spins, chain.sums, sweeps)
