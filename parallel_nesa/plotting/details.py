"""The figures that look inside a run. All take the runs, each one's β and the estimator."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa.api.methods import DIRECTIONS, WALKERS
from parallel_nesa.api.run import Run
from parallel_nesa.errors import InputError, option
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.nested import BRANCHES
from parallel_nesa.records.nested_settings import Settings
from parallel_nesa.records.scan import ScanRecord
from parallel_nesa.tables.notation import with_error

from .style import COLOURS, band, labels, legend_above, panels


class Betas(NamedTuple):
    of_each_run: Sequence[np.ndarray | None]  # None for the default
    were_temperatures: bool = False

    def title(self, beta: float) -> str:
        return f"T={1 / beta:.5g}" if self.were_temperatures else f"β={beta:.5g}"


_MOST_TEMPERATURES = 12


def staircase(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, (axes,) = panels(1, 1, height=3.4)
    for index, (run, label) in enumerate(zip(runs, labels(runs), strict=True)):
        for branch, line in zip(BRANCHES, ("-", ":"), strict=True):
            colour = COLOURS[index % len(COLOURS)]
            name = label if branch == "up" else None
            axes.step(*scaled_staircase(run, branch), line, where="post", color=colour, label=name)
    axes.set(
        xlabel=r"$j\,\tilde k\,/\,(K N_p) = -\ln X/N_p$; dotted: down branch", ylabel=r"$D^*/N_p$"
    )
    legend_above(figure)
    return figure


def scaled_staircase(run: Run, branch: str) -> tuple[np.ndarray, np.ndarray]:
    """−ln X/Np (j/(K Np) for step j at k=1) and D*/Np at each plateau's start in replica 0."""
    steps = run.sequence()
    edges = run.model.lattice.n_edges
    settings = run.settings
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


def _are_plain(runs: Sequence[Run]) -> bool:
    return all(run.model.is_plain for run in runs)


def _level_label(runs: Sequence[Run]) -> str:
    return r"$D/N_p$" if _are_plain(runs) else r"$D/\Sigma J$"


def draw_summands(axes: Axes, run: Run, beta: float, estimator: str | None, label: str) -> None:
    table = run.bond_distribution(beta, estimator)
    height = table["probability"] / table["probability"].max()
    axes.plot(table["bonds"] / run.model.total_coupling, height, linewidth=1.2, label=label)
    axes.set(
        xlabel=_level_label([run]),
        ylabel="summand of $Z$, over the largest",
        xlim=(0, 1.01 if run.model.is_plain else None),
    )


def distribution(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, (linear, logarithmic) = panels(1, 2, height=3.2)
    shown = []
    tallest = 0.0
    for run, beta, label in _each_temperature(runs, betas, (1.0,)):
        table = run.energy_distribution(beta)
        sites = run.model.lattice.n_sites
        energy = table["energy"] / sites
        density = table["probability"] * sites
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
    """A row of panels for the runs that have walkers, and one for those with two directions."""
    rows: dict[Callable[[list[Axes], Run, str], None], list[tuple[Run, str]]] = {}
    for run, label in zip(runs, labels(runs), strict=True):
        closure = run.closure()
        label += f": closure {with_error(closure.value, closure.error, 3)}"
        kind = _draw_directions if run.offers(DIRECTIONS) else _draw_autocorrelation
        rows.setdefault(kind, []).append((run, label))
    figure, axes = panels(len(rows), 3)
    for at, (draw, labelled) in enumerate(rows.items()):
        *own, error = axes[3 * at : 3 * at + 3]
        for run, label in labelled:
            draw(own, run, label)
            ladder = run.bond_density()
            error.plot(ladder["bonds"] / run.model.total_coupling, ladder["ln_g_err"], linewidth=1)
        error.set(ylabel=r"error of $\ln G(D)$", ylim=(0, None))
        for one in own if draw is _draw_autocorrelation else ():
            one.set_ylim(bottom=0)
    for one in axes:
        one.set(xlabel=_level_label(runs), xlim=(0, 1 if _are_plain(runs) else None))
    legend_above(figure)
    return figure


def _draw_autocorrelation(axes: list[Axes], run: Run, label: str) -> None:
    found = run.autocorrelation()
    tau, with_parent = axes
    tau.plot(found["bond_fraction"], found["tau_int"], ".-", label=label)
    with_parent.plot(found["bond_fraction"], found["memory"], ".-")
    tau.set(ylabel=r"$\tau_\mathrm{int}(n)$ in sweeps")
    with_parent.set(ylabel="correlation with the parent")


def _draw_directions(axes: list[Axes], run: Run, label: str) -> None:
    found = run.directions()
    both, apart = axes
    bonds = found["bonds"]
    x = bonds / run.model.total_coupling
    ladder = cast(ScanRecord, run.records[0]).ladder
    # The β at which a level is the likeliest. It falls back where phases coexist.
    up, down = (ladder.beta_at(bonds, found[f"ln_s_{way}"]) for way in BRANCHES)
    (line,) = both.plot(x, up, linewidth=1, label=label)
    both.plot(x, down, ":", color=line.get_color())
    middle = np.interp([0.25, 0.75], x, up)
    both.set(ylabel=r"$\beta(D)$; solid up, dotted down")
    if len(both.lines) == 2 and run.model.is_plain:
        both.set_ylim(middle.mean() + np.ptp(middle) * np.array([-0.7, 0.7]) + [-0.01, 0.01])
    error = np.hypot(found["ln_s_up_err"], found["ln_s_down_err"])
    band(apart, x, found["ln_s_down"] - found["ln_s_up"], error, "")
    apart.set(ylabel=r"$\ln s$, down less up")


def snapshots(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    chosen = _each_temperature(runs, betas, (0.97, 1.0, 1.03))
    figure, axes = panels(len(runs), len(chosen) // len(runs), height=3.4)
    for seed, (one, (run, beta, label)) in enumerate(zip(axes, chosen, strict=True)):
        spins = run.snapshot(beta) if run.offers(WALKERS) else run.draw(beta, seed=seed)[0]
        draw_spins(one, run.model, spins)
        one.set_title(label, fontsize=10)
    return figure


def draw_spins(axes: Axes, model: Potts, spins: np.ndarray) -> None:
    """A plane of unit cells as pixels (of a mask, the fullest), or a graph's sites in rows."""
    lattice = model.lattice
    # The commonest colour is drawn alike in all panels.
    rank = np.argsort(np.argsort(-np.bincount(spins, minlength=model.q), kind="stable"))
    if lattice.mask is not None:
        cells = np.full(lattice.mask.shape, np.nan)
        cells[lattice.mask] = rank[spins]
        image = cells if cells.ndim == 2 else cells[lattice.mask.sum(axis=(1, 2)).argmax()]
    elif lattice.shape:
        width = lattice.n_sites // int(np.prod(lattice.shape[1:]))
        image = rank[spins][: width * lattice.shape[1]].reshape(-1, width).astype(float)
    else:
        width = int(np.ceil(np.sqrt(lattice.n_sites)))
        image = np.append(rank[spins], [np.nan] * (-lattice.n_sites % width)).reshape(-1, width)
    palette, top = ("tab10", 9.5) if model.q <= 10 else ("turbo", model.q - 0.5)
    aspect = len(image.T) / lattice.shape[0] if lattice.shape else 1
    axes.imshow(image, colormaps[palette], vmin=-0.5, vmax=top, aspect=aspect, interpolation="none")
    axes.set(xticks=[], yticks=[])


def _each_temperature(
    runs: Sequence[Run], betas: Betas, around_peak: tuple[float, ...]
) -> list[tuple[Run, float, str]]:
    """Each run at each of its β, by default at these multiples of its heat-capacity peak."""
    chosen = []
    for run, values, label in zip(runs, betas.of_each_run, labels(runs), strict=True):
        if values is None:
            if (peak := run.transition()["heat_capacity_peak"]) is None:
                raise InputError(
                    f"the heat capacity has no peak to draw this at; give {option('beta')}"
                )
            reach = getattr(run.records[0].settings, "beta_max", None) or np.inf
            values = np.unique(np.minimum(peak["beta"] * np.array(around_peak), reach))
        if len(values) > _MOST_TEMPERATURES:
            raise InputError(
                f"this plot holds {_MOST_TEMPERATURES} temperatures at most; give fewer"
            )
        chosen += [(run, float(beta), f"{label}, {betas.title(beta)}") for beta in values]
    return chosen
