"""Which levels to add to the grid."""

import numpy as np
from scipy import ndimage, optimize

from parallel_nesa.analysis.estimate import student_limit
from parallel_nesa.analysis.scan.curves import LN_SHARE
from parallel_nesa.analysis.scan.pipeline import ScanResult

# No graph of the calibration needed half as many. The limit bounds the file and the planning.
_MOST_LEVELS = 1025
# A spline's error falls 16-fold with each halving, so beyond this one halving will not do.
VERY_COARSE = 16.0
# Between more unequal intervals, a spline amplifies noise.
_MOST_RATIO_OF_NEIGHBOURS = 2.5
_ENOUGH_CHAINS = 8


def coarseness(result: ScanResult) -> np.ndarray:
    """By interval, the largest ratio of a curve's unresolved error to its noise.

    It is scaled by the weight that the interval has at any β. Between two phases the curves jump
    however fine the grid is, but no temperature sees that.
    """
    (scan,) = result.pool.scans
    # Without a closure the whole lag is an error, and more levels would only shorten the stays.
    errors = scan.errors if result.ladder.is_closed else np.hypot(scan.errors, scan.lag)
    noise = np.maximum(errors[:, 1:], errors[:, :-1])
    # With fewer chains the noise is so uncertain that false alarms would refine without end.
    noise *= max(1, student_limit(len(scan.scatter) - 2) / student_limit(_ENOUGH_CHAINS - 2))
    ratio = np.nanmax(result.unresolved.size / (noise + 1e-30), axis=0)
    ratio *= result.is_in_use(scan.levels)[1:]
    if not ratio.any():
        return np.asarray(ratio)
    levels = result.mesh.levels
    ladders = (result.best.ln_g, *result.grid.climbs.ln_g)
    depth = np.min([_depth_below_envelope(levels, ln_g) for ln_g in ladders], axis=0)
    starts = np.searchsorted(levels, scan.levels[:-1])
    return np.asarray(ratio * np.exp(-np.minimum.reduceat(depth, starts)))


def unresolved_in_ln_g(result: ScanResult) -> np.ndarray:
    """By interval, the error that it passes on to all the levels above it."""
    unresolved = result.unresolved
    return np.asarray(unresolved.size[LN_SHARE] * np.diff(unresolved.bounds))


def finer_levels(levels: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """The grid with each interval cut in two if it is `coarse` above 1, or in four if far above."""
    gaps = np.diff(levels)
    places = np.concatenate([levels[:-1] + gaps * quarters // 4 for quarters in (2, 1, 3)])
    need = np.concatenate([coarse, coarse / VERY_COARSE, coarse / VERY_COARSE])
    need[np.isin(places, levels)] = 0
    chosen = np.argsort(-need, kind="stable")[: max(0, _MOST_LEVELS - len(levels))]
    chosen = chosen[need[chosen] > 1]
    return _graded(np.union1d(levels, places[chosen])) if len(chosen) else levels


def _graded(levels: np.ndarray) -> np.ndarray:
    while True:
        gaps = np.diff(levels)
        is_long = gaps > _MOST_RATIO_OF_NEIGHBOURS * ndimage.minimum_filter1d(gaps, 3)
        is_long &= gaps > 3  # that would be cut into 1 and 2, and so make the next one too long
        if not is_long.any():
            return levels
        levels = np.union1d(levels, (levels[:-1] + gaps // 2)[is_long])


def _depth_below_envelope(levels: np.ndarray, ln_g: np.ndarray) -> np.ndarray:
    """By how much ln P(D) stays below its peak, at the β that suits D best."""
    steps = np.diff(levels)
    slopes = np.diff(ln_g) / steps
    concave = optimize.isotonic_regression(slopes, weights=steps, increasing=False).x
    return np.append(0, np.cumsum((concave - slopes) * steps))
