"""The checks of `accuracy.py` on the errors of peaks, coexistence values, ln g(E) and MUCA.

None of these has an exact value at q=10, so the mean of all seeds stands in for it.
"""

import numpy as np
from common import Rows, calibrated

import parallel_nesa as nesa
from parallel_nesa import lattice

_SEEDS = 100
_POTTS = nesa.Potts(lattice.square(12), 10)


def _about_the_mean(values: list, errors: list) -> dict:
    """The pulls have no bias to show, so only their rms counts."""
    found = np.array(values, dtype=float).reshape(len(values), -1)
    pulls = (found - found.mean(axis=0)) / np.reshape(errors, found.shape)
    return {name: one for name, one in calibrated(pulls).items() if name != "mean"}


def _of_runs(name: str, runs: list[nesa.Run], has_density: bool = True) -> Rows:
    rows = []
    transitions = [run.transition() for run in runs]
    case = {"method": name, "L": runs[0].model.lattice.shape[0]}
    for part in ("heat_capacity_peak", "susceptibility_peak", "coexistence"):
        found = [one[part] for one in transitions if one[part] is not None]
        keys = [key for key in found[0] if not key.endswith("_err")]
        values, errors = (
            [[one[key + end] for key in keys] for one in found] for end in ("", "_err")
        )
        rows.append({**case, "of": part, "seeds": len(found), **_about_the_mean(values, errors)})
    if has_density:
        tables = [run.density_of_states() for run in runs]
        energies = np.linspace(0.05, 1, 12)
        hottest = runs[0].model.hot_energy
        picked = [
            [
                table[column][np.searchsorted(table["energy"], energies * hottest)]
                for table in tables
            ]
            for column in ("ln_g", "ln_g_err")
        ]
        rows.append({**case, "of": "ln g(E)", "seeds": len(runs), **_about_the_mean(*picked)})
    return rows


def derived_errors() -> Rows:
    """The rms of (estimate − mean)/error at q=10, for nested sampling."""
    return _of_runs("nested", [nesa.sample(_POTTS, seed=seed) for seed in range(_SEEDS)])


def scan_derived_errors() -> Rows:
    """The same for the scan, with every level and with a sparse grid."""
    larger = nesa.Potts(lattice.square(24), 10)
    return [
        *_of_runs("scan", [nesa.scan(_POTTS, error=0.06, seed=seed) for seed in range(_SEEDS)]),
        *_of_runs(
            "scan", [nesa.scan(larger, error=0.1, seed=seed) for seed in range(_SEEDS)], False
        ),
    ]


def muca_errors() -> Rows:
    """The same for MUCA at 12², and its (estimate − exact)/error for the Ising model at 8²."""
    runs = [nesa.muca(_POTTS, round_trips=96, seed=seed) for seed in range(_SEEDS)]
    rows = _of_runs("MUCA", runs)
    betas = [0.4, 0.7, 0.88, 1.1]
    known = nesa.exact.ising_torus(8, 8, betas)
    ising = nesa.Potts(lattice.square(8), 2)
    tables = [nesa.muca(ising, seed=seed).thermodynamics(betas) for seed in range(_SEEDS)]
    for name in ("ln_z", "energy", "heat_capacity"):
        pulls = [(table[name] - known[name]) / table[f"{name}_err"] for table in tables]
        rows.append(
            {"method": "MUCA, q=2", "L": 8, "of": name, "seeds": _SEEDS, **calibrated(pulls)}
        )
    return rows


CHECKS = (derived_errors, scan_derived_errors, muca_errors)
