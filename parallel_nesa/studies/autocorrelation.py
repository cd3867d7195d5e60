"""How fast the constrained sweep forgets, and what too few sweeps do, at q=10."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .experiments import Experiment, Lab, Nested, Trace
from .outcome import Outcome, addition, canvas, compare

_DOUBLINGS = (1, 2, 4, 8, 16, 32)


class _Preset(NamedTuple):
    starts: int  # the paper's M
    replicas: dict[int, int]  # of K=2, by side
    sweeps: tuple[int, ...]
    sweeps_at_the_largest: tuple[int, ...]


_PRESETS = {
    "quick": _Preset(100, {12: 64, 20: 32}, (1, 4, 32), (1, 4, 32)),
    "workstation": _Preset(1000, {16: 256, 32: 64, 64: 16, 128: 8}, _DOUBLINGS, (1, 4, 32)),
    "paper": _Preset(1000, dict.fromkeys((16, 32, 64, 128, 256), 32), _DOUBLINGS, _DOUBLINGS),
}


def _ladders(preset: str) -> dict[int, list[Nested]]:
    chosen = _PRESETS[preset]
    ladders = {}
    for side, replicas in chosen.replicas.items():
        sweeps = chosen.sweeps_at_the_largest if side == max(chosen.replicas) else chosen.sweeps
        ladders[side] = [Nested(side, 10, 2, 1, count, replicas) for count in sweeps]
    return ladders


def plan(preset: str) -> list[Experiment]:
    runs = [run for series in _ladders(preset).values() for run in series]
    return [Trace(16, 10, _PRESETS[preset].starts), *runs]


def evaluate(preset: str, lab: Lab) -> Outcome:
    taus = np.array([_papers_tau(np.array(rho)) for rho in lab.data(plan(preset)[0])])
    figure, (left, middle, right) = canvas(1, 3)
    left.hist(taus, bins=40, range=(1, 2))
    left.set(xlabel=r"$\tau_\mathrm{int}(D)$ as in the paper, 16²", ylabel="starts")
    rows = []
    slowest = []
    first = []
    last = []
    for side, series in _ladders(preset).items():
        found = [_measure(experiment, lab) for experiment in series]
        along = lab.run(series[-1]).autocorrelation()
        middle.plot(along["bond_fraction"], along["tau_int"], ".-", label=f"{side}²")
        sweeps, miss, error = (
            [row[n] for row in found] for n in ("sweeps", "closure", "closure_err")
        )
        right.errorbar(sweeps, miss, error, fmt=".-")
        rows += found
        slowest.append(found[-1]["tau_int_n"])
        first.append(f"{with_error(miss[0], error[0])} at {side}²")
        last.append(f"{with_error(miss[-1], error[-1])} at {side}²")
    middle.set(xlabel="$D/N_p$", ylabel=r"$\tau_\mathrm{int}(n)$", ylim=(0, None))
    middle.legend(frameon=False)
    right.axhline(0, color="0.6", linewidth=0.7)
    right.set(xscale="log", yscale="symlog", xlabel="sweeps, with K=2", ylabel="closure")

    single = [row for row in rows if row["sweeps"] == 1]
    verdicts = [
        compare(
            "τ_int of D at 16², summed from lag 0",
            "about 1.75",
            "{1:.2f}; 90 % from {0:.2f} to {2:.2f}".format(*np.percentile(taus, [5, 50, 95])),
            abs(float(np.median(taus)) - 1.75) < 0.25,
        ),
        compare(
            "“essentially no autocorrelation”",
            "yes",
            f"τ_int of n reaches {min(slowest):.0f} to {max(slowest):.0f} sweeps",
            max(slowest) < 2,
        ),
        addition("closure with one sweep", ", ".join(first)),
        addition(
            "the paper's ln Z(ln 2) with one sweep, less the ladder's",
            ", ".join(f"{with_error(r['apart'], r['apart_err'])} at {r['side']}²" for r in single),
        ),
        addition(f"closure with {rows[-1]['sweeps']} sweeps", ", ".join(last)),
    ]
    return Outcome(rows, verdicts, figure)


def _papers_tau(rho: np.ndarray) -> float:
    """Sum ρ until it rises or turns negative, then add a tail fitted to the second half."""
    falling = np.logical_and.accumulate((np.diff(rho) < 0) & (rho[1:] > 0))
    cut = int(falling.sum())
    if cut == 0:
        return 1.0
    lags = np.arange(min(cut // 2 + 1, cut - 1), cut + 1)
    decay = np.exp(np.polyfit(lags, np.log(rho[lags]), 1)[0])
    return float(rho[: cut + 1].sum() + rho[cut] * decay / (1 - decay))


def _measure(experiment: Nested, lab: Lab) -> Facts:
    run = lab.run(experiment)
    found = run.diagnostics()
    closure = run.closure()
    return {
        "side": experiment.side,
        "sweeps": experiment.sweeps,
        "closure": closure.value,
        "closure_err": closure.error,
        "apart": found["estimator_disagreement"]["up"]["value"],
        "apart_err": found["estimator_disagreement"]["up"]["error"],
        "tau_int_n": found["tau_int"] or np.nan,
    }
