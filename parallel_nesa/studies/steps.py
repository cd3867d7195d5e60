"""The staircase of thresholds, the number of steps, and which steps make up Z."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .experiments import Lab, Nested
from .outcome import Outcome, Verdict, canvas, compare


class _Preset(NamedTuple):
    sides_with_two_walkers: tuple[int, ...]
    sides: tuple[int, ...]
    walkers: int
    replaced: tuple[int, ...]
    sweeps: int


_PRESETS = {
    "quick": _Preset((16, 32), (8, 16), 20, (1,), 8),
    "workstation": _Preset((16, 32, 64), (8, 16, 32), 100, (1, 4, 10), 16),
    "paper": _Preset((16, 32, 64, 128), (8, 16, 32, 64), 100, tuple(range(1, 11)), 32),
}
_PAPER_COEFFICIENTS = (0.599, 0.089, -0.002)
_SUMMAND_BETAS = (1.0, "critical", 4.0)


def _groups(preset: str) -> tuple[list[Nested], list[Nested], Nested]:
    few, many, walkers, replaced, sweeps = _PRESETS[preset]
    stairs = [Nested(side, 10, 2, 1, sweeps, 1) for side in few]
    stairs += [Nested(side, 10, walkers, 1, sweeps, 1) for side in many]
    counts = [Nested(16, q, walkers, k, sweeps, 1) for q in range(2, 11) for k in replaced]
    return stairs, counts, Nested(8, 10, walkers, 1, sweeps, 1)


def plan(preset: str) -> list[Nested]:
    stairs, counts, small = _groups(preset)
    return [*stairs, *counts, small]


def evaluate(preset: str, lab: Lab) -> Outcome:
    from parallel_nesa.plotting.details import draw_summands, scaled_staircase

    stairs, counts, small = _groups(preset)
    figure, (left, middle, right) = canvas(1, 3)
    grid = np.linspace(0, 1.2, 200)
    curves = []
    for experiment in stairs:
        x, y = scaled_staircase(lab.run(experiment), "up")
        left.step(
            x, y, where="post", linewidth=1, label=f"{experiment.side}², K={experiment.walkers}"
        )
        curves.append(np.interp(grid, x, y))
    spread = np.sqrt(np.var(curves, axis=0, ddof=1).mean())
    left.set(xlabel=r"$j/(K N_p)$", ylabel=r"$D^*/N_p$")

    rows = [_count_steps(experiment, lab) for experiment in counts]
    q, scaled = (np.array([row[name] for row in rows]) for name in ("q", "scaled_steps"))
    colours = np.unique(q)
    paper = _PAPER_COEFFICIENTS[::-1]
    middle.plot(q, scaled, "o", label="measured")
    middle.plot(colours, np.polyval(paper, colours), "k--", label="the paper's fit")
    middle.set(xlabel="$q$", ylabel=r"$j_\mathrm{max}\,k/(K N_p)$")

    run = lab.run(small)
    centres = []
    for beta in run.thermodynamics(_SUMMAND_BETAS)["beta"]:
        draw_summands(right, run, beta, "shrinkage", f"β={beta:.3g}")
        summands = run.bond_distribution(beta, "shrinkage")
        centres.append(summands["probability"] @ summands["bonds"] / run.model.lattice.n_edges)
    for axes in (left, middle, right):
        axes.legend(frameon=False, fontsize=8)

    verdicts = [
        compare(
            "D*/Np against j/(K Np) collapses", "yes", f"rms spread {spread:.3f}", spread < 0.03
        ),
        _judge_steps("a, b, c of j_max = (a + bq + cq²) K Np/k at 16²", rows, "scaled_steps"),
        _judge_steps("the same with the k̃ of the paper's appendix for k", rows, "depth"),
        compare(
            "the summands at β = 1, β_c, 4 on 8²",
            "move from the first steps to the last",
            f"centred on D/Np = {', '.join(f'{centre:.2f}' for centre in centres)}",
            centres[0] < 0.25 < centres[1] < 0.9 < centres[2],
        ),
    ]
    return Outcome(rows, verdicts, figure)


def _judge_steps(claim: str, rows: list[Facts], column: str) -> Verdict:
    q = np.array([row["q"] for row in rows])
    fit, covariance = np.polyfit(q, [row[column] for row in rows], 2, cov=True)
    apart = np.abs(np.polyval(fit, q) / np.polyval(_PAPER_COEFFICIENTS[::-1], q) - 1).max()
    coefficients = ", ".join(map(with_error, fit[::-1], np.sqrt(np.diag(covariance))[::-1]))
    ours = f"{coefficients}; the curves differ by up to {apart:.0%}"
    # The rounding of the paper's c alone is worth 4 % at q=10.
    return compare(claim, ", ".join(map(str, _PAPER_COEFFICIENTS)), ours, apart < 0.05)


def _count_steps(experiment: Nested, lab: Lab) -> Facts:
    sequence = lab.run(experiment).sequence()
    edges = 2 * experiment.side**2
    steps = int(sequence["steps"][sequence["branch"] == "up"].sum())
    return {
        "q": experiment.q,
        "k": experiment.replace,
        "steps": steps,
        "scaled_steps": steps * experiment.replace / (experiment.walkers * edges),
        "depth": steps * np.sum(1 / experiment.settings.live_counts) / edges,
    }
