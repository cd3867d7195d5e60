"""A rough density of states, from which to tell how much of a run is left."""

import numpy as np

from parallel_nesa.model.potts import Potts
from parallel_nesa.records.cost import relative_cost
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.records.record import DOWN, UP

_POINTS = 4096  # enough levels to follow the guess


def ln_ratios(model: Potts, most_points: int) -> np.ndarray:
    """A guess at ln G(D+1)/G(D) that has the right sum and the right ends, at evenly spaced D.

    An empty edge joins equal spins with probability 1/q in a forest and 1 in a giant cluster.
    The logarithm of that is taken to ramp between them around the D of a spanning tree.
    """
    edges = model.lattice.n_edges
    tree = min(edges, model.lattice.n_sites - 1)
    points = min(edges, most_points)
    bonds = (np.arange(points) + 0.5) * edges / points - 0.5
    ramp = max(1, min(tree, edges - tree))
    forest = np.clip(0.5 - (bonds + 0.5 - tree) / ramp, 0, 1)
    return np.log((edges - bonds) / (bonds + 1)) - forest * np.log(model.q)


def expected_draws(model: Potts, settings: Settings) -> float:
    """The draws of a whole run."""
    depth = np.abs(ln_ratios(model, _POINTS)).mean() * model.lattice.n_edges
    return float(settings.replicas * depth / np.mean(1 / settings.live_counts))


class WorkLeft:
    """The time that chains still need, in units of that of a whole replica."""

    def __init__(self, model: Potts) -> None:
        ratios = ln_ratios(model, _POINTS)
        cost = relative_cost(model, np.linspace(0, 1, len(ratios)))
        left = np.zeros((2, len(ratios) + 1))
        left[UP, :-1] = np.cumsum((cost * np.maximum(-ratios, 0))[::-1])[::-1]
        left[DOWN, :-1] = np.cumsum(cost * np.maximum(ratios, 0))[::-1]
        self._left = left / left[:, 0].sum()
        self._levels = np.linspace(0, model.lattice.n_edges, left.shape[1])

    def __call__(self, worst_level: np.ndarray, active: np.ndarray) -> float:
        """Both are by branch and replica."""
        left = [np.interp(worst_level[at], self._levels, self._left[at]) for at in (UP, DOWN)]
        return float(np.sum(left * active))
