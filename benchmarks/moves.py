"""The checks of `accuracy.py` on the moves of single spins."""

import math

import numpy as np
from common import Rows, calibrated

import parallel_nesa as nesa
from parallel_nesa import exact, lattice
from parallel_nesa.tables.notation import with_error

_REPLICAS = 64


def _cost(model: nesa.Potts, beta: float, moves: str | None, walkers: int) -> dict:
    run = nesa.sample(model, moves=moves, walkers=walkers, replicas=_REPLICAS, seed=1)
    seconds = run.info()["cpu_seconds"]
    closure = run.closure()
    return {
        "settings": f"{run.settings.moves}, {run.settings.sweeps}",
        "ln_z": run.thermodynamics(beta)["ln_z_err"][0] ** 2 * seconds,
        "closure": closure.error**2 * seconds,
        "closes": with_error(closure.value, closure.error),
    }


def moves_gain() -> Rows:
    """Error² × CPU of the paper's moves over that of the defaults, with 64 replicas."""
    rows = []
    for side, q, walkers, target in (
        (32, 10, 8, 2),
        (24, 50, 2, 8),
        (16, 200, 2, 25),
        (32, 2, 2, 0.9),
    ):
        model = nesa.Potts(lattice.square(side), q)
        old, new = (
            _cost(model, model.critical_beta, moves, walkers) for moves in ("clusters", None)
        )
        rows.append(
            {
                **{
                    "L": side,
                    "q": q,
                    "K": walkers,
                    "before": old["settings"],
                    "default": new["settings"],
                },
                "gain in ln Z(β_c)": old["ln_z"] / new["ln_z"],
                "gain in the closure": old["closure"] / new["closure"],
                "closure before": old["closes"],
                "closure": new["closes"],
                "ok": old["ln_z"] / new["ln_z"] >= target,
            }
        )
    return rows


def moves_elsewhere() -> Rows:
    """The same gain for scans, in their largest error of ln Z, on other lattices."""
    torus = lattice.square(24)
    rows = []
    for graph, colours in (
        (torus, (2, 3, 4, 6)),
        (lattice.triangular(24), (4, 10, 20)),
        (lattice.square(24, neighbours=8), (4, 10, 20)),
        (lattice.cubic(8), (3, 5, 10)),
        (lattice.honeycomb(16), (10, 30, 100)),
    ):
        for q in colours:
            costs = []
            for moves in ("clusters", "mixed"):
                run = nesa.scan(nesa.Potts(graph, q), chains=64, moves=moves, seed=1)
                costs.append(run.largest_error() ** 2 * run.info()["timings"]["draws"])
            rows.append({"lattice": graph.label, "q": q, "gain": costs[0] / costs[1], "ok": True})
    return rows


def moves_calibration() -> Rows:
    """(estimate − exact)/error of ln Z(β_c) with the defaults, at q=50 and 12², over 100 seeds."""
    model = nesa.Potts(lattice.square(12), 50)
    known = exact.baxter(50).ln_z * 144 + math.log(51)
    tables = [nesa.sample(model, seed=seed).thermodynamics("critical") for seed in range(100)]
    return [calibrated([(table["ln_z"] - known) / table["ln_z_err"] for table in tables])]


def moves_rounding() -> Rows:
    """The Ising model at 256² by a scan with mixed moves. Rounding would shift ln Z by ∝ N."""
    betas = np.array([0.3, 0.6, 0.8, 0.95, 1.2])
    run = nesa.scan(nesa.Potts(lattice.square(256), 2), moves="mixed", seed=1)
    table = run.thermodynamics(betas)
    closure = run.closure()
    off = table["ln_z"] - exact.ising_torus(256, 256, betas)["ln_z"]
    errors = table["ln_z_err"]
    rows = [
        {
            "of": f"ln Z({beta}) − exact",
            "is": with_error(value, error),
            "ok": abs(value) < 3 * error,
        }
        for beta, value, error in zip(betas, off, errors, strict=True)
    ]
    return [
        *rows,
        {"of": "closure", "is": with_error(closure.value, closure.error), "ok": closure.ok},
    ]


CHECKS = (moves_gain, moves_elsewhere, moves_calibration, moves_rounding)
