"""The cluster move with marks.

At level D, spins weigh exp(Σ f) S^D, where S is the summed coupling of the candidates. So throw D
*marks* on the candidates, each in proportion to their couplings. An edge with a mark is a bond.
"""

import math

from parallel_nesa.kernels.moves.field import colour_trees_in_field
from parallel_nesa.kernels.moves.forest import colour_trees
from parallel_nesa.kernels.moves.graph import find_equal_on_graph, grow_trees
from parallel_nesa.kernels.primitives.bits import (
    high_product,
    lowest_position,
    pointer,
    popcount,
    without_lowest,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import advance, random_fraction
from parallel_nesa.kernels.primitives.variates import exponential, poisson

from .sweeper import WeightedSweeper

# In standard deviations. With less, the Poisson marks are too many too often.
_SHORT_OF_THE_LEVEL = 1.5
# Up to this β, it is quicker to throw marks at all edges than to time a mark on each candidate.
_LAST_BETA_TO_AIM_AT_ALL = 2.5


@kernel
def find_candidates(sweeper: WeightedSweeper, spins: Buffer) -> tuple[float, float]:
    """Mark the edges between equal spins. Returns S and H, which are summed apart to be exact."""
    candidates = pointer(sweeper.candidates, 0)
    find_equal_on_graph(sweeper.edges, pointer(sweeper.all_edges, 0), spins, candidates)
    matched = 0.0
    energy = 0.0
    for word in range(len(sweeper.candidates)):
        matched += _coupling_of(sweeper, word, candidates[word])
        energy += _coupling_of(sweeper, word, sweeper.all_edges[word] & ~candidates[word])
        sweeper.coupling_before[word + 1] = matched
    return matched, energy


@inline
def _coupling_of(sweeper: WeightedSweeper, word: int, edges: int) -> float:
    if not sweeper.has_couplings:
        return float(popcount(edges))
    couplings = pointer(sweeper.couplings, 64 * word)
    total = 0.0
    while edges:
        total += couplings[lowest_position(edges)]
        edges = without_lowest(edges)
    return total


@kernel
def throw_marks(sweeper: WeightedSweeper, marks: int) -> None:
    if sweeper.has_couplings or marks > _LAST_BETA_TO_AIM_AT_ALL * sweeper.coupling_before[-1]:
        _throw_by_poisson(sweeper, marks)
    else:
        _throw_at_all_edges(sweeper, marks)


@kernel
def _throw_at_all_edges(sweeper: WeightedSweeper, marks: int) -> None:
    """For equal couplings. A mark that misses the candidates is thrown again."""
    candidates = pointer(sweeper.candidates, 0)
    bonds = pointer(sweeper.bonds, 0)
    sweeper.bonds[:] = 0
    counter = sweeper.stream[0]
    while marks:
        counter, word = advance(counter)
        edge = high_product(word, len(sweeper.couplings))
        hit = candidates[edge >> 6] & (1 << (edge & 63))
        bonds[edge >> 6] |= hit
        marks -= hit != 0
    sweeper.stream[0] = counter


@kernel
def _throw_by_poisson(sweeper: WeightedSweeper, marks: int) -> None:
    """Exactly so many, at a cost that hardly depends on their number.

    Most come from a Poisson process on each edge. Given their total, those are spread just as if
    they had been thrown one by one. So only the few that are still lacking have to be.
    """
    stream = pointer(sweeper.stream, 0)
    matched = sweeper.coupling_before[-1]
    most = marks - _SHORT_OF_THE_LEVEL * math.sqrt(marks)
    rate = most / matched if most > 0 else 0.0
    lacking = -1
    while lacking < 0:
        bonds, later = place_bonds_at_rate(sweeper, rate)
        lacking = marks - bonds - poisson(stream, later)
    for _ in range(lacking):
        _throw_one(sweeper, random_fraction(stream) * matched)


@kernel
def place_bonds_at_rate(sweeper: WeightedSweeper, rate: float) -> tuple[int, float]:
    """Swendsen and Wang's bonds at β = rate: where the first mark of a Poisson process is in time.

    Returns their number, and the mean number of further marks on them.
    """
    counter = sweeper.stream[0]
    count = 0
    later = 0.0
    for word in range(len(sweeper.candidates)):
        couplings = pointer(sweeper.couplings, 64 * word)
        pending = sweeper.candidates[word]
        bonds = 0
        while pending:
            edge = lowest_position(pending)
            counter, wait = exponential(counter)
            time_left = rate * couplings[edge] - wait
            bonds |= int(time_left > 0) << edge
            later += 0.5 * (time_left + abs(time_left))  # if positive, but without a branch
            pending = without_lowest(pending)
        sweeper.bonds[word] = bonds
        count += popcount(bonds)
    sweeper.stream[0] = counter
    return count, later


@inline
def _throw_one(sweeper: WeightedSweeper, target: float) -> None:
    """On the candidate at which their summed couplings pass the target."""
    word = 0
    span = len(sweeper.candidates)
    while span > 1:
        half = span // 2
        word += half * (sweeper.coupling_before[word + half] <= target)
        span -= half
    couplings = pointer(sweeper.couplings, 64 * word)
    pending = sweeper.candidates[word]
    target -= sweeper.coupling_before[word]
    mark = 0
    while pending and target >= 0:
        edge = lowest_position(pending)
        mark = 1 << edge if couplings[edge] > 0 else mark
        target -= couplings[edge]
        pending = without_lowest(pending)
    sweeper.bonds[word] |= mark


@kernel
def colour_clusters(sweeper: WeightedSweeper, spins: Buffer) -> None:
    stream = pointer(sweeper.stream, 0)
    parent = pointer(sweeper.parent, 0)
    grow_trees(sweeper.edges, pointer(sweeper.bonds, 0), sweeper.sites, parent)
    if sweeper.has_field:
        colour_trees_in_field(sweeper.field, stream, parent, spins, sweeper.sites, sweeper.q)
    else:
        colour_trees(stream, parent, spins, sweeper.sites, sweeper.q)
