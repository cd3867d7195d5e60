"""Checks of a model's couplings and field, as users give them."""

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, warn

from .lattice import Lattice


def checked_couplings(lattice: Lattice, couplings: ArrayLike) -> np.ndarray | None:
    """A copy that cannot change, or None if all are 1."""
    values = _as_numbers(couplings, "couplings")
    if values.shape != (lattice.n_edges,):
        raise InputError(
            f"the couplings have the shape {values.shape}; give one number for each of the "
            f"{lattice.n_edges} rows of lattice.edges"
        )
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        one, other = lattice.edges[bad[0]]
        raise InputError(
            f"the coupling of sites {one} and {other} is {values[bad[0]]:g}; give finite numbers "
            "of at least 0, since clusters cannot follow a repulsive one"
        )
    if not values.any():
        raise InputError("all couplings are 0; give some that are positive")
    values.setflags(write=False)
    return None if (values == 1).all() else values


def checked_field(lattice: Lattice, q: int, field: ArrayLike) -> np.ndarray:
    """A copy that cannot change, by site and colour."""
    values = _by_site(lattice, q, _as_numbers(field, "field"))
    if len(bad := np.flatnonzero(~(values < np.inf).all(axis=1))):
        raise InputError(
            f"the field has NaN or +inf at site {bad[0]}; give ln weights, with 0 for all colours "
            "where there are no data"
        )
    if len(bad := np.flatnonzero(np.isinf(values).all(axis=1))):
        raise InputError(f"the field forbids every colour at site {bad[0]}; allow at least one")
    values.setflags(write=False)
    return values


def warn_of_probabilities(field: np.ndarray) -> None:
    """A uniform field of 1 for one colour is as much a field as a probability."""
    if field.min() >= 0 and field.max() <= 1 + 1e-6 and (field != field[0]).any():
        warn(
            "the field lies between 0 and 1, as probabilities and most likelihoods do; "
            "if it holds those, give their logarithms"
        )


def _by_site(lattice: Lattice, q: int, values: np.ndarray) -> np.ndarray:
    plain = (lattice.n_sites, q)
    if values.shape == plain:
        return values
    if (cells := lattice.shape_of_array) is not None and values.shape == (*cells, q):
        return values.reshape(plain) if lattice.mask is None else values[lattice.mask]
    shapes = f"{plain}" if cells is None else f"{(*cells, q)} or {plain}"
    raise InputError(
        f"the field has the shape {values.shape}; give {shapes}, with the colours last"
    )


def _as_numbers(given: ArrayLike, name: str) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf":
        raise InputError(f"the {name} cannot be read as real numbers; give an array of those")
    return np.array(values, dtype=float, order="C")
