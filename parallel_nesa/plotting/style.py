"""The look that all figures share."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa.api.run import Run
from parallel_nesa.errors import InputError
from parallel_nesa.storage.output import check_output, replacing

# Okabe and Ito's palette, which survives colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
EXACT: dict[str, Any] = {"color": "black", "linestyle": (0, (3, 3)), "linewidth": 0.9}
_FORMATS = ("png", "pdf", "svg")


class NotebookFigure(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def show_in_a_window(figure: Figure) -> None:
    from matplotlib import pyplot

    manager = pyplot.figure(figsize=tuple(figure.get_size_inches())).canvas.manager
    assert manager is not None
    manager.canvas.figure = figure
    figure.set_canvas(manager.canvas)
    pyplot.show()


def panels(rows: int, columns: int, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    size = (max(3.5 * columns, 6.0), height * rows + 0.5)
    figure = NotebookFigure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel().tolist()
    for one in axes:
        one.set_prop_cycle(color=COLOURS)
        one.tick_params(which="both", direction="in", top=True, right=True)
    return figure, axes


def band(axes: Axes, x: np.ndarray, y: np.ndarray, error: np.ndarray, label: str) -> None:
    """A curve with a band of one standard error."""
    (line,) = axes.plot(x, y, linewidth=1.3, label=label)
    axes.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.3, linewidth=0)


def legend_above(figure: Figure) -> None:
    """One legend for all panels, each label once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(name, handle)
    inches_each = 0.6 + 0.075 * max(map(len, entries))
    columns = min(len(entries), max(1, int(figure.get_figwidth() / inches_each)))
    figure.legend(
        entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False
    )


def labels(runs: Sequence[Run]) -> list[str]:
    titles = {run.title for run in runs}
    names = [
        run.model.label.replace("x", "×") + f", {run.title}" * (len(titles) > 1) for run in runs
    ]
    return [
        name if names.count(name) == 1 else f"{name} ({at + 1})" for at, name in enumerate(names)
    ]


def check_format(path: Path) -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path} names no known format; end it in .png, .pdf or .svg")


def save_figure(figure: Figure, path: Path, force: bool) -> None:
    check_output(path, force)
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=150)
