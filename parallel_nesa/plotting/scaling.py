"""The figure of the transition against the size of the lattice."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa.analysis import scaling as analysis
from parallel_nesa.analysis.scaling import Extrapolation, PowerLaw
from parallel_nesa.api.run import Run
from parallel_nesa.tables.notation import with_error

from .style import COLOURS, EXACT, panels


def scaling(runs: Sequence[Run], betas: object, estimator: str | None) -> Figure:
    models = [run.model for run in runs]
    analysis.require_sizes_of_one_model(models)
    transitions = [run.transition(estimator if len(run.estimators) > 1 else None) for run in runs]
    found = analysis.scaling(models, transitions)

    figure, axes = panels(1, 2 if found.dip is None else 3, height=3.6)
    _draw_extrapolation(axes[0], found.peak_beta, r"$\beta$ of the heat capacity's peak")
    if isinstance(found.peak_height, PowerLaw):
        _draw_power_law(axes[1], found.peak_height, "its height per site")
    else:
        _draw_extrapolation(axes[1], found.peak_height, "its height per site, over $N$")
    if isinstance(found.dip, Extrapolation):
        _draw_extrapolation(axes[2], found.dip, "barrier over the walls' area")
    elif found.dip is not None:
        axes[2].errorbar(*found.dip, fmt="o", markersize=4)
        axes[2].set(xlabel="$L$", ylabel="barrier")
    figure.suptitle(f"{models[0].lattice.name}, q={models[0].q}", size=11)
    return figure


def _draw_extrapolation(axes: Axes, found: Extrapolation, name: str) -> None:
    sides, values, errors = found.points
    x = sides**-found.power
    ends = np.array([0, 1.05 * x.max()])
    line = found.line
    axes.errorbar(x, values, errors, fmt="o", markersize=4, color=COLOURS[0])
    label = f"extrapolated: {with_error(line.intercept, line.intercept_err)}"
    axes.plot(ends, line.intercept + line.slope * ends, color=COLOURS[1], linewidth=1, label=label)
    if found.exact is not None:
        axes.axhline(found.exact, label=f"exact: {found.exact:.6g}", **EXACT)
    axes.set(xlim=ends, xlabel=f"$L^{{-{found.power:.3g}}}$", ylabel=name)
    axes.locator_params(axis="x", nbins=4)
    _legend_above(axes)


def _draw_power_law(axes: Axes, found: PowerLaw, name: str) -> None:
    line = found.line
    sides = np.geomspace(found.points.sides.min(), found.points.sides.max())
    axes.errorbar(*found.points, fmt="o", markersize=4)
    label = f"$L^a$, $a$ = {with_error(line.slope, line.slope_err)}"
    axes.plot(sides, np.exp(line.intercept) * sides**line.slope, label=label)
    axes.set(xscale="log", xlabel="$L$", ylabel=name)
    _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(frameon=False, fontsize=9, loc="lower left", bbox_to_anchor=(0, 1))
