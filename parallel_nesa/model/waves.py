"""The longest waves that fit a periodic lattice, from which its correlation length follows."""

import math
from functools import cache

import numpy as np

from .lattice import Lattice
from .unit_cells import UNIT_CELLS


def phases_of_longest_waves(lattice: Lattice) -> np.ndarray:
    """k·x by wave and site. Each of the longest sides has one wave."""
    cell = UNIT_CELLS[lattice.name]
    length = max(lattice.shape)
    cells, within = np.divmod(np.arange(lattice.n_sites), cell.sites)
    corners = np.unravel_index(cells, lattice.shape, order="F")
    places = np.array(cell.places)[within]
    axes = [axis for axis, side in enumerate(lattice.shape) if side == length]
    return np.array([2 * np.pi * (corners[axis] + places[:, axis]) / length for axis in axes])


def wave_number(lattice: Lattice) -> float:
    """|k| in lattice spacings, as differences between nearest neighbours see it.

    On the square and the cubic lattice that is 2 sin(π/L).
    """
    return _wave_number(lattice.name.partition("-")[0], max(lattice.shape))


@cache
def _wave_number(name: str, length: int) -> float:
    cell = UNIT_CELLS[name]
    steps = [
        bond.offset[0] + cell.places[bond.target][0] - cell.places[bond.source][0]
        for bond in cell.bonds
    ]
    turns = 2 * np.pi * np.array(steps) / length
    return math.sqrt(2 * cell.dimensions * np.mean(1 - np.cos(turns)))
