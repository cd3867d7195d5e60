"""The bookkeeping of a step, which every rank works out alike from the same table of keys.

A chain is one branch of one replica, numbered branch·R + replica. Walker chain·K + i is its
i-th walker.
"""

from typing import NamedTuple

import numpy as np

from parallel_nesa.data.records import DOWN
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import open_stream, random_below

from .heap import pop, push
from .plan import plan_draws

WALKER = np.dtype(
    [("level", "i8"), ("margin", "f8"), ("birth", "i8"), ("owner", "i8"), ("slot", "i8")]
)

DRAW = np.dtype(
    [
        *[(name, "i8") for name in ("step", "sweeps")],
        ("margin", "f8"),  # the threshold, with `level`
        *[(name, "i8") for name in ("level", "replica", "branch", "number", "walker", "parent")],
        ("bonds", "i8"),  # D at the start
        ("measured", "i8"),
        ("source", "i8"),  # the rank that has the parent
        ("rank", "i8"),  # the rank that draws
        ("slot", "i8"),  # where the child is on `rank`, or else the parent on `source`
        ("snapshot", "i8"),  # where to keep its spins, or −1
    ]
)

COUNTERS = STEP, DRAWS, ALL_DRAWS, TRANSFERS, FREE_SLOTS, LOGGED = range(6)

# `keys` is the buffer of the allreduce: two flags, then each draw's level and margin.
FLAGS = 2
_CHOICE_OF_PARENTS = -1


class Population(NamedTuple):
    seed: int
    replace: int
    sweeps: int
    edges: int
    rank: int
    counters: np.ndarray
    walkers: np.ndarray
    heaps: np.ndarray  # chain, K
    active: np.ndarray  # chain
    draws: np.ndarray
    keys: np.ndarray
    quota: np.ndarray
    stream: np.ndarray
    has_snapshot: np.ndarray  # bin of D
    bonds: np.ndarray  # slot, word: this rank's walkers
    free_slots: np.ndarray
    transfers: np.ndarray  # this rank's in this step: (whether it sends, slot, other rank)
    deaths: np.ndarray  # chain, D; empty where this rank keeps no log
    dead: np.ndarray  # likewise


@inline
def bonds_at(level: int, branch: int, edges: int) -> int:
    """D of a level, and the level of a D."""
    return edges - level if branch == DOWN else level


@kernel
def choose_draws(population: Population) -> None:
    """Retire the k worst walkers of each chain, and settle where their replacements are drawn."""
    count = 0
    for chain in range(len(population.active)):
        if population.active[chain]:
            count += _retire_worst(population, chain, count)
    population.counters[DRAWS] = count
    plan_draws(population.draws, count, population.quota)
    _move_in(population, count)


@inline
def _retire_worst(population: Population, chain: int, first: int) -> int:
    """List a chain's draws from `first` on. Returns how many: k, or 0 at the end of its branch."""
    walkers, draws, k = population.walkers, population.draws, population.replace
    size = population.heaps.shape[1]
    heap = pointer(population.heaps, chain * size)
    branch, replica = divmod(chain, len(population.active) >> 1)
    for number in range(k):
        walker = draws[first + number].walker = pop(walkers, heap, size - number)
        if len(population.deaths):
            population.deaths[chain, bonds_at(walkers[walker].level, branch, population.edges)] += 1
        _log_dead(population, walkers[walker], replica, branch)
    threshold = walkers[draws[first + k - 1].walker]
    if threshold.level == population.edges:
        population.active[chain] = False
        for survivor in range(size - k):
            _log_dead(population, walkers[heap[survivor]], replica, branch)
        return 0

    step = population.counters[STEP]
    open_stream(population.stream, population.seed, replica, branch, step, _CHOICE_OF_PARENTS)
    for number in range(k):
        draw = draws[first + number]
        draw.parent = heap[random_below(population.stream, size - k)]
        draw.source = walkers[draw.parent].owner
        draw.bonds = bonds_at(walkers[draw.parent].level, branch, population.edges)
        draw.level, draw.margin = threshold.level, threshold.margin
        draw.replica, draw.branch, draw.step, draw.number = replica, branch, step, number
        draw.sweeps, draw.measured, draw.snapshot = population.sweeps, True, -1
    if replica == 0:
        _request_snapshot(population.has_snapshot, draws[first], population.edges)
    return k


@inline
def _log_dead(population: Population, walker: Buffer, replica: int, branch: int) -> None:
    if len(population.dead):
        row = population.dead[population.counters[LOGGED]]
        row.replica, row.branch, row.margin, row.birth = (
            replica,
            branch,
            walker.margin,
            walker.birth,
        )
        row.bonds = bonds_at(walker.level, branch, population.edges)
        population.counters[LOGGED] += 1


@inline
def _request_snapshot(has_snapshot: Buffer, draw: Buffer, edges: int) -> None:
    """Keep the spins of the first draw in each bin of D."""
    place = draw.bonds * len(has_snapshot) // (edges + 1)
    if not has_snapshot[place]:
        has_snapshot[place] = True
        draw.snapshot = place


@inline
def _move_in(population: Population, count: int) -> None:
    """Give each child a slot on the rank that draws it, and copy in its parent if that is there."""
    counters, free, words = population.counters, population.free_slots, population.bonds.shape[1]
    for index in range(count):
        dead = population.walkers[population.draws[index].walker]
        if dead.owner == population.rank:
            free[counters[FREE_SLOTS]] = dead.slot
            counters[FREE_SLOTS] += 1
    counters[TRANSFERS] = 0
    for index in range(count):
        draw = population.draws[index]
        child, parent = population.walkers[draw.walker], population.walkers[draw.parent]
        child.owner, draw.slot = draw.rank, parent.slot
        drawn_here, parent_here = draw.rank == population.rank, draw.source == population.rank
        if drawn_here:
            counters[FREE_SLOTS] -= 1
            child.slot = draw.slot = free[counters[FREE_SLOTS]]
        if drawn_here != parent_here:
            transfer = population.transfers[counters[TRANSFERS]]
            transfer[0], transfer[1] = parent_here, draw.slot
            transfer[2] = draw.rank if parent_here else draw.source
            counters[TRANSFERS] += 1
        elif drawn_here:
            clone = pointer(population.bonds, child.slot * words)
            original = pointer(population.bonds, parent.slot * words)
            for w in range(words):
                clone[w] = original[w]


@kernel
def admit_draws(population: Population) -> None:
    """Enter the published keys of the new walkers into the table."""
    size, counters = population.heaps.shape[1], population.counters
    for index in range(counters[DRAWS]):
        draw = population.draws[index]
        child = population.walkers[draw.walker]
        child.level = int(population.keys[FLAGS + 2 * index])
        child.margin = population.keys[FLAGS + 2 * index + 1]
        child.birth = draw.step
        chain = draw.branch * (len(population.active) >> 1) + draw.replica
        filled = size - population.replace + draw.number
        push(population.walkers, pointer(population.heaps, chain * size), filled, draw.walker)
    counters[ALL_DRAWS] += counters[DRAWS]
    counters[STEP] += 1
