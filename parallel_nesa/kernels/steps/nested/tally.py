"""The sums that every sweep adds to. All are integers, so the order of addition cannot matter."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.measure import spin_term
from parallel_nesa.kernels.moves.sweep import measure, spins_of
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.primitives.compiler import inline
from parallel_nesa.kernels.primitives.streams import random_fraction
from parallel_nesa.model.observables import SPIN_AVERAGES
from parallel_nesa.records.nested import (
    EXCESS,
    EXCESS_SQUARED,
    FIRST_SPIN_SUM,
    PAIRS,
    SQUARED_CHANGES,
)
from parallel_nesa.records.record import VISITS

_AVERAGES = len(SPIN_AVERAGES)


class Tally(NamedTuple):
    magnetic_unit: float
    level_sums: np.ndarray
    histogram: np.ndarray
    variogram: np.ndarray
    snapshot_bonds: np.ndarray
    snapshots: np.ndarray


@inline
def add_visit(tally: Tally, sweeper: Sweeper, replica: int, bonds: int, n: int) -> None:
    """Count the present spins. A uniform `dither` makes the rounding to fixed point unbiased."""
    sums = tally.level_sums[replica, bonds]
    measured = measure(sweeper)
    sums[VISITS] += 1
    sums[EXCESS] += n - bonds
    sums[EXCESS_SQUARED] += (n - bonds) * (n - bonds)
    dither = random_fraction(sweeper.stream)
    for average in range(_AVERAGES):  # a constant, so that the loop is unrolled
        if FIRST_SPIN_SUM + average == len(sums):  # the file is older than this average
            break
        value = spin_term(measured, average) * tally.magnetic_unit
        sums[FIRST_SPIN_SUM + average] += int(value) + (value - int(value) > dither)
    tally.histogram[replica, n] += 1


@inline
def add_change(tally: Tally, place: int, lag: int, change: int) -> None:
    """Count how far n has moved in `lag` sweeps since the start of a draw."""
    if lag < tally.variogram.shape[1]:
        tally.variogram[place, lag, PAIRS] += 1
        tally.variogram[place, lag, SQUARED_CHANGES] += change * change


@inline
def keep_snapshot(tally: Tally, sweeper: Sweeper, place: int, bonds: int) -> None:
    tally.snapshot_bonds[place] = bonds
    spins = spins_of(sweeper)
    site = 0
    for cell in range(64 * len(sweeper.is_site)):
        if (sweeper.is_site[cell >> 6] >> (cell & 63)) & 1:
            tally.snapshots[place, site] = spins[cell]
            site += 1
