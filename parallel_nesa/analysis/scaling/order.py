"""The order of the transition, from the data alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from parallel_nesa.tables.notation import with_error

from .limits import Limit
from .size import Size

CONTINUOUS, FIRST, UNDECIDED = "continuous", "first", "undecided"

# By which a figure has to clear its bound. That of 1/ν already allows for the drift.
_ERRORS = 3
_ERRORS_OF_EXPONENT = 2
# In ln P. The square lattice at q=4 is continuous, and yet has a dip of up to 0.1.
_DEEP_DIP = 0.5
# 1/ν is d at a first-order transition. A weak one starts lower, on the square lattice at 0.75 d.
_LEAST_SHARE_IF_FIRST = 0.7


class Order(NamedTuple):
    name: str
    reason: str


def decide_order(sizes: Sequence[Size], inverse_nu: Limit | None) -> Order:
    # Noise may have hidden the largest size's dip.
    if sizes[-1].coexistence or _barrier(sizes[-2])[0] > _DEEP_DIP:
        return _from_dips(sizes)
    if inverse_nu is None:
        return Order(
            UNDECIDED,
            "no two neighbouring sizes clearly cross, and the largest has no two phases; if there "
            "is a transition, run longer, or take sizes that differ more",
        )
    dimensions = len(sizes[0].model.lattice.shape)
    bound = _LEAST_SHARE_IF_FIRST * dimensions
    found = f"1/ν = {with_error(inverse_nu.value, inverse_nu.error)}"
    if len(inverse_nu.points.values) < 2:
        return Order(UNDECIDED, f"one crossing cannot show how {found} drifts; add a size")
    if inverse_nu.value + _ERRORS_OF_EXPONENT * inverse_nu.error < bound:
        return Order(
            CONTINUOUS,
            f"{found} stays well below the {dimensions} of a first-order transition, and the "
            "largest size has no two phases",
        )
    is_noisy = inverse_nu.value < bound and inverse_nu.noise > inverse_nu.drift
    return Order(
        UNDECIDED,
        f"no two phases are seen, but {found} is not clearly below the {bound:.2g} that a weak "
        f"first-order transition can show; {'run longer' if is_noisy else 'add larger sizes'}",
    )


def _from_dips(sizes: Sequence[Size]) -> Order:
    """Walls between phases cost in proportion to their area, so their dip deepens without end."""
    last = max(at for at, size in enumerate(sizes) if size.coexistence)
    depth, error = _barrier(sizes[last])
    before, error_before = _barrier(sizes[0])
    found = f"the dip between two phases is {with_error(depth, error)} at L = {sizes[last].side}"
    if depth - before < _ERRORS * math.hypot(error, error_before):
        return Order(UNDECIDED, f"{found}, and does not clearly grow; add larger sizes")
    if depth - _ERRORS * error < _DEEP_DIP:
        return Order(
            UNDECIDED,
            f"{found}. It grows, but a continuous transition can have one that is not clearly "
            f"above {_DEEP_DIP}; add larger sizes",
        )
    return Order(FIRST, f"{found}, and grows with the size")


def _barrier(size: Size) -> tuple[float, float]:
    found = size.coexistence
    return (found["barrier"], found["barrier_err"]) if found else (0.0, 0.0)
