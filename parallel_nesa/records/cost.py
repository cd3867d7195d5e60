"""How the time of a sweep depends on its bonds. Unlike a timing, it is the same everywhere."""

import numpy as np

from parallel_nesa.model.potts import Potts

from .moves import CLUSTERS, MIXED, MOST_NEIGHBOURS

# Against D/Np, from benchmarks/: sweeps are slowest where clusters percolate, and a grid floods
# dense bond sets.
_GRID_COST = ([0, 0.45, 0.55, 0.65, 0.8, 1], [1.0, 1.3, 1.2, 0.9, 0.7, 0.6])
_GRAPH_COST = ([0, 0.4, 0.65, 1], [0.6, 1.3, 1.0, 0.9])
# For each edge, and for each two sites: medians over the graphs of benchmarks/calibration.py.
_GRID_NANOSECONDS = {CLUSTERS: 0.8, MIXED: 1.3}
_GRAPH_NANOSECONDS = {CLUSTERS: 2.0, MIXED: 12.5}
_WEIGHTED_NANOSECONDS = {CLUSTERS: 8, MIXED: 20}  # for each edge, and two colours of a site
_NANOSECONDS_OF_ANY = 500  # what a sweep of the smallest graph takes


def relative_cost(model: Potts, bond_fraction: np.ndarray) -> np.ndarray:
    """The time of a sweep, over that of an average one."""
    if not model.is_plain:
        return np.ones(len(bond_fraction))
    cell = model.lattice.unit_cell
    return np.interp(bond_fraction, *(_GRID_COST if cell and cell.is_grid else _GRAPH_COST))


def nominal_seconds(model: Potts, moves: str) -> float:
    """The time of an average sweep on the machine of docs/performance.md, to a factor of 2."""
    lattice = model.lattice
    if not model.is_plain:
        terms = lattice.n_edges + lattice.n_sites * model.q / 2
        return 1e-9 * (_WEIGHTED_NANOSECONDS[moves] * terms + 2 * _NANOSECONDS_OF_ANY)
    as_grid = lattice.sites_in_box is not None
    if moves == MIXED and lattice.most_neighbours > MOST_NEIGHBOURS:
        as_grid = False
    nanoseconds = (_GRID_NANOSECONDS if as_grid else _GRAPH_NANOSECONDS)[moves]
    return 1e-9 * (nanoseconds * (lattice.n_edges + lattice.n_sites / 2) + _NANOSECONDS_OF_ANY)
