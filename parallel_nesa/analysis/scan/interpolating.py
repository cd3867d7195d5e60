"""Step 2, interpolate: from the grids of one or more scans to any D."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from .curves import ENERGY_CURVES
from .measuring import Measured


class Pool:
    """Scans of one model, and the D at which they are wanted.

    Each scan counts in proportion to its visits near there. The methods take an array for each
    scan, with that scan's levels along its last axis.
    """

    def __init__(self, scans: Sequence[Measured], at: np.ndarray) -> None:
        self.scans = scans
        self.at = at
        effort = [np.interp(at, scan.levels, scan.visits / scan.widths) for scan in scans]
        self.weights = effort / np.sum(effort, axis=0)

    def smooth(self, values: Iterable[np.ndarray]) -> np.ndarray:
        each = [spline(scan.levels, one, self.at) for scan, one in self._with_scans(values)]
        return self.mean(each)

    def linear(self, values: Iterable[np.ndarray], *, are_variances: bool = False) -> np.ndarray:
        each = [_linear(scan.levels, one, self.at) for scan, one in self._with_scans(values)]
        return self.mean(each, power=2 if are_variances else 1)

    def mean(self, each: Iterable[np.ndarray], power: int = 1) -> np.ndarray:
        """Of arrays that are at the wanted D already."""
        pairs = zip(self.weights**power, each, strict=True)
        return np.asarray(sum(weight * one for weight, one in pairs))

    def _with_scans(self, values: Iterable[np.ndarray]) -> Iterable[tuple[Measured, np.ndarray]]:
        return zip(self.scans, values, strict=True)


def spline(levels: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    if len(levels) == levels[-1] + 1:
        return values[..., at]
    found = CubicSpline(levels, np.nan_to_num(values), axis=-1)(at)
    found[np.isnan(values).any(axis=-1)] = np.nan  # an average that is newer than the file
    return np.asarray(found)


def up_to_the_top(scan: Measured, curves: np.ndarray) -> np.ndarray:
    """Curves, by their last two axes, with those of the energy continued to where they are 0/0."""
    if scan.has_every_level or scan.has_room_at_top:
        return curves
    whole = curves.copy()
    below = curves[..., ENERGY_CURVES, :-1]
    whole[..., ENERGY_CURVES, -1] = CubicSpline(scan.levels[:-1], below, axis=-1)(scan.levels[-1])
    return whole


def _linear(levels: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    return np.apply_along_axis(lambda row: np.interp(at, levels, row), -1, values)
