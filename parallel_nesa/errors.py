"""The failures that users are expected to meet. Each message names the cause and the fix."""

import math
import numbers
from typing import Any


class NesaError(Exception):
    """A failure whose message says it all, so that the command line shows no traceback."""


class InputError(NesaError, ValueError):
    """An argument or a file that cannot be used."""


class WriteError(NesaError, OSError):
    """A result that could not be stored."""


class NesaWarning(UserWarning):
    """A result that may not deserve trust, or input that may not mean what was intended."""


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """`value` as an int, or an InputError if it is none or out of range."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole and low <= value <= high:
        return int(value)
    allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    raise InputError(f"{name} is {value!r}; give a whole number {allowed}")
