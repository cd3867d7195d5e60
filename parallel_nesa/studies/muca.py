"""The CPU time to a given error in ln Z at q=10 and β_c, by nested sampling, the scan and MUCA.

Each time is that of a real run, scaled by (its error / the target)². That law fails below the
smallest run that gives an answer at all: one replica of two walkers, a scan's pilot, or one round
trip. So no time is scaled below that. One scaled by more than 10 is marked as extrapolated.
"""

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from parallel_nesa.analysis.fitting import Line, fit_power
from parallel_nesa.api.run import Run
from parallel_nesa.records.moves import MIXED
from parallel_nesa.records.scan import ScanSettings
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .experiments import Experiment, Lab, Muca, Nested, Scan
from .outcome import Outcome, Verdict, addition, canvas, compare

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Preset(NamedTuple):
    round_trips: dict[int, int]  # of MUCA, by side
    chains: int
    walkers: int
    replicas: int
    error_of_scan: float


_PRESETS = {
    "quick": _Preset({6: 128, 8: 128, 12: 64}, 16, 2, 32, 0.05),
    "workstation": _Preset({8: 256, 12: 256, 16: 256, 20: 256, 24: 256, 32: 128}, 16, 2, 64, 0.04),
    "paper": _Preset(dict.fromkeys((16, 24, 32, 48, 64), 400), 100, 8, 100, 0.02),
}
_METHODS = ("scan", "ladder_mixed", "ladder", "shrinkage", "muca", "muca_with_search")
_TIMING_NOISE = 0.1
_FURTHEST_SCALING = 10


class _Rivals(NamedTuple):
    papers: Nested
    mixed: Nested
    scan: Scan
    baseline: Muca


class _Cost(NamedTuple):
    run: Run
    seconds: float
    fewest_seconds: float  # of the smallest run that gives an answer
    fixed: float = 0.0  # the seconds that do not scale with the error


def _rivals(preset: str) -> list[_Rivals]:
    chosen = _PRESETS[preset]
    return [
        _Rivals(
            Nested.default(side, 10, chosen.walkers, chosen.replicas),
            Nested.default(side, 10, chosen.walkers, chosen.replicas, MIXED),
            Scan(side, 10, chosen.error_of_scan, only_critical=True),
            Muca(side, 10, trips, chosen.chains),
        )
        for side, trips in chosen.round_trips.items()
    ]


def plan(preset: str) -> list[Experiment]:
    return [experiment for pair in _rivals(preset) for experiment in pair]


def evaluate(preset: str, lab: Lab) -> Outcome:
    rows = [_measure(*map(lab.run, rivals)) for rivals in _rivals(preset)]
    column = {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def exponent(name: str) -> Line:
        return fit_power(column["sites"], column[name], _TIMING_NOISE)

    def judge(
        claim: str, paper: str, target: float, bound: float, name: str, note: str = ""
    ) -> Verdict:
        fit = exponent(name)
        agrees = abs(fit.slope - target) <= 2 * np.hypot(bound, fit.slope_err)
        return compare(claim, paper, with_error(fit.slope, fit.slope_err) + note, bool(agrees))

    in_seconds = f" in site updates; {exponent('nested_seconds').slope:.2f} in seconds"
    faster = column["shrinkage_to_10%"] < column["muca_to_10%"]
    verdicts = [
        judge("exponent of N in the work at fixed K", "2", 2, 0.05, "nested_updates", in_seconds),
        judge("exponent in the time to 10 % where K can shrink", "1", 1, 0.05, "shrinkage_to_10%"),
        judge("exponent in MUCA's time to 10 %", "2.36 ± 0.11", 2.36, 0.11, "muca_to_10%"),
        compare(
            "the paper's estimator reaches 10 % before MUCA",
            "at every size",
            f"at {_sides(column['side'][faster])}",
            bool(faster.all()),
        ),
    ]
    for name in _METHODS:
        fit = exponent(f"{name}_to_0.1")
        last = rows[-1]
        mark = ", extrapolated" if last[f"{name}_to_0.1_extrapolated"] else ""
        seconds = _rounded(last[f"{name}_to_0.1"])
        ours = f"{seconds} s at {last['side']}²{mark}; exponent {fit.slope:.1f}"
        verdicts.append(addition(f"time to ± 0.1: {name.replace('_', ' ')}", ours))
    for name, how in (("muca", "without"), ("muca_with_search", "with")):
        wins = _sides(column["side"][column[f"{name}_to_0.1"] < column["ladder_to_0.1"]])
        verdicts.append(
            addition(f"MUCA, {how} its search, beats the ladder to ± 0.1", f"at {wins}")
        )
    return Outcome(rows, verdicts, _draw(column))


def _measure(nested: Run, mixed: Run, scan: Run, muca: Run) -> Facts:
    ours = nested.info()
    theirs = muca.info()
    sites = nested.model.lattice.n_sites
    sweeps = theirs["search_sweeps"] + theirs["production_sweeps"]
    search = theirs["cpu_seconds"] * theirs["search_sweeps"] / sweeps
    production = theirs["cpu_seconds"] - search
    least = 2 * ours["cpu_seconds"] / (ours["walkers"] * ours["replicas"])
    one_trip = production / theirs["round_trips_done"]
    with_mixed = mixed.info()["cpu_seconds"]
    scanned = scan.info()
    planning = scanned["cpu_seconds"] * scanned["timings"]["planning"] / scanned["wall_seconds"]
    sweeping = scanned["cpu_seconds"] - planning
    pilot_sweeps = cast(ScanSettings, scan.settings).sweeps_of_pilot(scan.model)
    pilot = sweeping * pilot_sweeps / scanned["sweeps_done"]
    costs = {
        "scan": _Cost(scan, sweeping, pilot, fixed=planning),
        "ladder_mixed": _Cost(mixed, with_mixed, least * with_mixed / ours["cpu_seconds"]),
        "ladder": _Cost(nested, ours["cpu_seconds"], least),
        "shrinkage": _Cost(nested, ours["cpu_seconds"], least),
        "muca": _Cost(muca, production, one_trip),
        "muca_with_search": _Cost(muca, production, one_trip, fixed=search),
    }
    ln_z = nested.thermodynamics("critical")["ln_z"][0]
    row = {
        "side": nested.model.lattice.shape[0],
        "sites": sites,
        "nested_seconds": ours["cpu_seconds"],
        "nested_updates": ours["sweeps_done"] * sites,
        "muca_ns_per_update": 1e9 * theirs["cpu_seconds"] / (theirs["sweeps_done"] * sites),
    }
    for name, (run, seconds, fewest, fixed) in costs.items():
        table = run.thermodynamics("critical", estimator=name if run is nested else None)
        row |= {f"{name}_ln_z": table["ln_z"][0], f"{name}_ln_z_err": table["ln_z_err"][0]}
        for label, target in (("10%", 0.1 * ln_z), ("0.1", 0.1)):
            needed = max(fewest, seconds * (table["ln_z_err"][0] / target) ** 2)
            far = max(needed / seconds, seconds / needed) > _FURTHEST_SCALING
            row |= {f"{name}_to_{label}": fixed + needed, f"{name}_to_{label}_extrapolated": far}
    return row


def _rounded(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):,g}"


def _sides(sides: np.ndarray) -> str:
    return f"L = {', '.join(map(str, sides))}" if len(sides) else "no size"


def _draw(column: dict[str, np.ndarray]) -> "Figure":
    figure, axes = canvas(1, 2)
    for one, label, title in zip(axes, ("10%", "0.1"), ("to 10 %", "to ± 0.1"), strict=True):
        for name in _METHODS:
            seconds = column[f"{name}_to_{label}"]
            near = ~column[f"{name}_to_{label}_extrapolated"]
            style = {"markerfacecolor": "white", "label": name.replace("_", " ")}
            (line,) = one.loglog(column["sites"], seconds, "o-", **style)
            one.loglog(column["sites"][near], seconds[near], "o", color=line.get_color())
        one.set(xlabel="$N$", ylabel="CPU seconds", title=title)
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    figure.supxlabel("open points are extrapolated", size=10)
    return figure
