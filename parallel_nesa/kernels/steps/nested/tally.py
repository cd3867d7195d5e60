"""The sums that every sweep adds to. All are integers, so the order of addition cannot matter."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.data.records import EXCESS, EXCESS_SQUARED, M1, M2, M4, VISITS
from parallel_nesa.kernels.primitives.compiler import inline


class Tally(NamedTuple):
    magnetic_unit: float
    level_sums: np.ndarray
    histogram: np.ndarray
    variogram: np.ndarray
    snapshot_bonds: np.ndarray
    snapshots: np.ndarray


@inline
def add_sweep(tally: Tally, replica: int, bonds: int, n: int, m: float, dither: float) -> None:
    """Count one colouring. A uniform `dither` makes the rounding to fixed point unbiased."""
    sums = tally.level_sums[replica, bonds]
    sums[VISITS] += 1
    sums[EXCESS] += n - bonds
    sums[EXCESS_SQUARED] += (n - bonds) * (n - bonds)
    sums[M1] += _round(m * tally.magnetic_unit, dither)
    sums[M2] += _round(m * m * tally.magnetic_unit, dither)
    sums[M4] += _round((m * m) * (m * m) * tally.magnetic_unit, dither)
    tally.histogram[replica, n] += 1


@inline
def _round(value: float, dither: float) -> int:
    return int(value) + (value - int(value) > dither)


@inline
def add_change(tally: Tally, place: int, lag: int, change: int) -> None:
    """Count how far n has moved in `lag` sweeps since the start of a draw."""
    if lag < tally.variogram.shape[1]:
        tally.variogram[place, lag, 0] += 1
        tally.variogram[place, lag, 1] += change * change
