"""Where a scan's grid is too coarse for its spline."""

import numpy as np
from scipy import ndimage

from .levels import Levels

_MOST_LEVELS = 1025
# A level is surprising if its neighbours mispredict it by this many errors, and if by the second
# many, its intervals are cut in four.
_SURPRISING, _STARTLING = 4.0, 60.0


def finer_levels(grid: Levels, most_new: int) -> np.ndarray:
    """The grid with more levels where any curve bends too sharply, the worst places first."""
    levels = grid.levels
    if grid.has_every_level:
        return levels
    surprise = np.max([_surprise(grid, curve) for curve in range(len(grid.curves))], axis=0)
    of_interval = np.maximum(surprise[1:], surprise[:-1])
    starts, gaps = levels[:-1], np.diff(levels)
    places = np.concatenate([starts + gaps * quarters // 4 for quarters in (2, 1, 3)])
    urgency = np.concatenate([of_interval / _SURPRISING, *[of_interval / _STARTLING] * 2])
    urgency[np.isin(places, levels)] = 0
    chosen = np.argsort(-urgency, kind="stable")[
        : max(0, min(most_new, _MOST_LEVELS - len(levels)))
    ]
    return np.union1d(levels, places[chosen[urgency[chosen] > 1]])


def _surprise(grid: Levels, curve: int) -> np.ndarray:
    """By how many errors the other half of the grid misses each level."""
    half_lag = np.diff(grid.by_direction[:, curve], axis=0) / 2
    values = np.vstack([grid.curves[curve], half_lag, grid.noise[:, curve]])
    miss = np.zeros_like(values)
    for first in (0, 1):
        kept = grid.every_second(first)
        left_out = np.setdiff1d(np.arange(len(grid.levels)), kept)
        predicted = grid.interpolate(values, grid.levels[left_out], curve, kept)
        miss[:, left_out] = values[:, left_out] - predicted
    # A jump that only one direction makes is lag, which no finer grid would mend.
    error = np.hypot(np.linalg.norm(miss[2:], axis=0), miss[1] * (grid.lag > 0))
    # Where rare events have not yet been seen, the error seems to be 0.
    error = np.maximum(ndimage.maximum_filter1d(error, 3), np.median(error) / 10) + 1e-12
    return np.nan_to_num(np.abs(miss[0]) / error)
