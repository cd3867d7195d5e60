"""Handing the pieces, in their order, to the ranks that will be free first.

A piece starts afresh, so one that has not begun changes rank without any message. Who runs it does
not change its result.
"""

import numpy as np


def first_owners(is_under_way: np.ndarray, is_waiting: np.ndarray, ranks: int) -> np.ndarray:
    """The ranks take the unfinished pieces in turns, those under way first. Rank 0 has the rest."""
    owners = np.zeros(len(is_waiting), dtype=np.int64)
    in_turn = np.concatenate([np.flatnonzero(is_under_way), np.flatnonzero(is_waiting)])
    # From the last rank down, since rank 0 has other work too.
    owners[in_turn] = (ranks - 1 - np.arange(len(in_turn))) % ranks
    return owners


def evened_out(owners: np.ndarray, left: np.ndarray, begun: np.ndarray, ranks: int) -> np.ndarray:
    """New owners, from each piece's rank, the work that it has left, and whether it has begun."""
    load = np.bincount(owners[begun], left[begun], ranks)
    waiting = np.flatnonzero(~begun)
    owners = owners.copy()
    owners[waiting] = np.argsort(load, kind="stable")[np.arange(len(waiting)) % ranks]
    return owners
