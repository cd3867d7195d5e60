"""How the time of a sweep depends on its bonds. Unlike a timing, it is the same everywhere."""

import numpy as np

from .model import Potts

# Against D/Np, from benchmarks/: sweeps are slowest where clusters percolate, and a grid floods
# dense bond sets.
_GRID_COST = ([0, 0.45, 0.55, 0.65, 0.8, 1], [1.0, 1.3, 1.2, 0.9, 0.7, 0.6])
_GRAPH_COST = ([0, 0.4, 0.65, 1], [0.6, 1.3, 1.0, 0.9])


def relative_cost(model: Potts, bond_fraction: np.ndarray) -> np.ndarray:
    """The time of a sweep, over that of an average one."""
    cell = model.lattice.unit_cell
    return np.interp(bond_fraction, *(_GRID_COST if cell and cell.is_grid else _GRAPH_COST))
