"""Graphs of points in space, joined by their distances."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, option, warn, whole_number

from .lattice import MAX_EDGES, Lattice, check_size

# Distances this close are equal, so that rounding in the coordinates decides nothing.
_ROUNDING = 1e-9
# So many points tell the number of edges well enough to refuse a hopeless radius at once.
_SAMPLE = 200


def from_points(
    array: ArrayLike, radius: float | None = None, nearest: int | None = None
) -> Lattice:
    """A graph of cells or spots. The sites are the points, in their order.

    Parameters
    ----------
    array : array_like
        A row for each point, with its 2 or 3 coordinates.
    radius : float, optional
        Join the points that are at most this far apart.
    nearest : int, optional
        Or else, join each point to so many nearest ones. A pair that choose each other is one
        edge, and a point that others choose may have more.

    Returns
    -------
    Lattice
    """
    from scipy.spatial import KDTree

    points = _as_points(array)
    tree = KDTree(points, balanced_tree=False)
    if (radius is None) == (nearest is None):
        raise InputError(
            f"give either {option('radius')} or {option('nearest')}, to say which points are "
            f"neighbours; the nearest is typically {_usual_spacing(tree):.3g} away"
        )
    edges = _to_nearest(tree, nearest) if radius is None else _within(tree, radius)
    codes = np.sort(edges.min(axis=1) * len(points) + edges.max(axis=1))
    codes = codes[np.diff(codes, prepend=-1) > 0]
    check_size(len(points), len(codes), "join fewer of them")
    if shared := len(points) - _count_places(points):
        warn(
            f"{shared} of the points lie on others, and are sites of their own; "
            "if the list holds several samples or slices, give one at a time"
        )
    pairs = np.column_stack(np.divmod(codes, len(points))).astype(np.int32)
    return Lattice("graph", len(points), pairs, positions=points.copy())


def _as_points(array: ArrayLike) -> np.ndarray:
    try:
        points = np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the points are not all numbers; give only their coordinates") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 2:
        raise InputError(
            f"the points have the shape {points.shape}; give two or more rows, each of 2 or 3 "
            "coordinates"
        )
    if len(bad := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        raise InputError(f"point {bad[0]} has a NaN or infinite coordinate; leave it out")
    check_size(len(points), 0, "use fewer points")
    return points


def _within(tree: Any, radius: float) -> np.ndarray:
    if not isinstance(radius, numbers.Real) or not 0 < radius < math.inf:
        raise InputError(f"the radius is {radius!r}; give a positive number")
    reach = radius * (1 + _ROUNDING)
    neighbours = tree.query_ball_point(_sample(tree), reach, return_length=True).mean() - 1
    if neighbours * tree.n / 2 > 1.2 * MAX_EDGES:
        raise InputError(
            f"within {radius:g} a point has about {neighbours:,.0f} others, which is past the "
            f"limit of {MAX_EDGES:,} edges; give a smaller radius"
        )
    edges = np.asarray(tree.query_pairs(reach, output_type="ndarray"))
    alone = np.count_nonzero(np.bincount(edges.ravel(), minlength=tree.n) == 0)
    if 2 * alone > tree.n:
        problem = (
            f"{alone:,} of the {tree.n:,} points have no other within {radius:g}; the nearest is "
            f"typically {_usual_spacing(tree):.3g} away, so give a larger radius"
        )
        if alone == tree.n:
            raise InputError(problem)
        warn(problem)
    return edges


def _to_nearest(tree: Any, nearest: int | None) -> np.ndarray:
    count = whole_number("nearest", nearest, 1, tree.n - 1)
    check_size(tree.n, tree.n * count // 2, "join fewer of them")
    order = tree.indices  # near points in turn, which keeps the search in the cache
    # Besides those that are wanted: the point itself, and one more to show a tie.
    distances, found = tree.query(tree.data[order], count + 2)
    if ties := np.count_nonzero(distances[:, -1] <= distances[:, -2] * (1 + _ROUNDING)):
        warn(
            f"{ties:,} of the points have several others equally near for their last neighbour, "
            f"and get any of them; for a regular pattern, give {option('radius')} instead"
        )
    # Among points at one place, a point need not come first in its own list.
    is_other = found[:, :-1] != order[:, None]
    is_other[is_other.all(axis=1), -1] = False
    return np.column_stack([order.repeat(count), found[:, :-1][is_other]])


def _count_places(points: np.ndarray) -> int:
    ordered = points[np.lexsort(points.T)]
    return 1 + int(np.count_nonzero(np.diff(ordered, axis=0).any(axis=1)))


def _usual_spacing(tree: Any) -> float:
    return float(np.median(tree.query(_sample(tree), 2)[0][:, 1]))


def _sample(tree: Any) -> np.ndarray:
    return np.asarray(tree.data[:: max(1, tree.n // _SAMPLE)])
