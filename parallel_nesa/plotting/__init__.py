"""Figures of runs. They are drawn without pyplot, so they need no display."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from parallel_nesa.api.run import PathLike, Run
from parallel_nesa.data.temperatures import resolve_betas
from parallel_nesa.errors import InputError

from . import details
from .overview import overview
from .style import check_format, save_figure

KINDS = {
    "overview": overview,
    "staircase": details.staircase,
    "summands": details.summands,
    "distribution": details.distribution,
    "diagnostics": details.diagnostics,
    "snapshots": details.snapshots,
}


def plot(
    runs: Run | Sequence[Run],
    path: PathLike | None = None,
    *,
    kind: str = "overview",
    beta: Any = None,
    temperature: Any = None,
    estimator: str | None = None,
    force: bool = False,
) -> Figure:
    """Draw one or several runs, and save the figure if given a .png, .pdf or .svg path."""
    runs = [runs] if isinstance(runs, Run) else list(runs)
    if kind not in KINDS:
        raise InputError(f"there is no plot of the kind {kind!r}; choose from {', '.join(KINDS)}")
    if not runs:
        raise InputError("there are no runs to plot; give at least one")
    if path is not None:
        check_format(Path(path))
    chosen = beta is not None or temperature is not None
    if chosen and kind in ("staircase", "diagnostics"):
        raise InputError(f"the {kind} plot is the same at every temperature; give none")
    if estimator is not None and kind not in ("overview", "summands"):
        raise InputError(f"the {kind} plot has no choice of estimator; give none")
    betas = [resolve_betas(run.model, beta, temperature) if chosen else None for run in runs]
    figure = KINDS[kind](runs, betas, estimator)
    if path is not None:
        save_figure(figure, Path(path), force)
    return figure
