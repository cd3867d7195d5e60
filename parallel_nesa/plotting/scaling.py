"""The transition against the size of the lattice, extrapolated to an infinite one."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa import exact
from parallel_nesa.analysis.fitting import fit_line, fit_power
from parallel_nesa.api.run import Run
from parallel_nesa.errors import InputError
from parallel_nesa.model.potts import Potts
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .style import COLOURS, EXACT, panels

# 1/ν by dimensions and q, where the transition is continuous. All others are of first order.
_INVERSE_NU = {(2, 2): 1.0, (2, 3): 6 / 5, (2, 4): 3 / 2, (3, 2): 1 / 0.63}


def scaling(runs: Sequence[Run], betas: object, estimator: str | None) -> Figure:
    model = _common_model(runs)
    dimensions = len(model.lattice.shape)
    sides = np.array([np.prod(run.model.lattice.shape) ** (1 / dimensions) for run in runs])
    found = [run.transition(estimator if len(run.estimators) > 1 else None) for run in runs]
    peaks = [one["heat_capacity_peak"] for one in found]
    if not all(peak and peak["beta_err"] for peak in peaks):
        raise InputError("a run has no peak of the heat capacity with an error; leave it out")
    is_first_order = (dimensions, model.q) not in _INVERSE_NU
    both = [one["coexistence"] for one in found]
    has_dip = np.array([is_first_order and one is not None for one in both])
    figure, axes = panels(1, 3 if len(set(sides[has_dip])) > 1 else 2, height=3.6)
    known = exact.baxter(model.q) if model.lattice.is_square_torus and model.q > 4 else None

    # At a first-order transition, open boundaries shift the peak by their share of the volume.
    power = _INVERSE_NU.get((dimensions, model.q), dimensions if model.lattice.periodic else 1)
    _extrapolate(axes[0], sides**-power, *_values(peaks, "beta"), model.critical_beta)
    axes[0].set(xlabel=f"$L^{{-{power:.3g}}}$", ylabel=r"$\beta$ of the heat capacity's peak")

    height, error = _values(peaks, "height")
    if is_first_order:
        sites = np.array([run.model.lattice.n_sites for run in runs])
        limit = None if known is None else (known.beta * known.latent_heat / 2) ** 2
        _extrapolate(axes[1], sides**-power, height / sites, error / sites, limit)
        axes[1].set(xlabel=axes[0].get_xlabel(), ylabel="its height per site, over $N$")
    else:
        fit = fit_power(sides, height, error / height)
        axes[1].errorbar(sides, height, error, fmt="o", markersize=4)
        label = f"$L^a$, $a$ = {with_error(fit.slope, fit.slope_err)}"
        axes[1].plot(
            line := np.geomspace(sides.min(), sides.max()),
            np.exp(fit.intercept) * line**fit.slope,
            label=label,
        )
        axes[1].set(xscale="log", xlabel="$L$", ylabel="its height per site")
        _legend_above(axes[1])

    if len(axes) == 3:
        dips, periodic = [one for one in both if one], model.lattice.periodic
        if periodic:
            tension = None if known is None else exact.interface_tension(model.q)
            x = sides[has_dip] ** (1 - dimensions)
            _extrapolate(axes[2], x, *_values(dips, "interface_tension"), tension)
            axes[2].set(xlabel=f"$L^{{{1 - dimensions}}}$", ylabel="barrier over the walls' area")
        else:
            axes[2].errorbar(sides[has_dip], *_values(dips, "barrier"), fmt="o", markersize=4)
            axes[2].set(xlabel="$L$", ylabel="barrier")
    figure.suptitle(f"{model.lattice.name}, q={model.q}", size=11)
    return figure


def _common_model(runs: Sequence[Run]) -> Potts:
    lattices = [run.model.lattice for run in runs]
    kinds = {(one.name, one.periodic, run.model.q) for one, run in zip(lattices, runs, strict=True)}
    is_regular = all(one.shape and one.mask is None for one in lattices)
    if len(kinds) > 1 or not is_regular or len({one.n_sites for one in lattices}) < 2:
        raise InputError(
            "the scaling plot is of one regular lattice and q; give two or more sizes of it"
        )
    return runs[0].model


def _values(found: list[Facts], name: str) -> tuple[np.ndarray, np.ndarray]:
    return np.array([one[name] for one in found]), np.array([one[f"{name}_err"] for one in found])


def _extrapolate(
    axes: Axes, x: np.ndarray, y: np.ndarray, error: np.ndarray, known: float | None
) -> None:
    fit, ends = fit_line(x, y, error), np.array([0, 1.05 * x.max()])
    axes.errorbar(x, y, error, fmt="o", markersize=4, color=COLOURS[0])
    label = f"extrapolated: {with_error(fit.intercept, fit.intercept_err)}"
    axes.plot(ends, fit.intercept + fit.slope * ends, color=COLOURS[1], linewidth=1, label=label)
    if known is not None:
        axes.axhline(known, label=f"exact: {known:.6g}", **EXACT)
    axes.set_xlim(*ends)
    axes.locator_params(axis="x", nbins=4)
    _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(frameon=False, fontsize=9, loc="lower left", bbox_to_anchor=(0, 1))
