"""The sequence of deaths, which the first rank of a group logs."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.compiler import Buffer, inline


class Log(NamedTuple):
    is_kept: bool  # on this rank
    deaths: np.ndarray  # branch, replica, D
    dead: np.ndarray  # room for whole walkers; empty without keep_dead
    rows_used: np.ndarray  # one number
    has_snapshot: np.ndarray  # bin of D


@inline
def log_death(log: Log, chain: Buffer, walker: Buffer, bonds: int) -> None:
    if log.is_kept:
        log.deaths[chain.branch, chain.replica, bonds] += 1
        log_walker(log, chain, walker, bonds)


@inline
def log_walker(log: Log, chain: Buffer, walker: Buffer, bonds: int) -> None:
    if len(log.dead):
        row = log.dead[log.rows_used[0]]
        row.replica = chain.replica
        row.branch = chain.branch
        row.bonds = bonds
        row.margin = walker.margin
        row.birth = walker.birth
        log.rows_used[0] += 1


@inline
def request_snapshot(log: Log, draw: Buffer, edges: int) -> None:
    """Keep the spins of the first draw in each bin of D."""
    place = draw.bonds * len(log.has_snapshot) // (edges + 1)
    if not log.has_snapshot[place]:
        log.has_snapshot[place] = True
        draw.snapshot = place
