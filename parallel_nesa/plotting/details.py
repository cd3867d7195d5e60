"""The figures that look inside a run. All take the runs, each one's β and the estimator."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa.api.run import Run
from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import BRANCHES
from parallel_nesa.data.settings import Settings
from parallel_nesa.errors import InputError

from .style import COLOURS, band, labels, legend_above, panels

Betas = Sequence[np.ndarray | None]

_MOST_TEMPERATURES = 12


def staircase(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, (axes,) = panels(1, 1, height=3.4)
    for index, (run, label) in enumerate(zip(runs, labels(runs), strict=True)):
        for branch, line in zip(BRANCHES, ("-", ":"), strict=True):
            colour, name = COLOURS[index % len(COLOURS)], label if branch == "up" else None
            axes.step(*scaled_staircase(run, branch), line, where="post", color=colour, label=name)
    axes.set(
        xlabel=r"$n\,\tilde k\,/\,(K N_p) = -\ln X/N_p$; dotted: down branch", ylabel=r"$D^*/N_p$"
    )
    legend_above(figure)
    return figure


def scaled_staircase(run: Run, branch: str) -> tuple[np.ndarray, np.ndarray]:
    """−ln X/Np (n/(K Np) at k=1) and D*/Np where each plateau of the first replica starts."""
    steps, edges, settings = run.sequence(), run.model.lattice.n_edges, run.settings
    assert isinstance(settings, Settings)
    rows = (steps["replica"] == 0) & (steps["branch"] == branch)
    per_step = np.sum(1 / settings.live_counts)
    return steps["first_step"][rows] * per_step / edges, steps["bonds"][rows] / edges


def summands(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, (axes,) = panels(1, 1, height=3.4)
    for run, beta, label in _each_temperature(runs, betas, (0.7, 1.0, 1.4)):
        draw_summands(axes, run, beta, estimator, label)
    legend_above(figure)
    return figure


def draw_summands(axes: Axes, run: Run, beta: float, estimator: str | None, label: str) -> None:
    table = run.bond_distribution(beta, estimator)
    height = table["probability"] / table["probability"].max()
    axes.plot(table["bonds"] / run.model.lattice.n_edges, height, linewidth=1.2, label=label)
    axes.set(xlabel=r"$D/N_p$", ylabel="summand of $Z$, over the largest", xlim=(0, 1.01))


def distribution(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, (linear, logarithmic) = panels(1, 2, height=3.2)
    shown, tallest = [], 0.0
    for run, beta, label in _each_temperature(runs, betas, (1.0,)):
        table, sites = run.energy_distribution(beta), run.model.lattice.n_sites
        energy, density = table["energy"] / sites, table["probability"] * sites
        for axes in (linear, logarithmic):
            band(axes, energy, density, table["probability_err"] * sites, label)
        shown += energy[density > 1e-4 * density.max()][[0, -1]].tolist()
        tallest = max(tallest, density.max())
    for axes in (linear, logarithmic):
        axes.set(
            xlabel="energy per site", ylabel="$N\\,P(E)$", xlim=(min(shown), max(shown) + 1e-3)
        )
    logarithmic.set(yscale="log", ylim=(1e-6 * tallest, 2 * tallest))
    legend_above(figure)
    return figure


def diagnostics(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, (tau, memory, error) = panels(1, 3)
    for run, label in zip(runs, labels(runs), strict=True):
        found, closure, ladder = run.autocorrelation(), run.closure(), run.bond_density()
        label += f": closure {closure.value:.2f}" + (
            f" ± {closure.error:.2f}" if closure.error else ""
        )
        tau.plot(found["bond_fraction"], found["tau_int"], ".-", label=label)
        memory.plot(found["bond_fraction"], found["memory"], ".-")
        error.plot(ladder["bonds"] / run.model.lattice.n_edges, ladder["ln_g_err"], linewidth=1)
    names = (
        r"$\tau_\mathrm{int}(n)$ in sweeps",
        "correlation with the parent",
        r"error of $\ln G(D)$",
    )
    for axes, name in zip((tau, memory, error), names, strict=True):
        axes.set(xlabel=r"$D/N_p$", ylabel=name, xlim=(0, 1), ylim=(0, None))
    legend_above(figure)
    return figure


def snapshots(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    chosen = _each_temperature(runs, betas, (0.97, 1.0, 1.03))
    figure, axes = panels(len(runs), len(chosen) // len(runs), height=3.4)
    for one, (run, beta, label) in zip(axes, chosen, strict=True):
        draw_spins(one, run.model, run.snapshot(beta))
        one.set_title(label, fontsize=10)
    return figure


def draw_spins(axes: Axes, model: Potts, spins: np.ndarray) -> None:
    """A plane of unit cells as pixels, or the sites of a graph in rows, in their order."""
    lattice = model.lattice
    # The commonest colour is drawn alike in all panels.
    rank = np.argsort(np.argsort(-np.bincount(spins, minlength=model.q), kind="stable"))
    if lattice.shape:
        width = lattice.n_sites // int(np.prod(lattice.shape[1:]))
        image = rank[spins][: width * lattice.shape[1]].reshape(-1, width).astype(float)
    else:
        width = int(np.ceil(np.sqrt(lattice.n_sites)))
        image = np.append(rank[spins], [np.nan] * (-lattice.n_sites % width)).reshape(-1, width)
    palette, top = ("tab10", 9.5) if model.q <= 10 else ("turbo", model.q - 0.5)
    aspect = width / lattice.shape[0] if lattice.shape else 1
    axes.imshow(image, colormaps[palette], vmin=-0.5, vmax=top, aspect=aspect, interpolation="none")
    axes.set(xticks=[], yticks=[])


def _each_temperature(
    runs: Sequence[Run], betas: Betas, around_peak: tuple[float, ...]
) -> list[tuple[Run, float, str]]:
    """Each run at each of its β, by default at these multiples of its heat-capacity peak."""
    chosen = []
    for run, values, label in zip(runs, betas, labels(runs), strict=True):
        if values is None:
            if (peak := run.transition()["heat_capacity_peak"]) is None:
                raise InputError("the heat capacity has no peak to draw this at; give --beta")
            values = peak["beta"] * np.array(around_peak)
        if len(values) > _MOST_TEMPERATURES:
            raise InputError(
                f"this plot holds {_MOST_TEMPERATURES} temperatures at most; give fewer"
            )
        chosen += [(run, float(beta), f"{label}, β={beta:.5g}") for beta in values]
    return chosen
