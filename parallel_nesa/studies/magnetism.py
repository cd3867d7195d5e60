"""The magnetisation against Onsager and Swendsen–Wang, and the Ising exponent γ/ν."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from parallel_nesa import exact
from parallel_nesa.analysis.fitting import fit_line, fit_power, fit_power_unweighted
from parallel_nesa.api.run import Run
from parallel_nesa.tables.notation import with_error

from .experiments import Canonical, Experiment, Lab, Nested
from .outcome import Outcome, addition, canvas, compare

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Preset(NamedTuple):
    ising_walkers: dict[int, int]  # by side
    potts_walkers: dict[int, int]
    replicas: int
    side_of_check: int
    sweeps_of_check: int


_PRESETS = {
    "quick": _Preset({8: 16, 12: 8, 16: 8, 24: 4}, {8: 8, 16: 8}, 16, 16, 2000),
    "workstation": _Preset(
        {8: 256, 16: 64, 32: 16, 64: 4, 128: 2}, {16: 8, 32: 8, 64: 4}, 16, 32, 10_000
    ),
    "paper": _Preset(
        dict.fromkeys((8, 16, 32, 64, 128), 1000),
        dict.fromkeys((16, 32, 64), 1000),
        10,
        32,
        100_000,
    ),
}


def _series(preset: str) -> dict[int, list[Nested]]:
    chosen = _PRESETS[preset]
    return {
        q: [
            Nested.default(side, q, walkers=size, replicas=chosen.replicas)
            for side, size in sizes.items()
        ]
        for q, sizes in ((2, chosen.ising_walkers), (10, chosen.potts_walkers))
    }


def _check(preset: str, q: int) -> Canonical:
    return Canonical(_PRESETS[preset].side_of_check, q, _PRESETS[preset].sweeps_of_check)


def plan(preset: str) -> list[Experiment]:
    series = _series(preset)
    return [*series[2], *series[10], _check(preset, 2), _check(preset, 10)]


def evaluate(preset: str, lab: Lab) -> Outcome:
    figure, axes = canvas(1, 3)
    runs = {q: {one.side: lab.run(one) for one in series} for q, series in _series(preset).items()}
    apart = max(
        _draw_magnetization(panel, runs[q], _check(preset, q), lab)
        for panel, q in zip(axes, runs, strict=False)
    )
    betas = np.linspace(exact.critical_beta(2), 1.6, 200)
    axes[0].plot(betas, exact.onsager_magnetization(betas), "k:", label="Onsager")
    largest = max(runs[2])
    cold = runs[2][largest].thermodynamics("1.1:1.6:6")
    off = np.abs(cold["magnetization"] - exact.onsager_magnetization(cold["beta"]))

    rows = [
        {"side": side, **run.transition()["susceptibility_peak"]} for side, run in runs[2].items()
    ]
    side, height, error = (
        np.array([row[n] for row in rows]) for n in ("side", "height", "height_err")
    )
    fit = fit_power(side, height, error / height)
    steps = np.diff(np.log(side))
    exponent, exponent_err = fit_power_unweighted(side, height, error)
    local = np.diff(np.log(height)) / steps
    local_error = np.hypot((error / height)[1:], (error / height)[:-1]) / steps
    limit = fit_line(1 / side[:-1], local, local_error)
    for length, run in runs[2].items():
        table = run.thermodynamics(run.beta_grid(1 / 60))
        axes[2].plot(table["beta"], table["susceptibility"] / length**1.75, linewidth=1)
    axes[2].set(xlabel=r"$\beta$", ylabel=r"$\chi/L^{7/4}$", xlim=(0.5, 1.2), title="q=2")
    for panel in axes[:2]:
        panel.legend(frameon=False, fontsize=8)

    verdicts = [
        compare(
            "magnetisation against Swendsen–Wang",
            "agrees",
            f"at most {apart:.1f} errors apart",
            apart < 4,
        ),
        compare(
            f"magnetisation at {largest}² against Onsager, β ≥ 1.1",
            "agrees",
            f"at most {off.max():.1g} apart",
            bool(np.all(off < 4 * cold["magnetization_err"])),
        ),
        compare(
            f"γ/ν from the non-linear fit over L = {side[0]}…{side[-1]}",
            "1.754 ± 0.002",
            with_error(exponent, exponent_err),
            abs(exponent - 1.754) <= 3 * np.hypot(0.002, exponent_err),
        ),
        addition(
            "the same, weighted by the errors, so that the small sizes count too",
            with_error(fit.slope, fit.slope_err),
        ),
        compare(
            "γ/ν extrapolated in 1/L",
            "1.75 ± 0.01",
            with_error(limit.intercept, limit.intercept_err),
            abs(limit.intercept - 1.75) <= 3 * np.hypot(0.01, limit.intercept_err),
        ),
    ]
    return Outcome(rows, verdicts, figure)


def _draw_magnetization(axes: "Axes", runs: dict[int, Run], check: Canonical, lab: Lab) -> float:
    """Returns by how many errors at most the run and the check are apart."""
    for side, run in runs.items():
        table = run.thermodynamics(run.beta_grid(1 / 60))
        axes.plot(table["beta"], table["magnetization"], linewidth=1, label=f"{side}²")
    theirs = lab.data(check)
    ours = runs[check.side].thermodynamics(check.betas)
    axes.plot(check.betas, theirs["magnetization"], "ko", markersize=3, label=f"SW, {check.side}²")
    axes.set(xlabel=r"$\beta$", ylabel=r"$\langle|M|\rangle/N$", title=f"q={check.q}")
    error = np.hypot(ours["magnetization_err"], theirs["magnetization_err"])
    return float(np.max(np.abs(ours["magnetization"] - theirs["magnetization"]) / error))
