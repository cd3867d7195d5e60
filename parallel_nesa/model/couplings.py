"""Common patterns of couplings. Each function gives one for each row of `lattice.edges`."""

import math
import numbers
from collections.abc import Sequence

import numpy as np

from parallel_nesa.errors import InputError, whole_number

from .lattice import Lattice


def by_axis(lattice: Lattice, strengths: Sequence[float]) -> np.ndarray:
    """One coupling for each axis of a square or cubic lattice or mask.

    Parameters
    ----------
    lattice : Lattice
        With 4 neighbours in 2D, or 6 in 3D.
    strengths : sequence of float
        Along x, y and perhaps z. Of a mask, x is the last axis of its array.

    Returns
    -------
    ndarray
    """
    if lattice.name not in ("square", "cubic"):
        raise InputError(
            f"the edges of the {lattice.label} do not all lie along axes; give the couplings by "
            "distance, or one for each edge"
        )
    if len(strengths) != len(lattice.shape):
        raise InputError(f"the lattice has {len(lattice.shape)} axes; give a coupling for each")
    return np.asarray(strengths, dtype=float)[np.abs(_steps(lattice)).argmax(axis=1)]


def by_distance(lattice: Lattice) -> np.ndarray:
    """One over each edge's length, with the nearest pair at 1.

    Parameters
    ----------
    lattice : Lattice
        Made from points, or a square or cubic lattice or mask with any neighbours.

    Returns
    -------
    ndarray
    """
    if lattice.positions is not None:
        steps = np.diff(lattice.positions[lattice.edges], axis=1)[:, 0]
    elif lattice.name.startswith(("square", "cubic")):
        steps = _steps(lattice)
    elif lattice.unit_cell is not None:
        return np.ones(lattice.n_edges)  # all bonds of the other lattices are equally long
    else:
        raise InputError("a graph has no distances; give its weights, or points")
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.all():
        raise InputError("some points lie on each other, at a distance of 0; keep one of each")
    return np.asarray(lengths.min() / lengths)


def random_bonds(lattice: Lattice, ratio: float, seed: int) -> np.ndarray:
    """A random half of the edges has J = ratio, and the others 1.

    Parameters
    ----------
    lattice : Lattice
        Any.
    ratio : float
        At least 0, which dilutes the lattice.
    seed : int
        It names the sample of disorder, which is the same in every release.

    Returns
    -------
    ndarray
    """
    if not isinstance(ratio, numbers.Real) or not 0 <= ratio < math.inf:
        raise InputError(f"the ratio of the couplings is {ratio!r}; give a number of at least 0")
    # NumPy keeps a bit generator's stream as it is, but not that of its shuffles.
    draws = np.random.PCG64(whole_number("the disorder seed", seed, 0)).random_raw(lattice.n_edges)
    couplings = np.ones(lattice.n_edges)
    couplings[np.argsort(draws, kind="stable")[: lattice.n_edges // 2]] = ratio
    return couplings


def _steps(lattice: Lattice) -> np.ndarray:
    """By edge and axis, x first: 1 if it moves along that axis, be it across the boundary."""
    cells = lattice.edges if lattice.mask is None else np.flatnonzero(lattice.mask)[lattice.edges]
    places = np.unravel_index(cells, lattice.shape, order="F")
    return np.column_stack([along[:, 0] != along[:, 1] for along in places]).astype(np.int8)
