"""The failures that users are expected to meet. Each message names the cause and the fix."""

import math
import numbers
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_NAMES_FLAGS = ContextVar("names_flags", default=False)
# A flag outside of a quoted command, with its value if that is a number, two, or a choice.
_CHOICES = "shrinkage|ladder|mixed|clusters|merge|keep|drop|ignore|adjlist|matrix|rudy"
_FLAG = re.compile(rf"`nesa [^`]*`|(?<![^\s(])--([a-z][a-z-]*)(?: (\d+(?: \d+)?|{_CHOICES})\b)?")
_ARGUMENTS = {"sites": "n_sites", "for": "duration"}
_SWITCHES = ("force", "keep_dead")


class NesaError(Exception):
    """A failure whose message says it all, so that the command line shows no traceback."""

    def __str__(self) -> str:
        return for_the_caller(super().__str__())


class InputError(NesaError, ValueError):
    """An argument or a file that cannot be used."""


class WriteError(NesaError, OSError):
    """A result that could not be stored."""


class NesaWarning(UserWarning):
    """A result that may not deserve trust, or input that may not mean what was intended."""


@contextmanager
def naming_flags() -> Iterator[None]:
    """Messages are written with the command line's flags. Within this block they stay so."""
    token = _NAMES_FLAGS.set(True)
    try:
        yield
    finally:
        _NAMES_FLAGS.reset(token)


def for_the_caller(message: str) -> str:
    """In Python, `--some-flag 3` becomes `some_flag=3`."""

    def as_argument(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        name, value = _ARGUMENTS.get(found[1], found[1].replace("-", "_")), found[2]
        if value is None:
            return f"{name}=True" if name in _SWITCHES else f"`{name}`"
        if " " in value:
            return f"{name}=({value.replace(' ', ', ')})"
        return f"{name}={value}" if value[0].isdigit() else f'{name}="{value}"'

    return message if _NAMES_FLAGS.get() else _FLAG.sub(as_argument, message)


def warn(message: str) -> None:
    """Issue a NesaWarning that points at the line from which this package was called."""
    package, frame, level = Path(__file__).parent, sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(for_the_caller(message), NesaWarning, stacklevel=level)


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, or an InputError if it is none or out of range."""
    if (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and low <= int(value) <= high
    ):
        return int(value)
    allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
    raise InputError(f"{name} is {value!r}; give a whole number {allowed}")
