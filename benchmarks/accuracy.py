"""Checks against exact results that take too long for the test suite.

    python benchmarks/accuracy.py [CHECK …]

Each prints a table. The exit status is 1 if a figure is out of its bounds. Runs under mpirun too.
All of them together take about three CPU hours.
"""

import argparse
import csv
import math
import sys
import warnings
from functools import cache, partial

import error_bars
import finite_size
import images
import moves
import numpy as np
import scan_accuracy
import weighted
from common import ROOT, Rows, extrapolated, print_table

import parallel_nesa as nesa
from parallel_nesa import lattice
from parallel_nesa.sampling.machinery import launcher
from parallel_nesa.tables.notation import with_error

ESTIMATORS = ("ladder", "shrinkage")


papers_run = partial(nesa.sample, moves="clusters")


@cache
def default_run(side: int, q: int) -> nesa.Run:
    return papers_run(nesa.Potts(lattice.square(side), q), seed=100 * side + q)


def known_values(side: int, q: int) -> Rows:
    with (ROOT / "tests/data/reference.csv").open() as stream:
        return [
            row for row in csv.DictReader(stream) if (row["lx"], row["q"]) == (f"{side}", f"{q}")
        ]


def pulls(run: nesa.Run, estimator: str, known: Rows) -> np.ndarray:
    """(estimate − exact)/error for each known value."""
    table = run.thermodynamics([row["beta"] for row in known], estimator=estimator)
    return np.array(
        [
            (table[row["quantity"]][at] - float(row["value"]))
            / math.hypot(table[row["quantity"] + "_err"][at], float(row["uncertainty"]))
            for at, row in enumerate(known)
        ]
    )


def reference() -> Rows:
    """The paper's moves against the reference values: the largest |estimate − exact|/error."""
    rows = []
    for q in (2, 10):
        for side in (16, 32, 64):
            run = default_run(side, q)
            known = known_values(side, q)
            worst = {name: float(np.abs(pulls(run, name, known)).max()) for name in ESTIMATORS}
            critical = run.thermodynamics("critical")
            closure = run.closure()
            rows.append(
                {
                    "L": side,
                    "q": q,
                    "CPU s": run.info()["cpu_seconds"],
                    "ln Z(β_c)": with_error(critical["ln_z"][0], critical["ln_z_err"][0]),
                    "closure": with_error(closure.value, closure.error),
                    "values": len(known),
                    **worst,
                    "ok": max(worst.values()) < 4 and not run.warnings(),
                }
            )
    return rows


def muca() -> Rows:
    """MUCA against the reference values: the largest |estimate − known|/error."""
    rows = []
    for side, q in ((4, 2), (4, 10), (16, 2), (32, 2), (20, 10)):
        run = nesa.muca(nesa.Potts(lattice.square(side), q), seed=1)
        known = known_values(side, q)
        info = run.info()
        worst = float(np.abs(pulls(run, "muca", known)).max())
        rows.append(
            {
                "L": side,
                "q": q,
                "CPU s": info["cpu_seconds"],
                "ns an update": 1e9 * info["cpu_seconds"] / (info["sweeps_done"] * side**2),
                "values": len(known),
                "worst": worst,
                "ok": worst < 4,
            }
        )
    return rows


def calibration() -> Rows:
    """The rms of (estimate − exact)/error over 100 seeds at 16²: overall, and by known value."""
    rows = []
    for q in (2, 10):
        model = nesa.Potts(lattice.square(16), q)
        known = known_values(16, q)
        for k in (1, 4):
            runs = [papers_run(model, walkers=8, replace=k, seed=1000 * k + n) for n in range(100)]
            for estimator in ESTIMATORS:
                squares = np.array([pulls(run, estimator, known) for run in runs]) ** 2
                each = np.sqrt(squares.mean(axis=0))
                rows.append(
                    {
                        "q": q,
                        "k": k,
                        "estimator": estimator,
                        "rms": math.sqrt(squares.mean()),
                        "lowest": each.min(),
                        "highest": each.max(),
                        "runs with a warning": sum(bool(run.warnings()) for run in runs),
                        "ok": each.min() >= 0.8 and each.max() <= 1.35,
                    }
                )
    return rows


def closure() -> Rows:
    """The closure and the error of ln Z(β_c), with enough sweeps and with too few."""
    rows = []
    for side, q, walkers, sweeps, replicas, sound in (
        (32, 10, 16, 8, 8, None),
        (64, 10, 2, 1, 16, False),
        (16, 50, 8, 16, 16, False),
        (16, 50, 8, None, 16, True),
        (8, 256, 8, None, 16, True),
    ):
        model = nesa.Potts(lattice.square(side), q)
        run = papers_run(model, walkers=walkers, sweeps=sweeps, replicas=replicas, seed=1)
        found = run.closure()
        error = run.thermodynamics("critical")["ln_z_err"][0]
        rows.append(
            {
                "L": side,
                "q": q,
                "K": walkers,
                "sweeps": run.settings.sweeps,
                "replicas": replicas,
                "closure": with_error(found.value, found.error),
                "warns": not found.ok,
                "error of ln Z(β_c)": error,
                "ok": error <= 0.25 if sound is None else found.ok == sound,
            }
        )
    return rows


def first_order() -> Rows:
    """The q=10 transition, extrapolated from L = 16, 24, 32, 48 and 64."""
    sides = np.array([16, 24, 32, 48, 64])
    known = nesa.exact.baxter(10)
    found = [default_run(int(side), 10).transition() for side in sides]
    peaks, both = ([one[name] for one in found] for name in ("heat_capacity_peak", "coexistence"))
    latent = known.latent_heat
    return [
        extrapolated("heat-capacity peak, in 1/N", sides**-2.0, peaks, "beta", known.beta, 1e-3),
        extrapolated(
            "equal weights, in 1/N", sides**-2.0, both, "equal_weight_beta", known.beta, 1e-3
        ),
        extrapolated("latent heat, in 1/L", 1 / sides, both, "latent_heat", latent, 0.05 * latent),
    ]


def lattices() -> Rows:
    """The susceptibility peak of scans on other lattices, extrapolated in L^(−1/ν)."""
    rows = []
    # The cubic values are published estimates; that for q=3 is Janke and Villanova's.
    for name, q, sides, inverse_nu, known in (
        ("cubic", 2, (6, 8, 10, 12), 1 / 0.63, 0.443309),
        ("cubic", 3, (6, 8, 10, 12), 3, 0.550565),
        ("triangular", 3, (12, 16, 24, 32), 6 / 5, nesa.exact.critical_beta(3, "triangular")),
        ("kagome", 2, (8, 12, 16, 24), 1, nesa.exact.critical_beta(2, "kagome")),
        ("honeycomb", 3, (8, 12, 16, 24), 6 / 5, nesa.exact.critical_beta(3, "honeycomb")),
    ):
        models = [nesa.Potts(lattice.regular(name, (side,)), q) for side in sides]
        runs = [nesa.scan(model, error=0.05, seed=at) for at, model in enumerate(models)]
        peaks = [run.transition()["susceptibility_peak"] for run in runs]
        label = f"{name}, q={q}, L = {sides[0]}…{sides[-1]}"
        x = np.power(sides, -float(inverse_nu))
        rows.append(extrapolated(label, x, peaks, "beta", known, 0.005 * known))
    return rows


def main() -> int:
    every = (reference, muca, calibration, closure, first_order, lattices)
    every += (*error_bars.CHECKS, *scan_accuracy.CHECKS, *moves.CHECKS, *images.CHECKS)
    every += (*weighted.CHECKS, *finite_size.CHECKS)
    checks = {check.__name__.replace("_", "-"): check for check in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", choices=[*checks, "all"], default="all")
    chosen = parser.parse_args().checks
    warnings.simplefilter("ignore", nesa.NesaWarning)
    passed = True
    for name in checks if "all" in chosen else chosen:
        rows = checks[name]()
        passed &= all(row["ok"] for row in rows)
        if launcher.is_first():
            print_table(checks[name].__doc__, rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
