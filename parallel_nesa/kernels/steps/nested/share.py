"""One rank's share of the walkers, and what it exchanges with the other ranks of its group."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.callback import call_back
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel

from .plan import plan_draws
from .population import Population

TRANSFER = np.dtype([(name, "i8") for name in ("sends", "slot", "other_rank")])
# What a kernel asks of Python. `answered` shows that no exception cut the call short.
REQUEST = np.dtype([("count", "i8"), ("answered", "i8")])


class Share(NamedTuple):
    rank: int
    bonds: np.ndarray  # slot, word
    free_slots: np.ndarray  # a stack
    free_count: np.ndarray  # one number


class Exchange(NamedTuple):
    ranks: int
    keys: np.ndarray  # of the new walkers: each is written by one rank, and is zero on the rest
    transfers: np.ndarray
    quota: np.ndarray  # rank
    request: np.ndarray  # one REQUEST
    send_parents: int  # the addresses of two callbacks
    allreduce_keys: int


@inline
def bonds_in(share: Share, slot: int) -> Buffer:
    return pointer(share.bonds, slot * share.bonds.shape[1])


@inline
def ask(exchange: Exchange, callback: int, count: int) -> bool:
    """Have Python pass so many messages. A lone rank has none to pass."""
    if exchange.ranks == 1:
        return True
    exchange.request[0].count, exchange.request[0].answered = count, False
    call_back(callback)
    return bool(exchange.request[0].answered)


@kernel
def clone_parents(population: Population, share: Share, exchange: Exchange, count: int) -> int:
    """Give each child a rank and a slot there. Returns how many parents this rank has to pass."""
    plan_draws(population.draws, count, exchange.quota)
    for index in range(count):
        dead = population.walkers[population.draws[index].walker]
        if dead.owner == share.rank:
            share.free_slots[share.free_count[0]] = dead.slot
            share.free_count[0] += 1
    transfers = 0
    for index in range(count):
        draw = population.draws[index]
        child, parent = population.walkers[draw.walker], population.walkers[draw.parent]
        child.owner, draw.slot = draw.rank, parent.slot
        drawn_here, parent_here = draw.rank == share.rank, draw.source == share.rank
        if drawn_here:
            share.free_count[0] -= 1
            child.slot = draw.slot = share.free_slots[share.free_count[0]]
        if drawn_here != parent_here:
            transfer = exchange.transfers[transfers]
            transfer.sends, transfer.slot = parent_here, draw.slot
            transfer.other_rank = draw.rank if parent_here else draw.source
            transfers += 1
        elif drawn_here:
            clone, original = bonds_in(share, child.slot), bonds_in(share, parent.slot)
            for w in range(share.bonds.shape[1]):
                clone[w] = original[w]
    return transfers
