"""Lengths of time as people and SLURM write them."""

import math
import re

from parallel_nesa.errors import InputError

_UNITS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_clock(text: str) -> float | None:
    """Seconds in SLURM's [D-]HH:MM:SS or MM:SS. None for anything else."""
    match = re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text)
    if match is None:
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def parse_duration(value: str | float) -> float:
    """Seconds in a number, or in text such as 90s, 30m, 1.5h or 01:30:00."""
    text = str(value).strip().lower()
    seconds = parse_clock(text)
    if match := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(|s|m|min|h|d)", text):
        seconds = float(match[1]) * _UNITS[match[2]]
    if seconds is None or not 0 < seconds < math.inf:
        raise InputError(f"{value!r} is no positive length of time; write 90s, 30m, 2h or HH:MM:SS")
    return seconds


def format_duration(seconds: float | None) -> str:
    if seconds is None:
        return "unknown"
    if seconds == math.inf:
        return "an eternity"
    for unit, length in (("years", 365.25 * 86400), ("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            count = seconds / length
            return f"{count:,.1f} {unit}" if count < 1e6 else f"{count:.0e} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
