"""Passing chains from ranks that are behind to ranks that are ahead.

A chain starts each round afresh, so one that has not begun changes rank without any message. Who
runs it does not change its result.
"""

import numpy as np

_LEAST_GAIN = 0.1  # of one chain's work


def evened_out(owners: np.ndarray, left: np.ndarray, begun: np.ndarray, ranks: int) -> np.ndarray:
    """New owners, from each chain's rank, the share of its work left, and whether it has begun."""
    load = np.bincount(owners, left, ranks)
    owners = owners.copy()
    order = np.argsort(load, kind="stable")
    for ahead, behind in zip(order, order[::-1], strict=True):
        count = int((load[behind] - load[ahead] + 1 - _LEAST_GAIN) // 2)
        if count < 1:
            break
        owners[np.flatnonzero((owners == behind) & ~begun)[-count:]] = ahead
    return owners
