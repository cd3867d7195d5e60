"""Six thermodynamic quantities against β, with what is known exactly."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from parallel_nesa import exact
from parallel_nesa.api.run import Run
from parallel_nesa.errors import InputError
from parallel_nesa.model.potts import Potts

from .details import Betas
from .style import EXACT, band, labels, legend_above, panels

_PANELS = {
    "ln_z": r"$\ln Z\,/\,N$",
    "energy": "energy per site",
    "entropy": "entropy per site",
    "heat_capacity": "heat capacity per site",
    "magnetization": r"magnetisation $\langle|M|\rangle/N$",
    "susceptibility": "susceptibility",
}
# A peak above this would flatten the rest of its curve on a linear axis.
_TALL_PEAK = 20


def overview(runs: Sequence[Run], betas: Betas, estimator: str | None) -> Figure:
    figure, axes = panels(2, 3)
    panel = dict(zip(_PANELS, axes, strict=True))
    tallest = dict.fromkeys(_PANELS, 0.0)
    grids = [
        run.beta_grid(1 / 100) if at is None else np.unique(at)
        for run, at in zip(runs, betas.of_each_run, strict=True)
    ]
    if min(map(len, grids)) < 2:
        raise InputError("a curve needs several temperatures; give a range such as 0.5:2:200")
    for run, grid, label in zip(runs, grids, labels(runs), strict=True):
        table = run.thermodynamics(grid, estimator=estimator if len(run.estimators) > 1 else None)
        for name, one in panel.items():
            if name not in table:
                continue
            scale = run.model.lattice.n_sites if name == "ln_z" else 1
            band(one, grid, table[name] / scale, table[f"{name}_err"] / scale, label)
            tallest[name] = max(tallest[name], table[name].max() / scale)
    span = min(grid[0] for grid in grids), max(grid[-1] for grid in grids)
    for model in dict.fromkeys(run.model for run in runs):
        _draw_exact(panel, model, span)
    for name, one in panel.items():
        one.set(xlabel=r"$\beta$", ylabel=_PANELS[name], xlim=span)
        if tallest[name] > _TALL_PEAK:
            one.set(yscale="log", ylim=(0.02, 2 * tallest[name]))
    legend_above(figure)
    return figure


def _draw_exact(panel: dict[str, Axes], model: Potts, span: tuple[float, float]) -> None:
    if model.critical_beta is not None:
        for one in panel.values():
            one.axvline(
                model.critical_beta, color="0.6", linewidth=0.7, zorder=0, label=r"$\beta_c$"
            )
    if not (model.lattice.is_square_torus and model.is_plain):
        return
    if model.q == 2:
        critical = exact.critical_beta(2)
        near = critical + np.linspace(-3, 3, 61) / max(model.lattice.shape)
        betas = np.union1d(np.linspace(*span, 100), near.clip(*span)).clip(1e-3, 100)
        table = exact.ising_torus(model.lattice.shape[0], model.lattice.shape[1], betas)
        table["ln_z"] /= model.lattice.n_sites
        for name in ("ln_z", "energy", "entropy", "heat_capacity"):
            panel[name].plot(betas, table[name], label="exact", **EXACT)
        betas = np.union1d(betas, np.clip([critical], *span))
        onsager = {**EXACT, "linestyle": ":", "label": "Onsager, infinite lattice"}
        panel["magnetization"].plot(betas, exact.onsager_magnetization(betas), **onsager)
    elif model.q > 4:
        known = exact.baxter(model.q)
        energies = np.array([known.ordered_energy, known.disordered_energy])
        marks = {
            "ln_z": [known.ln_z],
            "energy": energies,
            "entropy": known.ln_z + known.beta * energies,
        }
        for name, values in marks.items():
            at = np.full(len(values), known.beta)
            panel[name].plot(at, values, "ko", markersize=3.5, label="Baxter, infinite lattice")
