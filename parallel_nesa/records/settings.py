"""What the settings of all methods share. No default depends on the number of ranks.

The default of a field is its value in files from before it existed, not that of a new run.
"""

import math
import secrets
from dataclasses import Field
from typing import Any, ClassVar, Protocol

from parallel_nesa.errors import InputError, whole_number
from parallel_nesa.model.potts import Potts

from .moves import CLUSTERS, MIXED, MOST_NEIGHBOURS, MOVES

MAX_SEED = 2**63 - 1


class MethodSettings(Protocol):
    """What the settings of every method offer."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    method: ClassVar[str]

    @property
    def seed(self) -> int: ...

    @property
    def parallel_tasks(self) -> int:
        """How many ranks can be kept busy."""

    def summary(self) -> str: ...


def check_moves(moves: str) -> str:
    if moves not in MOVES:
        raise InputError(f"there are no moves {moves!r}; choose {' or '.join(MOVES)}")
    return moves


def default_moves(model: Potts) -> str:
    """Moves of single spins, from the q on at which they repay their time. See docs/settings.md."""
    if not model.is_plain:
        return MIXED  # either move alone stays in one state where the data are strong or weak
    cell = model.lattice.unit_cell
    has_vector_form = cell is not None and cell.is_grid and cell.neighbours <= MOST_NEIGHBOURS
    return MIXED if model.q >= (3 if has_vector_form else 30) else CLUSTERS


def draw_seed() -> int:
    # Short enough to retype, and to pass through any JSON reader.
    return secrets.randbits(48)


def require_whole(settings: object, name: str, low: int, high: float = math.inf) -> None:
    value = whole_number(name.replace("_", "-"), getattr(settings, name), low, high)
    object.__setattr__(settings, name, value)
