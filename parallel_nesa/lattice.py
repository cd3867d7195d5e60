"""Lattices, masks and graphs: what a `Potts` model lives on."""

from .model.grids import from_mask, regular
from .model.lattice import MAX_EDGES, MAX_SITES, Lattice
from .model.networks import from_adjacency, from_edges, from_networkx
from .model.points import from_points

__all__ = [
    "MAX_EDGES",
    "MAX_SITES",
    "Lattice",
    "cubic",
    "from_adjacency",
    "from_edges",
    "from_mask",
    "from_networkx",
    "from_points",
    "honeycomb",
    "kagome",
    "regular",
    "square",
    "triangular",
]


def square(
    lx: int, ly: int | None = None, *, periodic: bool = True, neighbours: int = 4
) -> Lattice:
    """The square lattice. Site (x, y) has the number y·lx + x.

    Parameters
    ----------
    lx, ly : int
        The sides in unit cells. Given alone, `lx` stands for all.
    periodic : bool
        False gives open boundaries.
    neighbours : int
        4, or 8 to add both diagonals.

    Returns
    -------
    Lattice
    """
    return regular("square", _given(lx, ly), periodic=periodic, neighbours=neighbours)


def triangular(lx: int, ly: int | None = None, *, periodic: bool = True) -> Lattice:
    """The square lattice with the diagonals (x, y)–(x+1, y+1).

    Parameters
    ----------
    lx, ly : int
        The sides in unit cells. Given alone, `lx` stands for all.
    periodic : bool
        False gives open boundaries.

    Returns
    -------
    Lattice
    """
    return regular("triangular", _given(lx, ly), periodic=periodic)


def honeycomb(lx: int, ly: int | None = None, *, periodic: bool = True) -> Lattice:
    """The honeycomb lattice, with two sites in a unit cell.

    Parameters
    ----------
    lx, ly : int
        The sides in unit cells. Given alone, `lx` stands for all.
    periodic : bool
        False gives open boundaries.

    Returns
    -------
    Lattice
    """
    return regular("honeycomb", _given(lx, ly), periodic=periodic)


def kagome(lx: int, ly: int | None = None, *, periodic: bool = True) -> Lattice:
    """The kagome lattice, with three sites in a unit cell.

    Parameters
    ----------
    lx, ly : int
        The sides in unit cells. Given alone, `lx` stands for all.
    periodic : bool
        False gives open boundaries.

    Returns
    -------
    Lattice
    """
    return regular("kagome", _given(lx, ly), periodic=periodic)


def cubic(
    lx: int,
    ly: int | None = None,
    lz: int | None = None,
    *,
    periodic: bool = True,
    neighbours: int = 6,
) -> Lattice:
    """The simple cubic lattice.

    Parameters
    ----------
    lx, ly, lz : int
        The sides in unit cells. Given alone, `lx` stands for all.
    periodic : bool
        False gives open boundaries.
    neighbours : int
        6, or 18 to add the face diagonals, or 26 to add the space diagonals too.

    Returns
    -------
    Lattice
    """
    return regular("cubic", _given(lx, ly, lz), periodic=periodic, neighbours=neighbours)


def _given(*sides: int | None) -> tuple[int, ...]:
    return tuple(side for side in sides if side is not None)
