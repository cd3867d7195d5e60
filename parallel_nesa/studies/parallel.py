"""Whether replacing k walkers at once costs accuracy, and what it gains in time."""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa.analysis.fitting import fit_power
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .experiments import LN_2, Experiment, Lab, Nested, Scaling, scatter_of_ln_z
from .outcome import Outcome, Verdict, canvas, compare


class _Preset(NamedTuple):
    side: int
    walkers: int
    sweeps: int
    runs: int  # independent ones, whose scatter is taken
    timed: Scaling


_PRESETS = {
    "quick": _Preset(5, 32, 8, 80, Scaling(12, 10, 16, 16, 3)),
    "workstation": _Preset(8, 64, 16, 400, Scaling(64, 10, 16, 8, 3)),
    "paper": _Preset(16, 256, 32, 400, Scaling(64, 10, 128, 32, 5)),
}


def _runs(preset: str) -> list[Nested]:
    side, walkers, sweeps, runs, _ = _PRESETS[preset]
    return [Nested(side, 10, walkers, 2**p, sweeps, runs) for p in range(walkers.bit_length() - 1)]


def plan(preset: str) -> list[Experiment]:
    return [*_runs(preset), _PRESETS[preset].timed]


def evaluate(preset: str, lab: Lab) -> Outcome:
    _, walkers, _, runs, timed = _PRESETS[preset]
    rows = [_measure(experiment, lab) for experiment in _runs(preset)]
    k, scatter, law = (np.array([row[name] for row in rows]) for name in ("k", "scatter", "law"))
    noise = 1 / math.sqrt(2 * (runs - 1))
    few = k <= walkers // 4
    flat = fit_power(k[few], scatter[few], noise)
    off = scatter / law - 1
    timing = lab.data(timed)
    ranks = np.array(timing["ranks"])
    seconds = np.array(timing["seconds"])
    speed_up = np.median(seconds[0] / seconds, axis=1)
    rows += [
        {"ranks": count, "speed_up": gain, "efficiency": gain / count}
        for count, gain in zip(ranks, speed_up, strict=True)
    ]
    verdicts = [
        compare(
            "exponent of k in the error, for k ≤ K/4",
            "0, against a conjectured 0.5",
            with_error(flat.slope, flat.slope_err),
            abs(flat.slope) <= max(0.05, 3 * flat.slope_err),
        ),
        compare(
            "the error follows √(k̃′/k̃) up to k = K/2",
            "yes",
            f"within {np.abs(off).max():.0%}, at a noise of {noise:.0%}",
            np.abs(off).max() <= 3.5 * noise,
        ),
        _judge_speed(int(ranks[-1]), float(speed_up[-1]), timed),
    ]

    figure, (left, right) = canvas(1, 2)
    left.errorbar(k, scatter, noise * scatter, fmt="o", label="measured")
    left.plot(k, law, label=r"$\sqrt{L^* \tilde k'/(\tilde k K)}$")
    left.plot(k, law[0] * np.sqrt(k), ":", label=r"$\sqrt{k}$")
    left.set(xscale="log", xlabel=f"$k$, of $K$={walkers}", ylabel=r"scatter of $\ln Z(\ln 2)$")
    left.set(ylim=(0, 2.5 * law[0]))
    left.legend(frameon=False)
    right.plot(ranks, speed_up, "o", ranks, ranks, ":")
    right.set(xlabel="ranks", ylabel="speed-up", xticks=ranks)
    return Outcome(rows, verdicts, figure)


def _measure(experiment: Nested, lab: Lab) -> Facts:
    run = lab.run(experiment)
    live = experiment.settings.live_counts
    depth = (
        run.thermodynamics(LN_2)["ln_z"][0] + run.model.lattice.n_edges * LN_2 - run.model.ln_z_cold
    )
    return {
        "k": experiment.replace,
        "scatter": scatter_of_ln_z(run.replicas(), "shrinkage", np.array([LN_2]))[0],
        "law": math.sqrt(depth * np.sum(live**-2) / np.sum(1 / live)),
    }


def _judge_speed(ranks: int, speed_up: float, timed: Scaling) -> Verdict:
    claim = f"speed-up of one replica at {timed.side}², median of {timed.repeats}"
    paper = "“perfectly suited”"
    if ranks == 1:
        return Verdict(claim, paper, "needs mpirun", "not measured")
    ours = f"{speed_up:.2f} on {ranks} ranks, an efficiency of {speed_up / ranks:.0%}"
    return compare(claim, paper, ours, speed_up / ranks >= 0.8)
