"""A rough density of states, from which to tell how much of a run is left."""

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import DOWN, UP
from parallel_nesa.data.settings import Settings

# Relative time of a sweep against D/Np, from benchmarks/: both kernels are slowest where
# clusters percolate, and the torus floods dense bond sets.
_TORUS_COST = ([0, 0.45, 0.55, 0.65, 0.8, 1], [1.5, 2.0, 1.7, 1.2, 0.9, 0.75])
_GRAPH_COST = ([0, 0.4, 0.65, 1], [1.4, 3.3, 2.4, 2.3])
_SITES_PER_OVERHEAD = 256


def ln_ratios(model: Potts) -> np.ndarray:
    """A guess at ln G(D+1)/G(D) that has the right sum and the right ends.

    An empty edge joins equal spins with probability 1/q in a forest and 1 in a giant cluster.
    The logarithm of that is taken to ramp between them around the D of a spanning tree.
    """
    edges, tree = model.lattice.n_edges, model.lattice.n_sites - model.lattice.n_components
    bonds = np.arange(edges)
    ramp = max(1, min(tree, edges - tree))
    forest = np.clip(0.5 - (bonds + 0.5 - tree) / ramp, 0, 1)
    return np.log((edges - bonds) / (bonds + 1)) - forest * np.log(model.q)


def expected_draws(model: Potts, settings: Settings) -> float:
    """The draws of a whole run."""
    depth = np.abs(ln_ratios(model)).sum()
    return float(settings.replicas * depth / np.mean(1 / settings.live_counts))


def work_left(model: Potts) -> np.ndarray:
    """By branch and level, the share of a replica's time that lies beyond that level."""
    ratios = ln_ratios(model)
    curve = _TORUS_COST if model.lattice.is_square_torus else _GRAPH_COST
    cost = np.interp(np.linspace(0, 1, len(ratios)), *curve)
    cost += _SITES_PER_OVERHEAD / model.lattice.n_sites
    left = np.zeros((2, len(ratios) + 1))
    left[UP, :-1] = np.cumsum((cost * np.maximum(-ratios, 0))[::-1])[::-1]
    left[DOWN, :-1] = np.cumsum(cost * np.maximum(ratios, 0))[::-1]
    return left / left[:, 0].sum()
