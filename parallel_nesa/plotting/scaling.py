"""The figure of finite-size scaling: the curves, their collapse, and the drift with the size."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa.analysis.scaling.limits import Limit
from parallel_nesa.analysis.scaling.order import FIRST, UNDECIDED
from parallel_nesa.analysis.scaling.size import (
    BINDER_RATIO,
    XI_OVER_L,
    Size,
    invariant,
    susceptibility,
)
from parallel_nesa.api import scaling as api
from parallel_nesa.api.run import Run
from parallel_nesa.model.observables import Ensemble, column_named
from parallel_nesa.tables.notation import with_error

from .style import COLOURS, EXACT, band, panels

Curve = Callable[[Ensemble], np.ndarray]

_NAMES = {
    XI_OVER_L: r"$\xi/L$",
    BINDER_RATIO: "Binder ratio",
    "beta_c": r"$\beta_c$",
    "inverse_nu": r"$1/\nu$",
    "gamma_over_nu": r"$\gamma/\nu$",
    "latent_heat": "latent heat per site",
    "interface_tension": "barrier over the walls' area",
}
_AROUND = np.linspace(-2.5, 2.5, 41)  # in widths of a size's peak


def scaling(runs: Sequence[Run], betas: object, estimator: str | None) -> Figure:
    return draw_scaling(api.scaling(runs, estimator))


def draw_scaling(found: api.Scaling) -> Figure:
    findings = found.findings
    sizes = findings.sizes
    figure, axes = panels(2, 3, height=3.3)
    crossing, collapse, third, *below = axes
    curve: Curve = partial(invariant, findings.invariant)
    name = _NAMES[findings.invariant]
    inverse_nu = 1 / found["nu"] if found["nu"] else None
    if found["order"] == UNDECIDED and found["pairs"]:  # as the largest sizes have it
        pairs = (pair for pair in found["pairs"][::-1] if pair["crossing"] == findings.invariant)
        inverse_nu = next((1 / pair["nu"] for pair in pairs), None)
    if found["order"] == FIRST:
        curve = column_named("energy").value
        name = "energy per site"
        inverse_nu = len(sizes[0].model.lattice.shape)

    _draw_curves(crossing, sizes, curve, name, found["beta_c"])
    crossing.legend(frameon=False, fontsize=8)
    if inverse_nu and found["beta_c"]:
        _draw_curves(collapse, sizes, curve, name, found["beta_c"], inverse_nu)
    if inverse_nu and (power := found["gamma_over_nu"]):
        name = rf"$\chi/L^{{{power:.3f}}}$"
        _draw_curves(third, sizes, susceptibility, name, found["beta_c"], inverse_nu, power)
    elif dips := found["coexistence"]:
        points = [[dip["size"], dip["barrier"], dip["barrier_err"]] for dip in dips]
        sides, depths, errors = np.transpose(points)
        third.errorbar(sides, depths, errors, fmt="o", markersize=4)
        third.set(xlabel="$L$", ylabel="barrier", ylim=(0, None))

    known = {**found["exact"], "inverse_nu": 1 / found["exact"].get("nu", np.nan)}
    for one, (name, limit) in zip(below, findings.limits.items(), strict=False):
        _draw_limit(one, limit, _NAMES[name], known.get(name, np.nan))
    for one in axes[1:]:
        one.set_visible(one.has_data())
    figure.suptitle(f"{found['lattice']}, q={found['q']}; order: {found['order']}", size=11)
    return figure


def _draw_curves(
    axes: Axes,
    sizes: Sequence[Size],
    curve: Curve,
    name: str,
    critical: float | None,
    inverse_nu: float | None = None,
    power: float = 0.0,
) -> None:
    """Against β, or given 1/ν, against the scaled distance from the transition."""
    for size in sizes:
        peak, width = size.peak
        betas = np.linspace(0.1, 3, len(_AROUND))
        if not np.isnan(peak):
            betas = np.maximum((critical or peak) + width * _AROUND, 0)
        value, error = _measured(size, curve, betas) / size.side**power
        x = betas if inverse_nu is None else (betas - (critical or 0)) * size.side**inverse_nu
        band(axes, x, value, error, f"L = {size.side}")
    if inverse_nu is not None:
        axes.set(xlabel=rf"$(\beta - \beta_c)\,L^{{{inverse_nu:.4g}}}$", ylabel=name)
        return
    axes.set(xlabel=r"$\beta$", ylabel=name)
    if critical and not np.isnan(width := sizes[len(sizes) // 2].peak[1]):
        axes.set_xlim(critical + width * _AROUND[0], critical + width * _AROUND[-1])
    axes.locator_params(axis="x", nbins=4)


def _measured(size: Size, curve: Curve, betas: np.ndarray) -> np.ndarray:
    return np.array(size.estimate.measure(lambda one: curve(one.ensemble(betas))))


def _draw_limit(axes: Axes, limit: Limit, name: str, known: float) -> None:
    points = limit.points
    x = points.correction / points.correction[0]
    ends = np.array([0, x[limit.first]])
    axes.errorbar(x, points.values, points.errors, fmt="o", markersize=4, color=COLOURS[0])
    line = limit.value + limit.slope * points.correction[0] * ends
    axes.plot(ends, line, color=COLOURS[1], linewidth=1)
    label = f"limit: {with_error(limit.value, limit.error)}"
    axes.errorbar(0, limit.value, limit.error, fmt="s", markersize=4, color=COLOURS[1], label=label)
    if not np.isnan(known):
        axes.axhline(known, label=f"exact: {known:.6g}", **EXACT)
    axes.set_xticks([0, *x], ["∞", *map(str, points.sides)], fontsize=8)
    axes.set(xlabel="the smaller $L$ of a pair" if points.are_pairs else "$L$", ylabel=name)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(frameon=False, fontsize=9, loc="lower left", bbox_to_anchor=(0, 1))
