"""Where a scan's grid is too coarse for its spline."""

import numpy as np
from scipy import ndimage

from .levels import LN_SHARE, Levels

_MOST_LEVELS = 1025
_SURPRISING = 4.0  # errors, by which its neighbours may mispredict a level
# An interval is cut in two from an urgency of 1 on, and in four from this one.
_VERY_URGENT = 8.0
_MOST_RATIO_OF_NEIGHBOURS = 2.5  # between very unequal intervals a spline amplifies noise


def urgency_of_levels(grid: Levels, influence: np.ndarray, error: float) -> np.ndarray:
    """Above 1 where any curve bends by more than its noise, or ln s by enough to spoil `error`.

    `influence` is how much an error of 1 in ln G, arising at that level, changes ln Z.
    """
    if grid.has_every_level:
        return np.zeros(len(grid.levels))
    urgencies = []
    for curve in range(len(grid.curves)):
        miss, noise, between_directions = _misses(grid, curve)
        # Where rare events have not yet been seen, the noise seems to be 0.
        noise = np.maximum(ndimage.maximum_filter1d(noise, 3), np.median(noise) / 10) + 1e-12
        # A jump that only one direction makes is lag, which no finer grid would mend.
        surprise = miss / np.hypot(noise, between_directions * (grid.lag > 0))
        if grid.flanks:  # between two phases the curves jump, however fine the grid
            surprise[grid.slow] = 0
        urgencies.append(np.sqrt(np.nan_to_num(surprise) / _SURPRISING))
        if curve == LN_SHARE:
            harm = (
                np.maximum(miss - 2 * noise, 0)
                * grid.widths
                * ndimage.maximum_filter1d(influence, 3)
            )
            urgencies.append(harm / error)
    return np.asarray(np.max(urgencies, axis=0))


def finer_levels(levels: np.ndarray, urgency: np.ndarray, most_new: int) -> np.ndarray:
    """The grid with about so many more levels at most, the most urgent first."""
    of_interval, gaps = np.maximum(urgency[1:], urgency[:-1]), np.diff(levels)
    places = np.concatenate([levels[:-1] + gaps * quarters // 4 for quarters in (2, 1, 3)])
    need = np.concatenate([of_interval, *[of_interval / _VERY_URGENT] * 2])
    need[np.isin(places, levels)] = 0
    chosen = np.argsort(-need, kind="stable")[: max(0, min(most_new, _MOST_LEVELS - len(levels)))]
    return _graded(np.union1d(levels, places[chosen[need[chosen] > 1]]))


def _graded(levels: np.ndarray) -> np.ndarray:
    while True:
        gaps = np.diff(levels)
        is_long = gaps > _MOST_RATIO_OF_NEIGHBOURS * ndimage.minimum_filter1d(gaps, 3)
        if not is_long.any():
            return levels
        levels = np.union1d(levels, (levels[:-1] + gaps // 2)[is_long])


def _misses(grid: Levels, curve: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By how much the other half of the grid misses each level, with its noise and its lag."""
    half_lag = np.diff(grid.by_direction[:, curve], axis=0) / 2
    values = np.vstack([grid.curves[curve], half_lag, grid.noise[:, curve]])
    misses = np.zeros_like(values)
    for first in (0, 1):
        kept = grid.every_second(first)
        left_out = np.setdiff1d(np.arange(len(grid.levels)), kept)
        predicted = grid.interpolate(values, grid.levels[left_out], curve, kept)
        misses[:, left_out] = values[:, left_out] - predicted
    miss, between_directions, *noise = np.abs(misses)
    return miss, np.linalg.norm(noise, axis=0), between_directions
