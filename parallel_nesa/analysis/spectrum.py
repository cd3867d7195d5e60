"""A density of states with per-level means, and its canonical averages at any β."""

import math
from dataclasses import dataclass

import numpy as np

from parallel_nesa.model.ladder import LevelWeights
from parallel_nesa.model.observables import Ensemble
from parallel_nesa.model.potts import Potts

LN_2 = math.log(2)

_BLOCK = 32
# Levels this far below the largest weight, in its logarithm, add less than rounding does.
_NEGLIGIBLE = 32.0


class Counts:
    """The logarithm of the number of states at levels from 0 to Np.

    Where there are not all `levels`, each count includes those of the `widths` that it stands for.
    """

    def __init__(
        self,
        ln_count: np.ndarray,
        weights: LevelWeights,
        levels: np.ndarray | None = None,
        widths: np.ndarray | None = None,
    ) -> None:
        self.ln_count = ln_count
        self.weights = weights
        self._levels = levels
        self._widths = widths
        starts = np.arange(0, len(ln_count), _BLOCK)
        self._block_max = np.maximum.reduceat(ln_count, starts)
        self._starts = (starts if levels is None else levels[starts]).astype(float)
        self._longest_block = np.diff(self._starts, append=weights.top + 1).max()

    def levels(self, window: slice) -> np.ndarray:
        return (
            np.arange(window.start, window.stop) if self._levels is None else self._levels[window]
        )

    def widths(self, window: slice) -> np.ndarray:
        """How many levels each one stands for."""
        return np.ones(window.stop - window.start) if self._widths is None else self._widths[window]

    def distribution(self, beta: float) -> tuple[float, slice, np.ndarray]:
        """ln Z, the entries that matter, and their probabilities."""
        slope = self.weights.slope(beta)
        window = self._window(slope)
        levels = self.levels(window)
        # Counting from the heavy end, nothing cancels.
        origin = levels[-1 if slope > 0 else 0]
        weight = (levels - origin) * slope
        weight += self.ln_count[window]
        largest = weight.max()
        weight -= largest
        total = np.exp(weight, out=weight).sum()
        weight *= 1 / total
        at_origin = float(self.weights.ln_weight(origin, beta))
        return at_origin + largest + math.log(total), window, weight

    def _window(self, slope: float) -> slice:
        bound = self._block_max + slope * self._starts
        kept = (bound >= bound.max() - _NEGLIGIBLE - abs(slope) * self._longest_block).nonzero()[0]
        return slice(kept[0] * _BLOCK, min((kept[-1] + 1) * _BLOCK, len(self.ln_count)))


@dataclass(frozen=True)
class Spectrum:
    model: Potts
    counts: Counts
    means: np.ndarray  # one of the AVERAGES, level
    hot_counts: Counts | None = None  # takes over below β = ln 2

    def distribution(self, beta: float) -> tuple[float, slice, np.ndarray]:
        counts = self.hot_counts if self.hot_counts and beta < LN_2 else self.counts
        return counts.distribution(beta)

    def ensemble(self, betas: np.ndarray) -> Ensemble:
        ln_z = np.empty(len(betas))
        means = np.empty((len(self.means), len(betas)))
        for column, beta in enumerate(betas.tolist()):
            ln_z[column], window, probability = self.distribution(beta)
            means[:, column] = self.means[:, window] @ probability
        return Ensemble(betas, self.model, ln_z, means)


def fill_gaps(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Interpolate each row, in place, at the levels that are not `known`."""
    if known.any() and not known.all():
        have = np.flatnonzero(known)
        lack = np.flatnonzero(~known)
        for row in np.atleast_2d(rows):
            row[lack] = np.interp(lack, have, row[have])
    return rows
