"""How quickly n, the slow variable, forgets the parent of a draw."""

from collections.abc import Sequence

import numpy as np

from parallel_nesa.records.nested import PAIRS, SQUARED_CHANGES, NestedRecord
from parallel_nesa.records.record import VISITS
from parallel_nesa.tables.table import Table

from .levels import level_variance

_SLOWEST_DECAY = 0.998
_FEWEST_FLIPS = 200


def autocorrelation(records: Sequence[NestedRecord], sums: np.ndarray) -> Table:
    """Along the run: τ_int of n in sweeps, and the correlation left at the end of a draw.

    Both are NaN where the run cannot tell.
    """
    bins = len(records[0].variogram)
    lags = max(record.variogram.shape[1] for record in records)
    variogram = np.zeros((bins, lags, 2))
    for record in records:
        variogram[:, : record.variogram.shape[1]] += record.variogram
    visits = sums[VISITS]
    place = np.arange(len(visits)) * bins // len(visits)
    variance = np.bincount(place, visits * level_variance(sums)) / np.bincount(place, visits + 1e-9)
    tau, with_parent = np.array([_decay(*pair) for pair in zip(variogram, variance, strict=True)]).T
    # Next to the ground state, n changes only by a rare flipped spin: too rare to time.
    lattice = records[0].model.lattice
    flips = variogram[:, 0, PAIRS] * variance / lattice.mean_neighbours**2
    tau[flips < _FEWEST_FLIPS] = with_parent[flips < _FEWEST_FLIPS] = np.nan
    fraction = np.bincount(place, np.linspace(0, 1, len(visits))) / np.bincount(place)
    return Table(bond_fraction=fraction, tau_int=tau, memory=with_parent)


def _decay(variogram: np.ndarray, variance: float) -> tuple[float, float]:
    """Sum the correlations while they stand out of the noise, and add a geometric tail."""
    pairs = np.maximum(variogram[1:, PAIRS], 1)
    squares = variogram[1:, SQUARED_CHANGES]
    if len(pairs) == 0 or variance <= 0:
        return np.nan, np.nan
    rho = 1 - squares / pairs / (2 * variance)
    clear = np.logical_and.accumulate(rho > 3 * np.sqrt(2 / pairs))
    kept = rho[clear]
    if len(kept) == 0:
        return 0.5, 0.0
    # The first lag also loses the noise of the colouring, so the decay is taken from there on.
    decay = kept[0] if len(kept) == 1 else (kept[-1] / kept[0]) ** (1 / (len(kept) - 1))
    decay = min(decay, _SLOWEST_DECAY)
    tau = 0.5 + kept.sum() + kept[-1] * decay / (1 - decay)
    return tau, kept[-1] * decay ** (len(rho) + 1 - len(kept))
