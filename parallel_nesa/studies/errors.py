"""How the error of ln Z falls with the sites N and the walkers K, at q=10 and k=1."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from parallel_nesa.analysis.fitting import fit_plane
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .experiments import LN_2, Lab, Nested, scatter_of_ln_z
from .outcome import Outcome, addition, canvas, compare

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Preset(NamedTuple):
    sides: tuple[int, ...]
    walkers: tuple[int, ...]
    sweeps: int
    runs: int  # independent ones, whose scatter is taken


_PRESETS = {
    "quick": _Preset((4, 6, 10), (2, 8), 8, 60),
    "workstation": _Preset((6, 10, 16, 24), (2, 8, 32), 16, 200),
    "paper": _Preset((8, 16, 32, 64), (2, 8, 32, 128), 16, 200),
}


def plan(preset: str) -> list[Nested]:
    sides, walkers, sweeps, runs = _PRESETS[preset]
    return [Nested(side, 10, size, 1, sweeps, runs) for size in walkers for side in sides]


def evaluate(preset: str, lab: Lab) -> Outcome:
    rows = [_measure(experiment, lab) for experiment in plan(preset)]
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    noise = 1 / math.sqrt(2 * (_PRESETS[preset].runs - 1))

    def slopes(scatter: str, ln_z: str) -> tuple[str, bool]:
        x = np.log([column["sites"], column["walkers"]])
        values, errors = fit_plane(x, np.log(column[scatter] / column[ln_z]), noise)
        text = f"{with_error(values[0], errors[0])} in N, {with_error(values[1], errors[1])} in K"
        return text, bool(np.all(np.abs(values + 0.5) <= np.maximum(0.05, 2 * errors)))

    def ratio(top: str, bottom: str) -> tuple[str, bool]:
        ratios = column[top] / column[bottom]
        mean = ratios.mean()
        error = ratios.std(ddof=1) / math.sqrt(len(ratios))
        return with_error(mean, error), abs(mean - 1) <= max(0.05, 3 * error)

    verdicts = [
        compare(
            "slopes of the relative scatter at β = ln 2", "−0.5, −0.5", *slopes("scatter", "ln_z")
        ),
        compare("the same at β_c", "−0.5, −0.5", *slopes("scatter_critical", "ln_z_critical")),
        compare(
            "at β_c, relative to ln Z less its constant ln(q+1)",
            "−0.5, −0.5",
            *slopes("scatter_critical", "extensive_ln_z_critical"),
        ),
        compare("scatter over the reported error", "1", *ratio("scatter", "reported")),
        compare("scatter over the paper's formula √(2L*/K)", "1", *ratio("scatter", "formula")),
        addition("the ladder's slopes at β = ln 2", slopes("ladder_scatter", "ln_z")[0]),
        addition(
            "its scatter over its reported error", ratio("ladder_scatter", "ladder_reported")[0]
        ),
    ]
    return Outcome(rows, verdicts, _draw(column))


def _measure(experiment: Nested, lab: Lab) -> Facts:
    run = lab.run(experiment)
    singles = run.replicas()
    pooled = run.thermodynamics([LN_2, "critical"])
    scatter = scatter_of_ln_z(singles, "shrinkage", pooled["beta"])
    reported = [one.thermodynamics(LN_2, estimator="shrinkage")["ln_z_err"] for one in singles[:8]]
    depth = pooled["ln_z"][0] + run.model.lattice.n_edges * LN_2 - run.model.ln_z_cold  # L*
    return {
        "sites": run.model.lattice.n_sites,
        "walkers": experiment.walkers,
        "ln_z": pooled["ln_z"][0],
        "scatter": scatter[0],
        "reported": np.mean(reported),
        "formula": math.sqrt(2 * depth / experiment.walkers),
        "ln_z_critical": pooled["ln_z"][1],
        "extensive_ln_z_critical": pooled["ln_z"][1] - math.log(experiment.q + 1),
        "scatter_critical": scatter[1],
        "ladder_scatter": scatter_of_ln_z(singles, "ladder", pooled["beta"])[0],
        "ladder_reported": pooled["ln_z_err"][0] * math.sqrt(len(singles)),
    }


def _draw(column: dict[str, np.ndarray]) -> "Figure":
    figure, (paper, ladder) = canvas(1, 2)
    for walkers in np.unique(column["walkers"]):
        rows = column["walkers"] == walkers
        sites = column["sites"][rows]
        relative = 1 / column["ln_z"][rows]
        for axes, prefix in ((paper, ""), (ladder, "ladder_")):
            (dots,) = axes.loglog(sites, column[f"{prefix}scatter"][rows] * relative, "o")
            reported = column[f"{prefix}reported"][rows] * relative
            axes.loglog(sites, reported, color=dots.get_color(), label=f"K={walkers}")
        paper.loglog(sites, column["formula"][rows] * relative, ":", color=dots.get_color())
    paper.set(xlabel="$N$", ylabel=r"relative error of $\ln Z(\ln 2)$", title="shrinkage")
    ladder.set(xlabel="$N$", title="ladder")
    for axes in (paper, ladder):
        axes.set_xticks(ticks := np.unique(column["sites"]), map(str, ticks))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    ladder.legend(frameon=False)
    figure.supxlabel(
        "dots: scatter of single runs; lines: reported; dotted: paper's formula", size=10
    )
    return figure
