"""A density of states with per-level means, and its canonical averages at any β."""

import math
from dataclasses import dataclass

import numpy as np

LN_2 = math.log(2)

_BLOCK = 32
# Levels this far below the largest weight, in its logarithm, add less than rounding does.
_NEGLIGIBLE = 32.0


class Counts:
    """The logarithm of the number of states at each level from 0 to Np."""

    def __init__(self, ln_count: np.ndarray, of_bonds: bool) -> None:
        self.ln_count = ln_count
        self.of_bonds = of_bonds  # a level is D; otherwise it is n
        starts = np.arange(0, len(ln_count), _BLOCK)
        self._starts, self._block_max = starts.astype(float), np.maximum.reduceat(ln_count, starts)

    def distribution(self, beta: float) -> tuple[float, slice, np.ndarray]:
        """ln Z, the levels that matter, and their probabilities."""
        # A level weighs p^level e^(−β (Np − level)). Counting from the heavy end, nothing cancels.
        ln_p = math.log(max(-math.expm1(-beta), 1e-300)) if self.of_bonds else 0.0
        window = self._window(ln_p + beta)
        origin = window.stop - 1 if ln_p + beta > 0 else window.start
        weight = np.arange(window.start - origin, window.stop - origin, dtype=float)
        weight *= ln_p + beta
        weight += self.ln_count[window]
        largest = weight.max()
        weight -= largest
        total = np.exp(weight, out=weight).sum()
        weight *= 1 / total
        at_origin = origin * ln_p - beta * (len(self.ln_count) - 1 - origin)
        return at_origin + largest + math.log(total), window, weight

    def _window(self, slope: float) -> slice:
        bound = self._block_max + slope * self._starts
        kept = (bound >= bound.max() - _NEGLIGIBLE - abs(slope) * _BLOCK).nonzero()[0]
        return slice(kept[0] * _BLOCK, min((kept[-1] + 1) * _BLOCK, len(self.ln_count)))


@dataclass(frozen=True)
class Spectrum:
    counts: Counts
    means: np.ndarray  # (H, H², m, m², m⁴), level
    hot_counts: Counts | None = None  # takes over below β = ln 2

    def distribution(self, beta: float) -> tuple[float, slice, np.ndarray]:
        counts = self.hot_counts if self.hot_counts and beta < LN_2 else self.counts
        return counts.distribution(beta)

    def moments(self, betas: np.ndarray) -> np.ndarray:
        """ln Z and the averages of the five `means`, each over β."""
        moments = np.empty((6, len(betas)))
        for column, beta in enumerate(betas.tolist()):
            moments[0, column], window, probability = self.distribution(beta)
            moments[1:, column] = self.means[:, window] @ probability
        return moments


def fill_gaps(rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Interpolate each row, in place, at the levels that are not `known`."""
    if known.any() and not known.all():
        have, lack = np.flatnonzero(known), np.flatnonzero(~known)
        for row in np.atleast_2d(rows):
            row[lack] = np.interp(lack, have, row[have])
    return rows
