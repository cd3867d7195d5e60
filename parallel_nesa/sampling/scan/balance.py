"""Passing pieces from ranks that are behind to ranks that are ahead.

A piece starts afresh, so one that has not begun changes rank without any message. Who runs it does
not change its result.
"""

import numpy as np

_LEAST_GAIN = 0.1  # of one piece's work


def first_owners(is_under_way: np.ndarray, is_waiting: np.ndarray, ranks: int) -> np.ndarray:
    """The ranks take the unfinished pieces in turns, those under way first. Rank 0 has the rest."""
    owners = np.zeros(len(is_waiting), dtype=np.int64)
    in_turn = np.concatenate([np.flatnonzero(is_under_way), np.flatnonzero(is_waiting)])
    # From the last rank down, since rank 0 has other work too.
    owners[in_turn] = (ranks - 1 - np.arange(len(in_turn))) % ranks
    return owners


def evened_out(owners: np.ndarray, left: np.ndarray, begun: np.ndarray, ranks: int) -> np.ndarray:
    """New owners, from each piece's rank, the share of its work left, and whether it has begun."""
    load = np.bincount(owners, left, ranks)
    owners = owners.copy()
    order = np.argsort(load, kind="stable")
    for ahead, behind in zip(order, order[::-1], strict=True):
        count = int((load[behind] - load[ahead] + 1 - _LEAST_GAIN) // 2)
        if count < 1:
            break
        owners[np.flatnonzero((owners == behind) & ~begun)[-count:]] = ahead
    return owners
