"""What the ranks of a group tell each other in a step, and the time that each part takes."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives import mpi
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline

from .population import KEY

ACTIVITIES = ("bookkeeping", "transfer", "draws", "waiting", "allreduce")
_BOOKKEEPING, _TRANSFER, _DRAWS, _WAITING, _ALLREDUCE = range(len(ACTIVITIES))
_NUMBERS_OF_A_KEY = KEY.itemsize // 8


class Exchange(NamedTuple):
    ranks: int
    connection: mpi.Connection
    keys: np.ndarray  # of the new walkers: each is written by one rank, and is zero on the rest
    key_numbers: np.ndarray  # the same memory
    requests: np.ndarray  # transfer, word
    turns: np.ndarray  # a rank for each draw
    quota: np.ndarray  # rank
    draws_here: np.ndarray  # one number, since it was last read
    times_waiting: bool  # apart from the allreduce, which costs a barrier
    seconds: np.ndarray  # by activity
    last_lap: np.ndarray  # one time


def make_exchange(
    connection: mpi.Connection, ranks: int, walkers: int, draws: int, times_waiting: bool
) -> Exchange:
    keys = np.zeros(walkers, dtype=KEY)
    return Exchange(
        ranks=ranks,
        connection=connection,
        keys=keys,
        key_numbers=keys.view(float),
        requests=np.zeros((draws * (ranks > 1), mpi.WORDS_OF_A_REQUEST), dtype=np.int64),
        turns=np.arange(draws) % ranks,
        quota=np.zeros(ranks, dtype=np.int64),
        draws_here=np.zeros(1, dtype=np.int64),
        times_waiting=times_waiting,
        seconds=np.zeros(len(ACTIVITIES)),
        last_lap=np.zeros(1),
    )


@inline
def start_transfer(
    exchange: Exchange, number: int, sends: bool, bonds: Buffer, words: int, other_rank: int
) -> None:
    """Both ranks start their transfers in the order of the draws, which pairs them up."""
    request = _request(exchange, number)
    mpi.start_transfer(exchange.connection, sends, bonds, words, other_rank, request)


@inline
def finish_transfers(exchange: Exchange, count: int) -> None:
    if exchange.ranks > 1:
        _lap(exchange, _BOOKKEEPING)
        for number in range(count):
            mpi.wait(exchange.connection, _request(exchange, number))
        _lap(exchange, _TRANSFER)


@inline
def allreduce_keys(exchange: Exchange, count: int) -> None:
    """After this, every rank of the group has the first `count` keys."""
    if exchange.ranks > 1:
        _lap(exchange, _DRAWS)
        if exchange.times_waiting:
            mpi.barrier(exchange.connection)
            _lap(exchange, _WAITING)
        mpi.add_up(exchange.connection, exchange.key_numbers, _NUMBERS_OF_A_KEY * count)
        _lap(exchange, _ALLREDUCE)


@inline
def start_timing(exchange: Exchange) -> None:
    if exchange.ranks > 1:
        exchange.last_lap[0] = mpi.seconds(exchange.connection)


@inline
def _lap(exchange: Exchange, activity: int) -> None:
    now = mpi.seconds(exchange.connection)
    exchange.seconds[activity] += now - exchange.last_lap[0]
    exchange.last_lap[0] = now


@inline
def _request(exchange: Exchange, number: int) -> Buffer:
    return pointer(exchange.requests, number * mpi.WORDS_OF_A_REQUEST)
