"""Regular lattices and masks, built from their unit cells."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, whole_number

from .lattice import Lattice, check_size
from .unit_cells import LATTICE_NAMES, UNIT_CELLS, UnitCell

MAX_MASK_CELLS = 2**27


def regular(
    name: str, sides: tuple[int, ...], *, periodic: bool = True, neighbours: int | None = None
) -> Lattice:
    """A lattice by name.

    Parameters
    ----------
    name : str
        "square", "triangular", "honeycomb", "kagome" or "cubic".
    sides : tuple of int
        The sides in unit cells. A single one stands for all.
    periodic : bool
        False gives open boundaries.
    neighbours : int, optional
        4 or 8 for the square lattice, and 6, 18 or 26 for the cubic one.

    Returns
    -------
    Lattice
    """
    name = _with_neighbours(name, neighbours)
    cell = UNIT_CELLS[name]
    if len(sides) not in (1, cell.dimensions):
        raise InputError(f"the {name} lattice takes 1 or {cell.dimensions} sides, not {len(sides)}")
    shortest = cell.shortest_period if periodic else 1
    shape = tuple(whole_number("the side L", side, shortest) for side in sides)
    shape *= cell.dimensions // len(shape)
    cells = math.prod(shape)
    check_size(cells * cell.sites, cells * len(cell.bonds))
    edges = _edges(cell, np.ones(shape[::-1], dtype=bool), bool(periodic))
    if len(edges) == 0:
        raise InputError("a single site has no edges; give a side of at least 2")
    return Lattice(name, cells * cell.sites, edges, shape, bool(periodic))


def from_mask(array: ArrayLike, neighbours: int | None = None) -> Lattice:
    """The pixels or voxels of a mask, with open boundaries.

    Parameters
    ----------
    array : array_like
        In 2D or 3D. Its non-zero entries are the sites, numbered in the order of
        ``numpy.flatnonzero``. One that has no neighbour is a free spin.
    neighbours : int, optional
        4 (the default) or 8 in 2D, and 6 (the default), 18 or 26 in 3D.

    Returns
    -------
    Lattice
    """
    mask = _as_mask(array)
    name = _with_neighbours(
        "square" if mask.ndim == 2 else "cubic", neighbours, f"a {mask.ndim}D mask"
    )
    sites = check_sites_of_mask(mask)
    check_size(sites, _count_edges(UNIT_CELLS[name], mask), "crop it, or take fewer neighbours")
    edges = _edges(UNIT_CELLS[name], mask, periodic=False)
    if len(edges) == 0:
        raise InputError("no two sites of the mask are neighbours, so it has no edges; check it")
    mask.setflags(write=False)
    return Lattice(name, sites, edges, mask.shape[::-1], periodic=False, mask=mask)


def check_cells_of_mask(shape: Sequence[int]) -> None:
    if (cells := math.prod(shape)) > MAX_MASK_CELLS:
        raise InputError(f"{cells:,} entries are past the limit of {MAX_MASK_CELLS:,}; crop it")


def check_array_of_mask(values: np.ndarray) -> None:
    if values.dtype.kind not in "biuf" or values.ndim not in (2, 3):
        raise InputError(
            f"the mask has {values.ndim} dimensions and entries of type {values.dtype}; "
            "give a 2D or 3D array of real numbers"
        )
    if values.size == 0:
        raise InputError("the mask is empty, with a side of 0; check it")
    check_cells_of_mask(values.shape)


def check_sites_of_mask(mask: np.ndarray, remedy: str = "crop it, or use larger voxels") -> int:
    sites = int(np.count_nonzero(mask))
    check_size(sites, 0, remedy)
    return sites


def _count_edges(cell: UnitCell, mask: np.ndarray) -> int:
    """Without listing them, so that a mask with too many is refused at little cost."""
    ends = {-1: slice(None, -1), 0: slice(None), 1: slice(1, None)}
    count = 0
    for bond in cell.bonds:
        here = tuple(ends[-step] for step in bond.offset[::-1])
        there = tuple(ends[step] for step in bond.offset[::-1])
        count += int(np.count_nonzero(mask[here] & mask[there]))
    return count


def _as_mask(array: ArrayLike) -> np.ndarray:
    if np.ma.is_masked(array):
        raise InputError("the mask is a masked array; give its .filled(0), or ~array.mask")
    try:
        values = np.asarray(array)
    except ValueError:
        values = np.asarray(None)
    check_array_of_mask(values)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise InputError("the mask has NaN or infinite entries; set those that are no sites to 0")
    if not values.any():
        raise InputError("the mask is empty; its sites must be the entries that are not 0")
    return np.ascontiguousarray(values != 0)


def _with_neighbours(name: str, neighbours: int | None, called: str = "") -> str:
    """The name of the unit cell."""
    if name not in UNIT_CELLS:
        raise InputError(f"there is no lattice {name!r}; choose from {', '.join(LATTICE_NAMES)}")
    if neighbours is None:
        return name
    family = {cell.neighbours: key for key, cell in UNIT_CELLS.items() if key.startswith(name)}
    if neighbours not in family:
        known = " or ".join(map(str, family))
        called = called or f"the {name} lattice"
        raise InputError(f"{called} has no form with {neighbours} neighbours; give {known}")
    return family[neighbours]


def _edges(cell: UnitCell, present: np.ndarray, periodic: bool) -> np.ndarray:
    """The bonds between the cells that are `present`, an array whose last axis is x."""
    shape = present.shape[::-1]
    places = np.flatnonzero(present).astype(np.int32)
    position = np.array(np.unravel_index(places, shape, order="F"), dtype=np.int32)
    edges = []
    for source, target, offset in cell.bonds:
        moved = position + np.array(offset, dtype=np.int32)[:, None]
        inside = ((moved >= 0) & (moved < np.array(shape)[:, None])).all(axis=0)
        place = np.ravel_multi_index(tuple(moved), shape, mode="wrap", order="F")
        joined = np.flatnonzero((inside | periodic) & present.ravel()[place])
        pairs = np.column_stack([joined, np.searchsorted(places, place[joined])])
        edges.append((cell.sites * pairs + (source, target)).astype(np.int32))
    return np.concatenate(edges)
