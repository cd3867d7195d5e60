"""One rank's share of the walkers, and how a step gives each child a place."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel

from .exchange import Exchange, finish_transfers, start_transfer
from .plan import plan_draws
from .population import Population


class Share(NamedTuple):
    rank: int
    bonds: np.ndarray  # slot, word
    free_slots: np.ndarray  # a stack
    free_count: np.ndarray  # one number


@inline
def bonds_in(share: Share, slot: int) -> Buffer:
    return pointer(share.bonds, slot * share.bonds.shape[1])


@kernel
def clone_parents(population: Population, share: Share, exchange: Exchange, count: int) -> None:
    """Give each child a rank, a slot there, and its parent's bonds."""
    plan_draws(population.draws, count, exchange.turns, exchange.quota)
    for index in range(count):
        dead = population.walkers[population.draws[index].walker]
        if dead.owner == share.rank:
            share.free_slots[share.free_count[0]] = dead.slot
            share.free_count[0] += 1
    transfers = 0
    words = share.bonds.shape[1]
    for index in range(count):
        draw = population.draws[index]
        child = population.walkers[draw.walker]
        parent = population.walkers[draw.parent]
        child.owner = draw.rank
        draw.slot = parent.slot
        drawn_here = draw.rank == share.rank
        parent_here = draw.source == share.rank
        if drawn_here:
            exchange.draws_here[0] += 1
            share.free_count[0] -= 1
            child.slot = draw.slot = share.free_slots[share.free_count[0]]
        if drawn_here != parent_here:
            other_rank = draw.rank if parent_here else draw.source
            bonds = bonds_in(share, draw.slot)
            start_transfer(exchange, transfers, parent_here, bonds, words, other_rank)
            transfers += 1
        elif drawn_here:
            clone = bonds_in(share, child.slot)
            original = bonds_in(share, parent.slot)
            for w in range(words):
                clone[w] = original[w]
    finish_transfers(exchange, transfers)
