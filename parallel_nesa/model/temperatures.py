"""Inverse temperatures as users give them: numbers, `critical`, and ranges a:b:n."""

from collections.abc import Iterable
from typing import SupportsFloat, TypeAlias

import numpy as np

from parallel_nesa.errors import InputError, option

from .potts import Potts

# A number, "critical", a range "a:b:n", or any sequence of those.
Temperatures: TypeAlias = SupportsFloat | str | Iterable[SupportsFloat | str]

_LARGEST_BETA = 1e12
_MOST_POINTS = 10**6


def resolve_betas(
    model: Potts, beta: Temperatures | None = None, temperature: Temperatures | None = None
) -> np.ndarray:
    """The values of β that exactly one of the two arguments names, in its order."""
    if (beta is None) == (temperature is None):
        raise InputError("give either beta or temperature")
    name, given = ("beta", beta) if temperature is None else ("temperature", temperature)
    if isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    betas = [value for item in items for value in _expand(model, name, item)]
    if not betas:
        raise InputError(f"the list of {name} values is empty; give at least one")
    return np.array(betas)


def resolve_one_beta(
    model: Potts, beta: Temperatures | None, temperature: Temperatures | None = None
) -> float:
    betas = resolve_betas(model, beta, temperature)
    if len(betas) != 1:
        raise InputError(
            f"{temperature if beta is None else beta!r} names {len(betas)} temperatures; give one"
        )
    return float(betas[0])


def _expand(model: Potts, name: str, item: object) -> list[float]:
    if not isinstance(item, str) or ":" not in item:
        values = [_number(model, name, item)]
    else:
        *ends, count = item.split(":")
        if len(ends) != 2 or not count.isdecimal() or not 2 <= int(count) <= _MOST_POINTS:
            raise InputError(f"{item!r} is no range; write a:b:n with n from 2 to {_MOST_POINTS:,}")
        first, last = (_number(model, name, end) for end in ends)
        values = np.linspace(first, last, int(count)).tolist()
    return values if name == "beta" else [1 / value for value in values]


def _number(model: Potts, name: str, item: object) -> float:
    if isinstance(item, str) and item.strip().lower() == "critical":
        if (critical := model.critical_beta) is None:
            raise InputError(
                f"no exact critical point is known for the {model.label}; `nesa analyze` without "
                f"{option('beta')} locates the heat-capacity peak"
            )
        return critical if name == "beta" else 1 / critical
    try:
        value = float(item)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"{name} {item!r} is no number; give one, `critical` or a:b:n") from None
    lowest = 0 if name == "beta" else 1 / _LARGEST_BETA
    if not lowest <= value <= _LARGEST_BETA:
        raise InputError(f"{name} is {item}; give a number from {lowest:g} to {_LARGEST_BETA:g}")
    return value + 0.0  # −0 becomes 0
