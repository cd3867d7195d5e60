"""The checks of `accuracy.py` that concern the scan, and runs to a wanted error."""

import math
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from common import Rows, calibrated, extrapolated

import parallel_nesa as nesa
from parallel_nesa import exact, lattice
from parallel_nesa.api.forecast import forecast_scan
from parallel_nesa.api.orders import scan_order
from parallel_nesa.tables.notation import with_error

_AROUND_CRITICAL = np.array([0.95, 0.99, 1.0, 1.01, 1.05])
_COLUMNS = ("ln_z", "energy", "heat_capacity")
_LOOSE = 1000.0  # an error that the pilot meets


def _torus(side: int, q: int) -> nesa.Potts:
    return nesa.Potts(lattice.square(side), q)


def _exact_at_critical(side: int) -> float:
    """At q=10, each of the eleven phases adds the same to Z."""
    return exact.baxter(10).ln_z * side**2 + math.log(11)


def _known_at_critical(side: int) -> float:
    """The formula needs a side well above the correlation length of 10. At 16 it is 0.01 high."""
    if side >= 32:
        return _exact_at_critical(side)
    run = nesa.scan(_torus(side, 10), error=0.0025, beta="critical", chains=64, seed=2)
    return run.thermodynamics("critical")["ln_z"][0]


def _stopping_rule(
    method, side: int, seeds: int, potts_error: float, ising_error: float, beta="critical"
) -> Rows:
    case = {"method": method.__name__, "L": side, "seeds": seeds}
    potts = _torus(side, 10)
    ising = _torus(side, 2)
    known = _known_at_critical(side)
    runs = [method(potts, error=potts_error, beta=beta, seed=n) for n in range(seeds)]
    tables = [run.thermodynamics("critical") for run in runs]
    pulls = [(table["ln_z"] - known) / table["ln_z_err"] for table in tables]
    rows = [{**case, "q": 10, "error": potts_error, "of": "ln_z", **calibrated(pulls)}]

    betas = ising.critical_beta * _AROUND_CRITICAL
    known = exact.ising_torus(side, side, betas)
    tables = [method(ising, error=ising_error, seed=n).thermodynamics(betas) for n in range(seeds)]
    for name in ("ln_z", "energy", "heat_capacity"):
        pulls = [(table[name] - known[name]) / table[f"{name}_err"] for table in tables]
        rows.append({**case, "q": 2, "error": ising_error, "of": name, **calibrated(pulls)})
    return rows


def scan_calibration() -> Rows:
    """(estimate − exact)/error of scans that stop at a wanted error; the Ising ones at five β."""
    return _stopping_rule(nesa.scan, 32, 100, 0.1, 0.06)


def scan_calibration_large() -> Rows:
    """The same at 128²."""
    return _stopping_rule(nesa.scan, 128, 40, 0.8, 0.35)


def _across_the_ising_peak(side: int, chains: int, error: float | None, seeds: int) -> np.ndarray:
    """Pulls by seed, column and β. The β are denser near the peak, which is 1/L wide."""
    offsets = np.sinh(np.linspace(-1, 1, 41) * np.arcsinh(0.1 * side)) / side
    betas = exact.critical_beta(2) * (1 + offsets)
    known = exact.ising_torus(side, side, betas)
    pulls = []
    for seed in range(seeds):
        run = nesa.scan(_torus(side, 2), error=error, chains=chains, seed=side + chains + seed)
        table = run.thermodynamics(betas)
        pulls.append([(table[name] - known[name]) / table[f"{name}_err"] for name in _COLUMNS])
    return np.array(pulls)


def _ising_row(case: dict, pulls: np.ndarray) -> dict:
    rms = np.sqrt(np.mean(pulls**2, axis=(0, 2)))
    found = {f"rms, {name}": value for name, value in zip(_COLUMNS, rms, strict=True)}
    largest = np.abs(pulls).max()
    return {**case, "seeds": len(pulls), **found, "largest": largest, "ok": largest <= 5.5}


def scan_ising_peak() -> Rows:
    """Pulls within 10 % of β_c. One scan has few independent ones, so the rms is judged for all."""
    rows = []
    every = []
    for side, chains, error, seeds in (
        (256, 16, _LOOSE, 12),
        (256, 16, None, 4),
        (256, 256, _LOOSE, 1),
        (256, 256, None, 1),
        (512, 16, _LOOSE, 4),
        (512, 16, None, 1),
        (512, 256, _LOOSE, 1),
        (512, 256, None, 1),
    ):
        every.append(_across_the_ising_peak(side, chains, error, seeds))
        rows.append(_ising_row({"L": side, "chains": chains, "error": error}, every[-1]))
    whole = _ising_row({"L": "all"}, np.concatenate(every))
    whole["ok"] &= all(0.8 <= whole[f"rms, {name}"] <= 1.25 for name in _COLUMNS)
    return [*rows, whole]


def scan_ising_peak_1024() -> Rows:
    """The same for one default scan at 1024²."""
    return [_ising_row({"L": 1024}, _across_the_ising_peak(1024, 16, None, seeds=1))]


def scan_loose_256() -> Rows:
    """Pulls of ln Z(β_c) at q=10 and 256², for 20 scans that end as soon as they may."""
    runs = (nesa.scan(_torus(256, 10), error=_LOOSE, seed=seed) for seed in range(20))
    tables = [run.thermodynamics("critical") for run in runs]
    errors = np.array([table["ln_z_err"][0] for table in tables])
    pulls = (np.array([table["ln_z"][0] for table in tables]) - _exact_at_critical(256)) / errors
    rms = np.sqrt(np.mean(pulls**2))
    mean = pulls.mean()
    found = {"median error": np.median(errors), "rms": rms, "mean": mean}
    return [{**found, "ok": 0.7 <= rms <= 1.3 and abs(mean) <= 0.6}]


def run_calibration() -> Rows:
    """The same for nested sampling, with an error at every β, which takes it several rounds."""
    return _stopping_rule(nesa.sample, 16, 100, 0.05, 0.03, beta=None)


def _large(side: int, q: int, error: float, betas: list, known: dict, most_minutes: float) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scan.h5"
        start = time.process_time()
        run = nesa.scan(_torus(side, q), error=error, beta=betas, seed=1, output=path)
        minutes = (time.process_time() - start) / 60
        megabytes = path.stat().st_size / 1e6
    table = run.thermodynamics(betas)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    cost = {"CPU min": minutes, "peak MB": peak * 1024 / 1e6, "file MB": megabytes}
    return [
        {
            **{"L": side, "q": q, "β": f"{table['beta'][at]:.5f}", "of": name},
            "found": with_error(table[name][at], table[f"{name}_err"][at]),
            "exact": f"{value:.7g}",
            **cost,
            "ok": abs(table[name][at] - value) < 3 * table[f"{name}_err"][at]
            and minutes < most_minutes,
        }
        for name, values in known.items()
        for at, value in enumerate(values)
    ]


def scan_512() -> Rows:
    """ln Z(β_c) at q=10 and 512², to ± 1."""
    return _large(512, 10, 1, ["critical"], {"ln_z": [_exact_at_critical(512)]}, 30)


def scan_1024() -> Rows:
    """ln Z(β_c) at q=10 and 1024², to ± 5."""
    return _large(1024, 10, 5, ["critical"], {"ln_z": [_exact_at_critical(1024)]}, 40)


def scan_ising_1024() -> Rows:
    """The Ising model at 1024², on both sides of β_c."""
    betas = list(exact.critical_beta(2) * np.array([0.9, 0.99, 1.01, 1.1]))
    known = exact.ising_torus(1024, 1024, betas)
    return _large(1024, 2, 3, betas, {n: known[n] for n in ("ln_z", "energy", "heat_capacity")}, 40)


def scan_image() -> Rows:
    """Default scans of the open 100² at q=6: the mean of S outside β = 1.15–1.35."""
    model = nesa.Potts(lattice.square(100, periodic=False), 6)
    rows = []
    betas = np.concatenate([np.linspace(0, 1.15, 24), np.linspace(1.35, 2.5, 24)])
    check = nesa.canonical(model, [0.6, 1.15, 1.35], sweeps=4000, seed=1)
    nesa.scan(_torus(3, 6), error=1, seed=0)  # the start-up
    for seed in range(5):
        start = time.process_time()
        run = nesa.scan(model, seed=seed)
        seconds = time.process_time() - start
        ours = run.thermodynamics(check["beta"])
        error = run.statistic(betas)["mean_s_err"].max()
        apart = (ours["energy"] - check["energy"]) / np.hypot(
            ours["energy_err"], check["energy_err"]
        )
        found = {"CPU s": seconds, "largest error": error, "from canonical": np.abs(apart).max()}
        rows.append({"seed": seed, **found, "ok": seconds <= 5 and error <= 10})
    return rows


def scan_cubic() -> Rows:
    """Default scans of the cubic lattice at q=5. Bazavov, Berg and Dubey have β = 0.6894."""
    rows = []
    for side in (10, 16):
        run = nesa.scan(nesa.Potts(lattice.cubic(side), 5), seed=1)
        closure = run.closure()
        found = run.transition()["coexistence"]
        beta = found["equal_weight_beta"]
        error = found["equal_weight_beta_err"]
        rows.append(
            {
                "L": side,
                "CPU s": run.info()["cpu_seconds"],
                "closure": with_error(closure.value, closure.error),
                "equal-weight β": with_error(beta, error),
                "ok": closure.ok and abs(beta - 0.6894) < 3 * math.hypot(error, 0.00005),
            }
        )
    return rows


def scan_barrier() -> Rows:
    """The barrier at q=10 beside nested sampling's, and the tension extrapolated in 1/L."""
    rows = []
    found = []
    errors = {32: 0.04, 64: 0.08, 128: 0.2, 256: 0.5}
    for side, error in errors.items():
        run = nesa.scan(_torus(side, 10), error=error, seed=1)
        found.append(ours := run.transition()["coexistence"])
        row = {"L": side, "CPU s": run.info()["cpu_seconds"], "lag": run.diagnostics()["lag"]}
        row |= {"barrier": with_error(ours["barrier"], ours["barrier_err"]), "ok": True}
        if side <= 64:
            theirs = nesa.sample(_torus(side, 10), seed=1).transition()["coexistence"]
            allowed = 3 * math.hypot(ours["barrier_err"], theirs["barrier_err"])
            row["nested"] = with_error(theirs["barrier"], theirs["barrier_err"])
            row["ok"] = abs(ours["barrier"] - theirs["barrier"]) < allowed
        rows.append(row)
    known = exact.interface_tension(10)
    x = 1 / np.array(list(errors))
    return [*rows, extrapolated("tension", x, found, "interface_tension", known, 0.05 * known)]


def scan_cost() -> Rows:
    """CPU seconds at q=10 against the estimate and for half the error: means over seeds."""
    rows = []
    before = None
    nesa.scan(_torus(3, 10), error=1, seed=0)  # the start-up
    for side, error, beta, seeds in (
        (32, 0.1, None, range(8)),
        (64, 0.4, None, range(8)),
        (64, 0.2, None, range(8)),
        (64, 0.1, None, range(8)),
        (256, 2, "critical", range(3)),
    ):
        orders = [scan_order(_torus(side, 10), error, beta, seed=seed) for seed in seeds]
        expected = np.mean([forecast_scan(*order[:3]).cpu_seconds for order in orders])
        runs = [nesa.scan(_torus(side, 10), error=error, beta=beta, seed=seed) for seed in seeds]
        taken = np.mean([run.info()["cpu_seconds"] for run in runs])
        row = {
            "L": side,
            "error": error,
            "at β": beta or "all",
            "estimate": expected,
            "CPU s": taken,
        }
        row["ok"] = 0.5 < taken / expected < 2
        if before is not None and before["L"] == side:
            row["times the last"] = taken / before["CPU s"]
            row["ok"] &= 3 <= row["times the last"] <= 5
        rows.append(before := row)
    return rows


CHECKS = (
    *(scan_calibration, scan_calibration_large, run_calibration),
    *(scan_ising_peak, scan_ising_peak_1024, scan_loose_256),
    *(scan_512, scan_1024, scan_ising_1024),
    *(scan_image, scan_cubic, scan_barrier, scan_cost),
)
