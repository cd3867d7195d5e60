"""The checks of `accuracy.py` on `nesa scaling`."""

import math
import tempfile

import numpy as np
from common import Rows

import parallel_nesa as nesa
from parallel_nesa.tables.notation import with_error

_CRITICAL = ("beta_c", "nu", "gamma_over_nu")
_SEEDS = range(20, 40)  # the rules were chosen on the first twenty
# Ferrenberg, Xu and Landau's, and for q=3 Janke and Villanova's.
_CUBIC = {2: {"beta_c": 0.44330925, "nu": 0.6300, "gamma_over_nu": 1.9637}, 3: {"beta_c": 0.550565}}
_XI_OVER_L_OF_ISING = 0.9050488  # Salas and Sokal's


def _runs(name: str, q: int, sides: tuple[int, ...], **effort) -> list[nesa.Run]:
    models = [nesa.Potts(nesa.lattice.regular(name, (side,)), q) for side in sides]
    with tempfile.TemporaryDirectory() as folder:
        return nesa.scan_sizes(models, folder, **effort)


def _pull(found: nesa.Scaling, name: str, known: float) -> float:
    return (found[name] - known) / found[f"{name}_err"]


def scaling_cubic() -> Rows:
    """The cubic lattice at q=2, with L = 8, 12, 16, 24 and 32, in 10 minutes."""
    found = nesa.scaling(_runs("cubic", 2, (8, 12, 16, 24, 32), duration="10m", seed=1))
    return [
        {
            "quantity": name,
            "found": with_error(found[name], found[f"{name}_err"]),
            "published": str(known),
            "ok": abs(_pull(found, name, known)) < 3 and found[f"{name}_err"] <= bound,
        }
        for (name, known), bound in zip(_CUBIC[2].items(), (1e-4, 0.015, math.inf), strict=True)
    ]


def scaling_pulls() -> Rows:
    """The rms pulls over 20 seeds, with L = 8, 16, 32 and 64, and 400,000 sweeps each."""
    rows = []
    for q in (2, 3):
        every = [_runs("square", q, (8, 16, 32, 64), sweeps=400_000, seed=n) for n in _SEEDS]
        results = [nesa.scaling(runs) for runs in every]
        pulls = {
            name: [_pull(one, name, one["exact"][name]) for one in results] for name in _CRITICAL
        }
        if q == 2:
            tables = [runs[-1].thermodynamics("critical") for runs in every]
            pulls["ξ/L at 64²"] = [
                (one["correlation_length"] - 64 * _XI_OVER_L_OF_ISING)
                / one["correlation_length_err"]
                for one in tables
            ]
        rms = {name: math.sqrt(np.mean(np.square(values))) for name, values in pulls.items()}
        continuous = sum(one["order"] == "continuous" for one in results)
        is_ok = max(rms.values()) < 1.5 and continuous == len(_SEEDS)
        rows.append({"q": q, **rms, "continuous": continuous, "ok": is_ok})
    return rows


def scaling_order() -> Rows:
    """Transitions that are of first order, or hard to tell from one. A million sweeps a size."""
    rows = []
    for name, q, sides, allowed in (
        ("square", 10, (12, 16, 24, 32), {"first"}),
        ("cubic", 3, (8, 12, 16, 24), {"first"}),
        ("square", 5, (12, 16, 24, 32, 48), {"first", "undecided"}),
        ("square", 4, (8, 16, 32, 64), {"continuous", "undecided"}),
    ):
        found = nesa.scaling(_runs(name, q, sides, seed=1))
        known = found["exact"].get("beta_c") or _CUBIC[q]["beta_c"]
        rows.append(
            {
                "model": f"{name}, q={q}, L = {sides[0]}…{sides[-1]}",
                "order": found["order"],
                "β_c": with_error(found["beta_c"], found["beta_c_err"]),
                "known": f"{known:.6f}",
                "ok": found["order"] in allowed and abs(_pull(found, "beta_c", known)) < 3,
            }
        )
    return rows


CHECKS = (scaling_cubic, scaling_pulls, scaling_order)
