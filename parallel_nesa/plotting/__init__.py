"""Figures of runs. They are drawn without pyplot, so they need no display."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from parallel_nesa.api.advice import PathLike
from parallel_nesa.api.run import Run
from parallel_nesa.errors import InputError
from parallel_nesa.model.temperatures import Temperatures, resolve_betas

from . import details
from .overview import overview
from .scaling import scaling
from .style import check_format, save_figure, show_in_a_window

KINDS: dict[str, Callable[[Sequence[Run], details.Betas, str | None], Figure]] = {
    "overview": overview,
    "scaling": scaling,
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
    beta: Temperatures | None = None,
    temperature: Temperatures | None = None,
    estimator: str | None = None,
    force: bool = False,
    show: bool = False,
) -> Figure:
    """Draw one or several runs. In a notebook, the figure shows as the value of its cell.

    Parameters
    ----------
    runs : Run or sequence of Run
        Several are overlaid.
    path : path, optional
        A .png, .pdf or .svg file to save it in.
    kind : str
        "overview", "scaling", "staircase", "summands", "distribution", "diagnostics" or
        "snapshots".
    beta, temperature : float, str or sequence, optional
        By default, around the transition.
    estimator : str, optional
        One of `Run.estimators`.
    force : bool
        Overwrite `path` if it exists.
    show : bool
        Open a window, and wait until it is closed.

    Returns
    -------
    matplotlib.figure.Figure
    """
    runs = [runs] if isinstance(runs, Run) else list(runs)
    if kind not in KINDS:
        raise InputError(f"there is no plot of the kind {kind!r}; choose from {', '.join(KINDS)}")
    if not runs:
        raise InputError("there are no runs to plot; give at least one")
    if path is not None:
        check_format(Path(path))
    chosen = beta is not None or temperature is not None
    if chosen and kind in ("scaling", "staircase", "diagnostics"):
        raise InputError(f"the {kind} plot is the same at every temperature; give none")
    if estimator is not None and kind not in ("overview", "scaling", "summands"):
        raise InputError(f"the {kind} plot has no choice of estimator; give none")
    betas = [resolve_betas(run.model, beta, temperature) if chosen else None for run in runs]
    figure = KINDS[kind](runs, details.Betas(betas, temperature is not None), estimator)
    if path is not None:
        save_figure(figure, Path(path), force)
    if show:
        show_in_a_window(figure)
    return figure
