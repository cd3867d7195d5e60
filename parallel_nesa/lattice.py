"""Lattices and graphs: a number of sites and a list of edges."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .errors import InputError, whole_number

__all__ = ["Lattice", "cubic", "from_edges", "honeycomb", "square", "triangular"]

MAX_SITES = 2**22
MAX_EDGES = 2**23


class _UnitCell(NamedTuple):
    sites: int
    bonds: tuple[tuple[int, int, tuple[int, ...]], ...]  # from site, to site, cells further on
    shortest_period: int  # any shorter, and two bonds would join the same sites


_UNIT_CELLS = {
    "square": _UnitCell(1, ((0, 0, (1, 0)), (0, 0, (0, 1))), 3),
    "triangular": _UnitCell(1, ((0, 0, (1, 0)), (0, 0, (0, 1)), (0, 0, (1, 1))), 3),
    "honeycomb": _UnitCell(2, ((0, 1, (0, 0)), (1, 0, (1, 0)), (1, 0, (0, 1))), 2),
    "cubic": _UnitCell(1, ((0, 0, (1, 0, 0)), (0, 0, (0, 1, 0)), (0, 0, (0, 0, 1))), 3),
}


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """A graph whose edges are the couplings. Make one with the functions of this module."""

    name: str
    n_sites: int
    edges: np.ndarray
    shape: tuple[int, ...] = ()  # in unit cells; empty for a plain graph
    periodic: bool = False

    def __post_init__(self) -> None:
        # The kernels index memory with these numbers, unchecked.
        if self.edges.min() < 0 or self.edges.max() >= self.n_sites:
            raise InputError(f"the edges must name their sites from 0 to {self.n_sites - 1}")
        if len(loops := np.flatnonzero(self.edges[:, 0] == self.edges[:, 1])):
            site = self.edges[loops[0], 0]
            raise InputError(f"edge {loops[0]} joins site {site} to itself; remove it")
        self.edges.setflags(write=False)

    @property
    def n_edges(self) -> int:
        return len(self.edges)

    @property
    def is_square_torus(self) -> bool:
        return self.name == "square" and self.periodic

    @cached_property
    def n_components(self) -> int:
        if self.shape:
            return 1
        from scipy.sparse import coo_array, csgraph

        adjacency = coo_array((np.ones(self.n_edges), self.edges.T), (self.n_sites,) * 2)
        return int(csgraph.connected_components(adjacency, directed=False)[0])

    @property
    def interface_area(self) -> float | None:
        """The least area, in bond lengths, of the two walls that split a periodic lattice."""
        if not self.periodic:
            return None
        cell_side = math.sqrt(3) if self.name == "honeycomb" else 1.0
        return 2 * cell_side * math.prod(self.shape) / max(self.shape)

    @property
    def label(self) -> str:
        if not self.shape:
            return f"graph of {self.n_sites} sites"
        return f"{'x'.join(map(str, self.shape))} {'' if self.periodic else 'open '}{self.name}"

    def __repr__(self) -> str:
        return f"<Lattice: {self.label}, {self.n_edges} edges>"

    def __eq__(self, other: object) -> bool:
        """Lattices are equal if they couple the same sites, however they list the edges."""
        if not isinstance(other, Lattice):
            return NotImplemented
        return self.n_sites == other.n_sites and np.array_equal(self._codes(), other._codes())

    def __hash__(self) -> int:
        return hash((self.n_sites, self.n_edges))

    def _codes(self) -> np.ndarray:
        return np.sort(np.sort(self.edges, axis=1) @ np.array([self.n_sites, 1], dtype=np.int64))


def square(lx: int, ly: int | None = None, *, periodic: bool = True) -> Lattice:
    """The square lattice. Site (x, y) has the number y·lx + x."""
    return regular("square", (lx,) if ly is None else (lx, ly), periodic=periodic)


def triangular(lx: int, ly: int | None = None, *, periodic: bool = True) -> Lattice:
    """The square lattice with the diagonals (x, y)–(x+1, y+1)."""
    return regular("triangular", (lx,) if ly is None else (lx, ly), periodic=periodic)


def honeycomb(lx: int, ly: int | None = None, *, periodic: bool = True) -> Lattice:
    """The honeycomb lattice of lx × ly unit cells, with two sites in each."""
    return regular("honeycomb", (lx,) if ly is None else (lx, ly), periodic=periodic)


def cubic(
    lx: int, ly: int | None = None, lz: int | None = None, *, periodic: bool = True
) -> Lattice:
    """The simple cubic lattice."""
    sides = tuple(side for side in (lx, ly, lz) if side is not None)
    return regular("cubic", sides, periodic=periodic)


def regular(name: str, sides: tuple[int, ...], *, periodic: bool = True) -> Lattice:
    """A lattice by name. A single side stands for all."""
    if name not in _UNIT_CELLS:
        raise InputError(f"there is no lattice {name!r}; choose from {', '.join(_UNIT_CELLS)}")
    cell = _UNIT_CELLS[name]
    dimensions = len(cell.bonds[0][2])
    if len(sides) not in (1, dimensions):
        raise InputError(f"the {name} lattice takes 1 or {dimensions} sides, not {len(sides)}")
    shortest = cell.shortest_period if periodic else 1
    shape = tuple(whole_number("the side L", side, shortest) for side in sides)
    shape *= dimensions // len(shape)
    cells = math.prod(shape)
    check_size(cells * cell.sites, cells * len(cell.bonds))

    position = np.array(np.unravel_index(np.arange(cells), shape, order="F"))
    edges = []
    for source, target, offset in cell.bonds:
        moved = position + np.array(offset)[:, None]
        neighbour = np.ravel_multi_index(tuple(moved), shape, mode="wrap", order="F")
        pairs = cell.sites * np.column_stack([np.arange(cells), neighbour]) + (source, target)
        inside = (moved < np.array(shape)[:, None]).all(axis=0)
        edges.append(pairs[inside | periodic].astype(np.int32))
    if not any(map(len, edges)):
        raise InputError("a single site has no edges; give a side of at least 2")
    return Lattice(name, cells * cell.sites, np.concatenate(edges), shape, bool(periodic))


def from_edges(edges: Any, n_sites: int | None = None) -> Lattice:
    """A graph from pairs of site numbers, counted from 0.

    An edge listed twice couples twice as strongly. A number below `n_sites` that no edge names
    is a free spin; `n_sites` defaults to the highest number plus one.
    """
    try:
        pairs = np.asarray(edges)
    except ValueError:
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise InputError("the edges are no list of pairs; give an array of shape (edges, 2)")
    whole = pairs.dtype.kind in "iuf" and np.isfinite(pairs).all() and (pairs % 1 == 0).all()
    if not whole or pairs.min() < 0:
        raise InputError("the edges must name their sites by whole numbers from 0")
    needed = int(pairs.max()) + 1
    n_sites = needed if n_sites is None else whole_number("the number of sites", n_sites, needed)
    check_size(n_sites, len(pairs))
    return Lattice("graph", n_sites, pairs.astype(np.int32))


def check_size(sites: int, edges: int) -> None:
    if sites > MAX_SITES or edges > MAX_EDGES:
        raise InputError(
            f"{sites:,} sites and {edges:,} edges are past the limit of {MAX_SITES:,} sites "
            f"and {MAX_EDGES:,} edges; choose a smaller lattice"
        )
