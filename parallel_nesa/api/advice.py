"""What to tell a user whose run has stopped short, with the command that goes on."""

import os
import shlex

from parallel_nesa.errors import option
from parallel_nesa.records.record import History
from parallel_nesa.sampling.machinery.durations import format_duration

PathLike = str | os.PathLike[str]


def how_to_finish(progress: float, source: PathLike | None) -> str:
    how = f"nesa resume {quoted(source)}" if source else "`save` and `resume`"
    return (
        f"{source or 'the run'} is only {progress:.1%} done; "
        f"unless its job is still running, finish it with: {how}"
    )


def how_to_reach(aim: float, error: float, history: History, source: PathLike | None) -> str:
    more = format_duration(history.cpu_seconds * ((error / aim) ** 2 - 1))
    how = f"`nesa extend {quoted(source)} --error {aim:g}`" if source else option("error", aim)
    return (
        f"the scan stopped at its default limit with an error of {error:.2g} in ln Z; "
        f"{how} reaches {aim:g}, in about {more} more of CPU"
    )


def quoted(path: PathLike) -> str:
    """A path as it has to be typed in a shell, and so that it is not taken for an option."""
    name = os.fspath(path)
    return shlex.quote("./" * name.startswith("-") + name)
