"""The parts of a sweep on any lattice: from bonds to spins, among the spins, and back to bonds.

The numbers are those of the steps in the paper's section on the constrained Swendsen–Wang update.
"""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pack, pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, inline_source
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.moves import CLUSTERS, MIXED, MOST_NEIGHBOURS

from .bond_count import draw_count
from .graph import colour_graph, find_equal_on_graph, make_ends
from .grid import Grid, all_grid_edges, make_grid
from .grid_clusters import colour_grid, find_equal_on_grid
from .grid_spin_move import GridMove, make_grid_move, move_grid_spins
from .measure import make_phases, measure_spins
from .spin_move import Adjacency, make_adjacency, move_graph_spins
from .subset import choose_subset

# Bonds per site from which a grid has a cluster large enough to repay the flood.
_FLOOD_DENSITY = 0.85


class Sweeper(NamedTuple):
    """A model, its moves, and the scratch space to sweep it.

    The parts that a model does not need are empty. Holding all keeps this one numba type, so
    every lattice shares one compiled program.
    """

    q: int
    sites: int
    edges: int
    moves_spins: bool
    grid: Grid
    grid_move: GridMove
    ends: np.ndarray
    same_site: np.ndarray
    adjacency: Adjacency
    all_edges: np.ndarray  # the full bond set
    is_site: np.ndarray  # a bit for each entry of the spins
    phases: np.ndarray
    stream: np.ndarray
    parent: np.ndarray
    colours: np.ndarray
    room: int  # bytes on both sides of the spins, which vectors may read
    padded_spins: np.ndarray
    candidates: np.ndarray


class Threshold(NamedTuple):
    """What a new bond set has to beat. The level is D going up, and Np − D going down."""

    downwards: bool
    level: int
    margin: float  # 1 − x*, the share of the tie-breaker's range that still beats it


def make_sweeper(model: Potts, moves: str = CLUSTERS, any_grid: bool = True) -> Sweeper:
    """Without `any_grid`, only the square torus is swept as a grid, and the rest by its edges."""
    lattice, moves_spins, no_box = model.lattice, moves == MIXED, np.zeros((0, 0), dtype=bool)
    box = lattice.sites_in_box if any_grid or lattice.is_square_torus else None
    cell = lattice.unit_cell
    if box is None or cell is None or (moves_spins and cell.neighbours > MOST_NEIGHBOURS):
        box, offsets, edges = no_box, [], lattice.edges
    else:
        offsets, edges = [bond.offset for bond in cell.bonds], lattice.edges[:0]
    grid, ends = make_grid(box, offsets, lattice.periodic), make_ends(edges)
    all_edges = all_grid_edges(grid) if grid.cells else pack(np.ones(len(edges), dtype=bool))
    is_site = pack(box.ravel() if grid.cells else np.ones(lattice.n_sites, dtype=bool))
    if moves_spins and grid.cells:
        grid_move = make_grid_move(grid, box, lattice.periodic, lattice.n_edges)
    else:
        grid_move = make_grid_move(make_grid(no_box, [], False), no_box, False, 0)
    listed = moves_spins and not grid.cells
    return Sweeper(
        q=model.q,
        sites=lattice.n_sites,
        edges=lattice.n_edges,
        moves_spins=moves_spins,
        grid=grid,
        grid_move=grid_move,
        ends=ends,
        same_site=pack(np.diff(ends[:, 1].astype(int), prepend=-1) == 0),
        adjacency=make_adjacency(edges, lattice.n_sites)
        if listed
        else make_adjacency(edges[:0], 0),
        all_edges=all_edges,
        is_site=is_site,
        phases=make_phases(model.q),
        stream=np.zeros(1, dtype=np.int64),
        parent=np.zeros(lattice.n_sites + 1, dtype=np.uint32),
        colours=np.zeros(lattice.n_sites + 32, dtype=np.uint8),
        room=grid_move.room,
        padded_spins=np.zeros(64 * len(is_site) + 2 * grid_move.room, dtype=np.uint8),
        candidates=np.zeros_like(all_edges),
    )


@inline
def spins_of(sweeper: Sweeper) -> Buffer:
    return pointer(sweeper.padded_spins, sweeper.room)


@inline_source
def colour_clusters(sweeper: Sweeper, bonds: Buffer, count: int) -> int:
    """Steps 1 to 3: colour the clusters of `count` bonds, and mark the candidates. Returns n."""
    stream, parent = pointer(sweeper.stream, 0), pointer(sweeper.parent, 0)
    spins, q = spins_of(sweeper), sweeper.q
    if sweeper.grid.cells:
        dense = count > _FLOOD_DENSITY * sweeper.sites
        colour_grid(
            sweeper.grid, stream, bonds, dense, q, parent, pointer(sweeper.colours, 0), spins
        )
    else:
        ends, same_site = pointer(sweeper.ends, 0), pointer(sweeper.same_site, 0)
        words = len(sweeper.all_edges)
        colour_graph(ends, same_site, stream, bonds, words, sweeper.sites, q, parent, spins)
    return _mark_candidates(sweeper)


@inline_source
def move_spins(sweeper: Sweeper, n: int, count: int) -> int:
    """Our addition: move single spins, for a bond set of size `count`. Returns the new n."""
    if count == 0 or count == sweeper.edges:  # the colouring was an independent draw
        return n
    stream, spins = pointer(sweeper.stream, 0), spins_of(sweeper)
    if sweeper.grid.cells:
        move_grid_spins(
            sweeper.grid_move, stream, spins, sweeper.room, sweeper.q, n, count, sweeper.edges
        )
    else:
        move_graph_spins(sweeper.adjacency, stream, spins, sweeper.q, n, count)
    return _mark_candidates(sweeper)


@inline_source
def _mark_candidates(sweeper: Sweeper) -> int:
    spins, candidates = spins_of(sweeper), pointer(sweeper.candidates, 0)
    if sweeper.grid.cells:
        return find_equal_on_grid(sweeper.grid, spins, candidates)
    ends, all_edges = pointer(sweeper.ends, 0), pointer(sweeper.all_edges, 0)
    return find_equal_on_graph(ends, all_edges, len(sweeper.all_edges), spins, candidates)


@inline
def measure(sweeper: Sweeper) -> tuple[float, ...]:
    """The MEASUREMENTS of the present spins."""
    is_site, phases = pointer(sweeper.is_site, 0), pointer(sweeper.phases, 0)
    words = len(sweeper.is_site)
    return measure_spins(spins_of(sweeper), is_site, words, sweeper.sites, sweeper.q, phases)


@inline
def place_bonds(sweeper: Sweeper, bonds: Buffer, n: int, threshold: Threshold) -> tuple[int, float]:
    """Steps 4a to 4e: draw bonds among the n candidates. Returns their number and their margin."""
    # Downwards, it is the candidates left empty that have to be many.
    floor = threshold.level - (sweeper.edges - n) if threshold.downwards else threshold.level
    count, margin = draw_count(pointer(sweeper.stream, 0), n, floor, threshold.margin)
    if threshold.downwards:
        count = n - count
    place_exactly(sweeper, bonds, n, count)
    return count, margin


@inline
def place_exactly(sweeper: Sweeper, bonds: Buffer, n: int, count: int) -> None:
    """Step 4d: make `count` of the n candidates into bonds."""
    stream, candidates = pointer(sweeper.stream, 0), pointer(sweeper.candidates, 0)
    choose_subset(stream, candidates, bonds, len(sweeper.all_edges), n, count)
