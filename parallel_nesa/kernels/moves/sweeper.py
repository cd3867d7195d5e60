"""A model with the kernels that suit it, and the scratch space to sweep it."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pack
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.moves import CLUSTERS, MIXED, MOST_NEIGHBOURS

from .field import Field, make_field
from .graph import EdgeList, make_edge_list
from .grid import Grid, all_grid_edges, make_grid
from .grid_spin_layout import GridMove, make_grid_move
from .measure import make_phases
from .spin_move import Adjacency, make_adjacency

# Bytes on both sides of the spins, for a vector that is loaded from beside the first or the last.
_LEAST_ROOM = 64


class EdgesInField(NamedTuple):
    edges: EdgeList
    field: Field


class Sweeper(NamedTuple):
    """The classes of `layout` and `spin_move` choose the kernels: see `sweep`."""

    q: int
    sites: int
    edges: int
    layout: Grid | EdgeList | EdgesInField
    spin_move: GridMove | Adjacency | None
    all_edges: np.ndarray  # the full bond set
    is_site: np.ndarray  # a bit for each entry of the spins
    phases: np.ndarray
    stream: np.ndarray
    parent: np.ndarray  # of the union–find
    room: int  # bytes on both sides of the spins, which vectors may read
    padded_spins: np.ndarray
    candidates: np.ndarray


def make_sweeper(model: Potts, moves: str = CLUSTERS, any_grid: bool = True) -> Sweeper:
    """Without `any_grid`, only the square torus is swept as a grid, and the rest by its edges."""
    lattice = model.lattice
    moves_spins = moves == MIXED
    may_be_grid = (any_grid or lattice.is_square_torus) and model.field is None
    box = lattice.sites_in_box if may_be_grid else None
    cell = lattice.unit_cell
    layout: Grid | EdgeList | EdgesInField
    spin_move: GridMove | Adjacency | None = None
    if box is None or cell is None or (moves_spins and cell.neighbours > MOST_NEIGHBOURS):
        layout = edges = make_edge_list(lattice.edges)
        if model.field is not None:
            layout = EdgesInField(edges, make_field(model.field))
        all_edges = pack(np.ones(lattice.n_edges, dtype=bool))
        is_site = pack(np.ones(lattice.n_sites, dtype=bool))
        if moves_spins:
            spin_move = make_adjacency(lattice.edges, lattice.n_sites, model.field)
    else:
        layout = make_grid(box, [bond.offset for bond in cell.bonds], lattice.periodic)
        all_edges = all_grid_edges(layout)
        is_site = pack(box.ravel())
        if moves_spins:
            spin_move = make_grid_move(layout, box, lattice.periodic, lattice.n_edges)
    room = spin_move.room if isinstance(spin_move, GridMove) else _LEAST_ROOM
    return Sweeper(
        q=model.q,
        sites=lattice.n_sites,
        edges=lattice.n_edges,
        layout=layout,
        spin_move=spin_move,
        all_edges=all_edges,
        is_site=is_site,
        phases=make_phases(model.q),
        stream=np.zeros(1, dtype=np.int64),
        parent=np.zeros(lattice.n_sites + 1, dtype=np.uint32),
        room=room,
        padded_spins=np.zeros(64 * len(is_site) + 2 * room, dtype=np.uint8),
        candidates=np.zeros_like(all_edges),
    )
