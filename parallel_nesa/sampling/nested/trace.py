"""The paper's experiment on the autocorrelation of D."""

import numpy as np

from parallel_nesa.kernels.moves.sweep import Threshold
from parallel_nesa.kernels.moves.sweeper import make_sweeper
from parallel_nesa.kernels.steps.trace import trace_bonds
from parallel_nesa.model.potts import Potts

# The paper's L and 2N, and the longest lag.
_REPEATS = 100
_SWEEPS = 200
_LAGS = 20


def correlations_of_bonds(model: Potts, starts: int, seed: int) -> np.ndarray:
    """ρ(m) for each of `starts` bond sets, each the worst that the one before led to."""
    sweeper = make_sweeper(model)
    series = np.empty((_REPEATS, _SWEEPS), dtype=np.int64)
    bonds = np.zeros_like(sweeper.all_edges)
    margin = trace_bonds(sweeper, bonds, 0, Threshold(False, -1, 1.0), (seed, -1, 0), series[0])
    count = int(series[0, -1])
    rho = np.empty((starts, _LAGS + 1))
    for start in range(starts):
        ends = np.tile(bonds, (_REPEATS, 1))
        margins = np.array(
            [
                trace_bonds(
                    sweeper,
                    ends[at],
                    count,
                    Threshold(False, count, margin),
                    (seed, start, at),
                    series[at],
                )
                for at in range(_REPEATS)
            ]
        )
        change = series - series.mean()
        length = _SWEEPS - _LAGS
        rho[start] = [
            np.mean(change[:, :length] * change[:, m : m + length]) for m in range(_LAGS + 1)
        ]
        worst = np.lexsort((-margins, series[:, -1]))[0]
        bonds = ends[worst]
        count = int(series[worst, -1])
        margin = float(margins[worst])
    return rho / rho[:, :1]
