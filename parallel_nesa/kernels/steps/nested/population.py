"""The walkers of a group of ranks, and the bookkeeping that each of them works out alike.

A chain is one branch of one replica: first the up branches, then the down branches. Walker
chain·K + i is a chain's i-th walker. Its key is (level, margin): the level is D going up and Np − D
going down, and the margin is 1 − x, where x is the paper's tie-breaker.
"""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import CHOICE_OF_PARENTS, open_stream, random_below
from parallel_nesa.records.record import DOWN

from .heap import pop, push
from .log import Log, log_death, log_walker, request_snapshot

CHAIN = np.dtype([(name, "i8") for name in ("replica", "branch", "step", "active", "draws_done")])
WALKER = np.dtype(
    [("level", "i8"), ("margin", "f8"), ("birth", "i8"), ("owner", "i8"), ("slot", "i8")]
)
KEY = np.dtype([("level", "f8"), ("margin", "f8")])  # of one type, for the allreduce
DRAW = np.dtype(
    [
        *[(name, "i8") for name in ("chain", "branch", "number", "walker", "parent")],
        ("level", "i8"),  # the threshold, with `margin`
        ("margin", "f8"),
        ("bonds", "i8"),  # D at the start
        ("source", "i8"),  # the rank that has the parent
        ("rank", "i8"),  # the rank that draws
        ("slot", "i8"),  # where the child is on `rank`, or else the parent on `source`
        ("snapshot", "i8"),  # where to keep its spins, or −1
    ]
)


class Population(NamedTuple):
    seed: int
    replace: int
    sweeps: int
    edges: int
    chains: np.ndarray
    walkers: np.ndarray
    heaps: np.ndarray  # chain, K
    draws: np.ndarray  # of the step under way
    stream: np.ndarray


@inline
def bonds_at(level: int, branch: int, edges: int) -> int:
    """D of a level, and the level of a D."""
    return edges - level if branch == DOWN else level


@kernel
def discard_worst(population: Population, log: Log) -> int:
    """Retire the k worst walkers of each chain, and list the draws that replace them."""
    count = 0
    for index in range(len(population.chains)):
        if population.chains[index].active and _retire(population, log, index, count):
            _choose_parents(population, log, index, count)
            count += population.replace
    return count


@inline
def _retire(population: Population, log: Log, index: int, first: int) -> bool:
    """The dead go into the draws from `first` on. False if that ends the branch."""
    walkers = population.walkers
    chain = population.chains[index]
    k = population.replace
    size = population.heaps.shape[1]
    heap = pointer(population.heaps, index * size)
    for number in range(k):
        dead = population.draws[first + number].walker = pop(walkers, heap, size - number)
        bonds = bonds_at(walkers[dead].level, chain.branch, population.edges)
        log_death(log, chain, walkers[dead], bonds)
    if walkers[population.draws[first + k - 1].walker].level < population.edges:
        return True
    chain.active = False
    for survivor in range(size - k):
        bonds = bonds_at(population.edges, chain.branch, population.edges)
        log_walker(log, chain, walkers[heap[survivor]], bonds)
    return False


@inline
def _choose_parents(population: Population, log: Log, index: int, first: int) -> None:
    walkers = population.walkers
    chain = population.chains[index]
    k = population.replace
    size = population.heaps.shape[1]
    stream = population.stream
    threshold = walkers[population.draws[first + k - 1].walker]
    open_stream(stream, population.seed, chain.replica, chain.branch, chain.step, CHOICE_OF_PARENTS)
    for number in range(k):
        draw = population.draws[first + number]
        draw.parent = population.heaps[index, random_below(stream, size - k)]
        draw.source = walkers[draw.parent].owner
        draw.bonds = bonds_at(walkers[draw.parent].level, chain.branch, population.edges)
        draw.level = threshold.level
        draw.margin = threshold.margin
        draw.chain = index
        draw.branch = chain.branch
        draw.number = number
        draw.snapshot = -1
    if chain.replica == 0:
        request_snapshot(log, population.draws[first], population.edges)


@kernel
def admit_draws(population: Population, keys: Buffer, count: int) -> None:
    """Sort the new walkers in, which puts the next k-th worst within reach."""
    size = population.heaps.shape[1]
    k = population.replace
    for index in range(count):
        draw = population.draws[index]
        chain = population.chains[draw.chain]
        child = population.walkers[draw.walker]
        child.level = int(keys[index].level)
        child.margin = keys[index].margin
        child.birth = chain.step
        heap = pointer(population.heaps, draw.chain * size)
        push(population.walkers, heap, size - k + draw.number, draw.walker)
        chain.draws_done += 1
        chain.step += draw.number == k - 1
