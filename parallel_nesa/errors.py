"""The failures that users are expected to meet. Each message names the cause and the fix."""

import logging
import math
import numbers
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_NAMES_FLAGS = ContextVar("names_flags", default=False)
# The options whose flag is not their name in Python.
_FLAGS = {"n_sites": "--sites", "duration": "--for"}


class NesaError(Exception):
    """A failure whose message says it all, so that the command line shows no traceback."""

    def __str__(self) -> str:
        return _printable(super().__str__())


class InputError(NesaError, ValueError):
    """An argument or a file that cannot be used."""


class WriteError(NesaError, OSError):
    """A result that could not be stored."""


class NesaWarning(UserWarning):
    """A result that may not deserve trust, or input that may not mean what was intended."""


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, messages name the command line's flags and not Python's arguments."""
    token = _NAMES_FLAGS.set(True)
    try:
        yield
    finally:
        _NAMES_FLAGS.reset(token)


def option(name: str, value: object = None) -> str:
    """An option as the reader of a message would type it: `--some-name 3`, or `some_name=3`."""
    if not _NAMES_FLAGS.get():
        if value is None:
            return f"`{name}`"
        return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return flag
    return " ".join(map(str, (flag, *value) if isinstance(value, tuple | list) else (flag, value)))


def reader(kind: str) -> str:
    """The way to read a "mask", a "graph" or "points"."""
    return f"--{kind}" if _NAMES_FLAGS.get() else f"`read_{kind}`"


def note(message: str) -> None:
    """Say what was found. The command line shows it, and in Python it is logged as INFO."""
    logging.getLogger(__package__).info(_printable(message))


def warn(message: str) -> None:
    """Issue a NesaWarning that points at the line from which this package was called."""
    package = Path(__file__).parent
    frame = sys._getframe()
    level = 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame = frame.f_back
        level = level + 1
    warnings.warn(_printable(message), NesaWarning, stacklevel=level)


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


def _printable(message: str) -> str:
    """A name from a file may hold a line break, or codes that a terminal would obey."""
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in message)
