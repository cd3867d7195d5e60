"""The parts of a sweep on any lattice: from bonds to spins, among the spins, and back to bonds.

The numbers are those of the steps in the paper's section on the constrained Swendsen–Wang update.
"""

from typing import Any, NamedTuple

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, by_type, inline, inline_source

from .bond_count import draw_count
from .field import colour_trees_in_field
from .graph import EdgeList, colour_graph, find_equal_on_graph, grow_trees
from .grid import Grid
from .grid_clusters import colour_grid, find_equal_on_grid
from .grid_spin_layout import GridMove
from .grid_spin_move import move_grid_spins
from .measure import measure_spins
from .spin_move import Adjacency, move_graph_spins
from .subset import choose_subset
from .sweeper import EdgesInField, Sweeper

# Bonds per site from which a grid has a cluster large enough to repay the flood.
_FLOOD_DENSITY = 0.85


class Threshold(NamedTuple):
    """What a new bond set has to beat. The level is D going up, and Np − D going down."""

    downwards: bool
    level: int
    margin: float  # 1 − x*, the share of the tie-breaker's range that still beats it


@inline
def spins_of(sweeper: Sweeper) -> Buffer:
    return pointer(sweeper.padded_spins, sweeper.room)


@inline_source
def colour_clusters(sweeper: Sweeper, bonds: Buffer, count: int) -> int:
    """Steps 1 to 3: colour the clusters of `count` bonds, and mark the candidates. Returns n."""
    _colour(sweeper.layout, sweeper, bonds, count)
    return _mark_candidates(sweeper.layout, sweeper)


@inline_source
def move_spins(sweeper: Sweeper, n: int, count: int) -> int:
    """Our addition: move single spins, for a bond set of size `count`. Returns the new n."""
    if count == 0 or count == sweeper.edges:  # the colouring was an independent draw
        return n
    _move(sweeper.spin_move, sweeper, n, count)
    return _mark_candidates(sweeper.layout, sweeper)


@inline
def measure(sweeper: Sweeper) -> tuple[float, ...]:
    """The MEASUREMENTS of the present spins."""
    is_site = pointer(sweeper.is_site, 0)
    phases = pointer(sweeper.phases, 0)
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
    stream = pointer(sweeper.stream, 0)
    candidates = pointer(sweeper.candidates, 0)
    choose_subset(stream, candidates, bonds, len(sweeper.all_edges), n, count)


# What differs between the kernels. First on a grid:


def _colour_on_grid(grid: Grid, sweeper: Sweeper, bonds: Buffer, count: int) -> None:
    stream = pointer(sweeper.stream, 0)
    parent = pointer(sweeper.parent, 0)
    is_dense = count > _FLOOD_DENSITY * sweeper.sites
    colour_grid(grid, stream, bonds, is_dense, sweeper.q, parent, spins_of(sweeper))


def _mark_on_grid(grid: Grid, sweeper: Sweeper) -> int:
    return find_equal_on_grid(grid, spins_of(sweeper), pointer(sweeper.candidates, 0))


def _move_on_grid(move: GridMove, sweeper: Sweeper, n: int, count: int) -> None:
    stream = pointer(sweeper.stream, 0)
    move_grid_spins(move, stream, spins_of(sweeper), sweeper.q, n, count, sweeper.edges)


# On any graph:


def _colour_on_graph(edges: EdgeList, sweeper: Sweeper, bonds: Buffer, count: int) -> None:
    stream = pointer(sweeper.stream, 0)
    parent = pointer(sweeper.parent, 0)
    colour_graph(edges, stream, bonds, sweeper.sites, sweeper.q, parent, spins_of(sweeper))


def _mark_on_graph(edges: EdgeList, sweeper: Sweeper) -> int:
    all_edges = pointer(sweeper.all_edges, 0)
    return find_equal_on_graph(edges, all_edges, spins_of(sweeper), pointer(sweeper.candidates, 0))


def _move_on_graph(graph: Adjacency, sweeper: Sweeper, n: int, count: int) -> None:
    move_graph_spins(graph, pointer(sweeper.stream, 0), spins_of(sweeper), sweeper.q, n, count)


# In a field:


def _colour_in_field(layout: EdgesInField, sweeper: Sweeper, bonds: Buffer, count: int) -> None:
    stream = pointer(sweeper.stream, 0)
    parent = pointer(sweeper.parent, 0)
    grow_trees(layout.edges, bonds, sweeper.sites, parent)
    colour_trees_in_field(layout.field, stream, parent, spins_of(sweeper), sweeper.sites, sweeper.q)


def _mark_in_field(layout: EdgesInField, sweeper: Sweeper) -> Any:
    return _mark_candidates(layout.edges, sweeper)


def _move_none(nothing: None, sweeper: Sweeper, n: int, count: int) -> None:
    return


@by_type({Grid: _colour_on_grid, EdgeList: _colour_on_graph, EdgesInField: _colour_in_field})
def _colour(layout: Any, sweeper: Sweeper, bonds: Buffer, count: int) -> None:
    """Give each cluster a random colour, and write it to its spins."""


@by_type({Grid: _mark_on_grid, EdgeList: _mark_on_graph, EdgesInField: _mark_in_field})
def _mark_candidates(layout: Any, sweeper: Sweeper) -> Any:
    """Mark the edges between equal spins, and return their number."""


@by_type({GridMove: _move_on_grid, Adjacency: _move_on_graph, type(None): _move_none})
def _move(spin_move: Any, sweeper: Sweeper, n: int, count: int) -> None:
    """Offer each site one move."""
