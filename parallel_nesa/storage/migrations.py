"""Bringing the groups of an older run file up to the present format.

A field that is merely new needs no migration, only a default in its dataclass.
"""

from collections.abc import Callable

import numpy as np

from parallel_nesa.records.scan import LAST_STOP

from .hdf5 import Stored

Groups = dict[str, dict[str, Stored]]


def _from_version_1(method: str, groups: Groups) -> None:
    """All chains were at one step, and the burn-in under way was the only one."""
    if method == "nested" and "state" in groups:
        state = groups["state"]
        state["step"] = np.full(np.shape(state["active"]), state["step"])
        state["burn_in_rounds"] = int(groups["results"]["burn_in_sweeps"]) // 8


def _from_version_2(method: str, groups: Groups) -> None:
    """Each chain of a scan was one piece, and had its bonds stored whether under way or not."""
    if method == "scan" and "state" in groups:
        state = {name: np.asarray(value) for name, value in groups["state"].items()}
        levels = len(state["levels"])
        places = state["places"]
        places["stop"][places["stop"] == levels] = LAST_STOP
        is_under_way = (places["sweeps"] > 0) & (places["stop"] != LAST_STOP)
        groups["state"]["shares"] = np.ones((1, levels))
        groups["state"]["bonds"] = state["bonds"][is_under_way]


# Entry v takes a file from version v to version v + 1.
_MIGRATIONS: dict[int, Callable[[str, Groups], None]] = {1: _from_version_1, 2: _from_version_2}
FORMAT_VERSION = len(_MIGRATIONS) + 1


def migrate(version: int, method: str, groups: Groups) -> None:
    for older in range(version, FORMAT_VERSION):
        _MIGRATIONS[older](method, groups)
