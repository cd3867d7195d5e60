"""The checks of `accuracy.py` on large masks. Run them on two ranks."""

import time

import numpy as np
from common import Rows, ball

import parallel_nesa as nesa
from parallel_nesa import lattice
from parallel_nesa.tables.notation import with_error


def _table(mask: np.ndarray, q: int, betas: list[float], sweeps: int) -> Rows:
    start = time.monotonic()
    model = nesa.Potts(lattice.from_mask(mask), q)
    run = nesa.scan(model, seed=1)
    edges = model.lattice.n_edges
    sites = model.lattice.n_sites
    table = run.statistic("0:2:201")
    peak = run.transition()["heat_capacity_peak"]["beta"]
    seconds = time.monotonic() - start
    away = np.abs(table["beta"] / peak - 1) > 0.03
    error = table["mean_s_err"][away].max() / edges
    check = nesa.canonical(model, betas, sweeps=sweeps, chains=8, seed=1)
    ours = run.statistic(betas)
    theirs = edges - sites * check["energy"]
    theirs_err = sites * check["energy_err"]
    apart = np.abs(ours["mean_s"] - theirs) / np.hypot(ours["mean_s_err"], theirs_err)
    return [
        {
            **{"sites": sites, "q": q, "seconds": seconds, "largest error/Np": error, "β": beta},
            "E[S]": with_error(ours["mean_s"][at], ours["mean_s_err"][at]),
            "canonical": with_error(theirs[at], theirs_err[at]),
            "ok": seconds < 300 and error < 1e-3 and apart[at] < 3.5,
        }
        for at, beta in enumerate(betas)
    ]


def masks() -> Rows:
    """The table for a disc of 10⁶ pixels and a ball of 10⁵ voxels, 3 % or more from the peak."""
    return [
        *_table(ball(1130, 2), 6, [0.6, 1.1, 1.5], 700),
        *_table(ball(58, 3), 3, [0.3, 0.5, 0.7], 1500),
    ]


CHECKS = (masks,)
