"""A lattice or a graph as plain data: a number of sites and a list of edges."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parallel_nesa.errors import InputError

from .unit_cells import UNIT_CELLS, UnitCell

MAX_SITES = 2**22
MAX_EDGES = 2**25  # a brain at 1 mm has 23 million with 26 neighbours
# Below this share of sites among the cells of their bounding box, the list of edges is faster.
_LEAST_FILLING = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """A graph whose edges are the couplings. Make one with the functions of `lattice`.

    Attributes
    ----------
    name : str
        That of the unit cell, or "graph".
    n_sites : int
        N, the number of sites.
    edges : ndarray
        The two sites of each edge, counted from 0.
    shape : tuple of int
        The sides in unit cells, x first. Empty for a plain graph.
    periodic : bool
        Whether the sides wrap around.
    mask : ndarray or None
        For a lattice made from a mask, which cells are sites. Its last axis is x.
    weights : ndarray or None
        For a graph read with weights="use", that of each edge. `Potts` takes them as couplings.
    positions : ndarray or None
        For a graph made from points, their coordinates.
    """

    name: str
    n_sites: int
    edges: np.ndarray
    shape: tuple[int, ...] = ()
    periodic: bool = False
    mask: np.ndarray | None = None
    weights: np.ndarray | None = None
    positions: np.ndarray | None = None

    def __post_init__(self) -> None:
        # The kernels index memory with these numbers, unchecked.
        if self.edges.min() < 0 or self.edges.max() >= self.n_sites:
            raise InputError(f"the edges must name their sites from 0 to {self.n_sites - 1}")
        if len(loops := np.flatnonzero(self.edges[:, 0] == self.edges[:, 1])):
            site = self.edges[loops[0], 0]
            raise InputError(f"edge {loops[0]} joins site {site} to itself; remove it")
        self.edges.setflags(write=False)
        object.__setattr__(self, "shape", tuple(self.shape))

    @property
    def n_edges(self) -> int:
        """Np, the number of edges."""
        return len(self.edges)

    @property
    def unit_cell(self) -> UnitCell | None:
        return UNIT_CELLS.get(self.name)

    @property
    def shape_of_array(self) -> tuple[int, ...] | None:
        """That of an array with an entry for each cell, x last. None unless a cell is a site."""
        return self.shape[::-1] if self.unit_cell and self.unit_cell.sites == 1 else None

    @property
    def is_square_torus(self) -> bool:
        return self.name == "square" and self.periodic

    @cached_property
    def n_components(self) -> int:
        """The number of connected pieces, each free spin being one."""
        if self.unit_cell and self.unit_cell.is_grid and self.mask is None:
            return 1
        from scipy.sparse import coo_array, csgraph

        adjacency = coo_array((np.ones(self.n_edges), self.edges.T), (self.n_sites,) * 2)
        return int(csgraph.connected_components(adjacency, directed=False)[0])

    @property
    def mean_neighbours(self) -> float:
        """The mean number of edges at a site."""
        return 2 * self.n_edges / self.n_sites

    @cached_property
    def most_neighbours(self) -> int:
        """The largest number of edges at one site."""
        return int(np.bincount(self.edges.ravel()).max())

    @cached_property
    def sites_in_box(self) -> np.ndarray | None:
        """Which cells of its bounding box are sites. None unless it pays to sweep it as a grid."""
        if self.unit_cell is None or not self.unit_cell.is_grid:
            return None
        box = np.ones(self.shape[::-1], dtype=bool) if self.mask is None else self.mask
        for axis in range(box.ndim):
            used = np.flatnonzero(box.any(axis=tuple(set(range(box.ndim)) - {axis})))
            box = box.take(range(used[0], used[-1] + 1), axis=axis)
        return box if min(box.shape) >= 3 and self.n_sites >= _LEAST_FILLING * box.size else None

    @property
    def interface_area(self) -> float | None:
        """The least area, in bond lengths, of the two walls that split a periodic lattice."""
        if not self.periodic or (cell := self.unit_cell) is None:
            return None
        return 2 * cell.side ** (cell.dimensions - 1) * math.prod(self.shape) / max(self.shape)

    @property
    def label(self) -> str:
        if not self.shape:
            return f"graph of {self.n_sites} sites"
        kind = "masked " if self.mask is not None else "" if self.periodic else "open "
        name, _, neighbours = self.name.partition("-")
        more = f" with {neighbours} neighbours" if neighbours else ""
        return f"{'x'.join(map(str, self.shape))} {kind}{name}{more}"

    def __repr__(self) -> str:
        return f"<Lattice: {self.label}, {self.n_edges} edges>"

    def __eq__(self, other: object) -> bool:
        """Lattices are equal if they couple the same sites, however they list the edges."""
        if not isinstance(other, Lattice):
            return NotImplemented
        same_size = (self.n_sites, self.n_edges) == (other.n_sites, other.n_edges)
        return same_size and np.array_equal(self.edge_codes(), other.edge_codes())

    def __hash__(self) -> int:
        return hash((self.n_sites, self.n_edges))

    def edge_codes(self) -> np.ndarray:
        """A number for each edge, in an order that does not depend on how they were listed."""
        one, other = self.edges.T
        return np.sort(np.minimum(one, other) * np.int64(self.n_sites) + np.maximum(one, other))


def check_size(sites: int, edges: int, remedy: str = "choose a smaller lattice") -> None:
    for name, count, limit in (("sites", sites, MAX_SITES), ("edges", edges, MAX_EDGES)):
        if count > limit:
            raise InputError(f"{count:,} {name} are past the limit of {limit:,}; {remedy}")
