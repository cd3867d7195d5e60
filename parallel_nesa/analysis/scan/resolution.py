"""What the grid has not resolved: by how much each curve may be off within each interval.

Each interval is judged by itself and against its own noise, so that nothing can cancel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from parallel_nesa.model.marks import ScanLadder

from .curves import LN_SHARE, VARIANCE
from .interpolating import Pool, spline, up_to_the_top
from .measuring import Measured
from .mesh import Mesh

# In errors. A false alarm of the slopes costs more, as on a large lattice they are far noisier
# than the values.
_SIGNIFICANT_MISS = 3.0
_SIGNIFICANT_SLOPE = 4.0
# The whole grid has 1/16 of the error of half the grid on a smooth curve, and ½ of it at a step.
_WHOLE_OVER_HALF = 1 / 4


@dataclass(frozen=True)
class Unresolved:
    bounds: np.ndarray  # of the intervals: the levels that all scans have
    size: np.ndarray  # curve, interval: the error in its middle
    interval: np.ndarray  # that of each D of the mesh
    shape: np.ndarray  # at each D of the mesh: from 0 at a level to 1 between two

    @property
    def on_mesh(self) -> np.ndarray:
        return np.asarray(self.size[:, self.interval] * self.shape)

    def at_least(self, on_mesh: np.ndarray) -> "Unresolved":
        starts = np.searchsorted(self.interval, np.arange(self.size.shape[1]))
        largest = np.maximum.reduceat(on_mesh, starts, axis=1)
        return replace(self, size=np.maximum(self.size, largest))


def find_unresolved(
    pool: Pool, mesh: Mesh, curves: np.ndarray, noisy: np.ndarray, ladder: ScanLadder
) -> Unresolved:
    """`curves` are on the mesh, and `noisy` has those of the energy there, by variant of noise."""
    bounds = reduce(np.intersect1d, (scan.levels for scan in pool.scans))
    size = _WHOLE_OVER_HALF * _missed_by_half_the_grid(pool.scans, bounds)

    # A slope that is wrong at a level may stay so up to the middle of the interval.
    energy = _missed_slopes(mesh, curves, noisy, bounds, ladder) * np.diff(bounds) / 2
    middles = (bounds[:-1] + bounds[1:]) / 2
    room = ladder.room(middles)
    share = np.exp(np.interp(middles, mesh.levels, curves[LN_SHARE]))
    size[LN_SHARE] = np.maximum(size[LN_SHARE], energy / (room * share))
    # The variance is the slope of the energy, and so inherits its error over half an interval.
    inherited = size[LN_SHARE] * room * share**2 / (np.diff(bounds) / 2)
    size[VARIANCE] = np.maximum(size[VARIANCE], inherited)
    if not pool.scans[0].has_room_at_top:
        # s cannot be measured there, and long cycles can take it to 1 at the last moment.
        size[LN_SHARE, -1] = max(size[LN_SHARE, -1], abs(curves[LN_SHARE, -1]))

    size[:, np.diff(bounds) == 1] = 0
    shape = pool.mean(_between_levels(scan, mesh.levels) for scan in pool.scans)
    return Unresolved(bounds, size, _interval_of(bounds, mesh.levels), shape)


def _missed_by_half_the_grid(scans: Sequence[Measured], bounds: np.ndarray) -> np.ndarray:
    """By curve and interval: how far a spline through every second level is from the others."""
    pool = Pool(scans, reduce(np.union1d, (scan.levels for scan in scans)))
    miss = pool.linear(_misses(scan, scan.curves) for scan in scans)
    variances = (np.sum(_misses(scan, scan.noise) ** 2, axis=0) for scan in scans)
    error = np.sqrt(pool.linear(variances, are_variances=True))
    excess = _beyond_noise(miss, _SIGNIFICANT_MISS * error)
    at_bounds = np.searchsorted(pool.at, bounds)
    return np.maximum(np.maximum.reduceat(excess, at_bounds[:-1], axis=1), excess[:, at_bounds[1:]])


def _misses(scan: Measured, curves: np.ndarray) -> np.ndarray:
    """At each level, the curves less their spline through the other half of the grid."""
    misses = np.zeros_like(curves)
    if scan.has_every_level:
        return misses
    curves = up_to_the_top(scan, curves)
    for first in (1, 2):
        is_left_out = np.zeros(len(scan.levels), dtype=bool)
        is_left_out[first:-2:2] = True
        kept = curves[..., ~is_left_out]
        predicted = spline(scan.levels[~is_left_out], kept, scan.levels[is_left_out])
        misses[..., is_left_out] = curves[..., is_left_out] - predicted
    return misses


def _missed_slopes(
    mesh: Mesh, curves: np.ndarray, noisy: np.ndarray, bounds: np.ndarray, ladder: ScanLadder
) -> np.ndarray:
    """By interval: how far the spline's slope of the energy is from the measured one, at its ends.

    Exactly, ⟨H⟩_D − ⟨H⟩_(D+1) = var_D(H)/(room × s). The spline of s knows nothing of the variance.
    """

    def mismatch(these: np.ndarray) -> np.ndarray:
        share = np.exp(these[LN_SHARE])
        energy = ladder.room(mesh.levels) * (1 - share)
        unexplained = np.diff(energy + mesh.summed(these[VARIANCE] / share)) / np.diff(mesh.levels)
        return np.interp(bounds, mesh.levels[:-1], unexplained)

    best = mismatch(curves)
    error = np.sqrt(np.mean([(mismatch(variant) - best) ** 2 for variant in noisy], axis=0))
    missed = _beyond_noise(best, _SIGNIFICANT_SLOPE * error)
    return np.maximum(missed[:-1], missed[1:])


def _beyond_noise(value: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """0 for an average that is newer than the file, and so NaN."""
    return np.asarray(np.sqrt(np.fmax(value**2 - noise**2, 0)))


def _interval_of(levels: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.minimum(np.searchsorted(levels, at, side="right"), len(levels) - 1) - 1


def _between_levels(scan: Measured, at: np.ndarray) -> np.ndarray:
    """The shape of the error of a curve that is pinned at each level, unless that has no room."""
    levels = scan.levels
    interval = _interval_of(levels, at)
    along = (at - levels[interval]) / np.diff(levels)[interval]
    is_last = (interval == len(levels) - 2) & (not scan.has_room_at_top)
    return np.sqrt(np.where(is_last, along, 4 * along * (1 - along)))
