"""What ranks tell each other between steps. `Team.total` sums each field over them."""

from typing import NamedTuple

import numpy as np


class GroupNews(NamedTuple):
    """Within a group, after every batch of steps. The arrays are by rank."""

    wants_to_meet: bool
    seconds_of_batch: float
    seconds_drawing: np.ndarray
    draws: np.ndarray


class TeamNews(NamedTuple):
    """Between all groups, now and then. Only a group's first rank gives the last three."""

    stop: bool
    save: bool
    seconds_of_batch: float
    is_active: bool = False
    draws: int = 0
    replicas_left: float = 0.0  # the work that is left, in whole replicas


class BurnInNews(NamedTuple):
    """After each round of the burn-in: the summed levels of each branch's walkers."""

    stop: bool
    save: bool
    up: int
    down: int
