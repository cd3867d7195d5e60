"""Giving a faster rank more of a step's draws. Who makes a draw does not change its result."""

import numpy as np

MOST_UNEVEN = 1.25  # a rank counts as at most this much faster or slower than the median one
_WEIGHT_OF_NEWS = 0.25


class Balance:
    """Every rank of a group feeds it the same numbers, and so has the same turns."""

    def __init__(self, ranks: int) -> None:
        self._slowness = np.ones(ranks)

    def observe(self, seconds: np.ndarray, draws: np.ndarray) -> None:
        """By rank, how long its latest draws took, and how many they were."""
        if seconds.all() and draws.all():
            each = seconds / draws
            news = np.clip(each / np.median(each), 1 / MOST_UNEVEN, MOST_UNEVEN)
            self._slowness += _WEIGHT_OF_NEWS * (news - self._slowness)

    def turns(self, draws: int) -> np.ndarray:
        """For each draw in turn, the rank that would finish it first."""
        ranks = len(self._slowness)
        finish = np.outer(np.arange(1, 2 * draws // ranks + 3), self._slowness)
        return np.argsort(finish, axis=None, kind="stable")[:draws] % ranks
