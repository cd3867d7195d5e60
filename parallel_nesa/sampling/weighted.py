"""Chains at a fixed temperature, of a model with a field or unequal couplings."""

import numpy as np

from parallel_nesa.kernels.moves.weighted.sweeper import make_weighted_sweeper, padded
from parallel_nesa.kernels.steps.weighted import run_weighted_canonical
from parallel_nesa.model.observables import AVERAGES
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.record import VISITS
from parallel_nesa.records.scan import FIELD, FIRST_AVERAGE, RAW_ENERGY

from .machinery.team import Team

_SITE_UPDATES_PER_BLOCK = 2**21  # about a fifth of a second, between two looks at Ctrl-C


class WeightedChains:
    def __init__(self, model: Potts, seed: int, team: Team) -> None:
        """Collective, so that only one rank compiles."""
        self._sweeper = make_weighted_sweeper(model)
        self._starts = padded(model.hot_spins), padded(model.cold_spins)
        self._seed = seed
        team.root_first(lambda: self.run(self.start(0), 0.0, (0, 0, 0), 1))

    def start(self, chain: int) -> np.ndarray:
        """Odd chains start ordered."""
        return self._starts[chain % 2].copy()

    def run(
        self,
        spins: np.ndarray,
        beta: float,
        label: tuple[int, int, int],
        sweeps: int,
        chances: np.ndarray | None = None,
    ) -> np.ndarray:
        """The averages over so many sweeps. `label` is (chain, temperature, sweeps before these).

        Each sweep adds the chances of each site's colours to `chances`.
        """
        chain, temperature, before = label
        sums = np.zeros(FIRST_AVERAGE + len(AVERAGES) - FIELD)
        chances = self._sweeper.no_chances if chances is None else chances
        length = max(1, _SITE_UPDATES_PER_BLOCK // self._sweeper.sites)
        for start in range(0, sweeps, length):
            block = (self._seed, chain, temperature, before + start)
            count = min(length, sweeps - start)
            run_weighted_canonical(self._sweeper, spins, beta, block, count, sums, chances)
        return np.asarray(sums[FIRST_AVERAGE:RAW_ENERGY] / max(1, sums[VISITS]))
