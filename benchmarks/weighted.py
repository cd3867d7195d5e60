"""The checks of `accuracy.py` on models with a field or unequal couplings."""

import resource
import time

import numpy as np
from common import Rows, ball
from scipy import ndimage, optimize, stats

import parallel_nesa as nesa
from parallel_nesa import lattice


def _noisy_classes(shape: tuple[int, ...], q: int) -> np.ndarray:
    """The field of blobs of q classes, whose means are 1 apart, under a noise of 0.5."""
    rng = np.random.default_rng(1)
    heights = ndimage.gaussian_filter(rng.normal(size=(q, *shape)), (0, *[4] * len(shape)))
    data = heights.argmax(axis=0) + 0.5 * rng.normal(size=shape)
    return stats.norm.logpdf(data[..., None], np.arange(q), 0.5)


def field_image() -> Rows:
    """ln Z of a noisy image of 100² at q=6 and β = 1.3, to ± 0.3."""
    model = nesa.Potts(lattice.square(100, periodic=False), 6, field=_noisy_classes((100, 100), 6))
    run = nesa.scan(model, error=0.3, beta=1.3, seed=1)
    seconds = run.info()["cpu_seconds"]
    row = {"error": run.largest_error(1.3), "CPU s": seconds, "warnings": len(run.warnings())}
    return [{**row, "ok": seconds <= 15}]


def field_volume() -> Rows:
    """The evidence of a noisy ball of 230,000 voxels at q=3, to ± 2 up to β = 1."""
    mask = ball(76, 3)
    model = nesa.Potts(lattice.from_mask(mask), 3, field=_noisy_classes(mask.shape, 3))
    start = time.process_time()
    found = nesa.evidence(model, beta_max=1, error=2, seed=1)
    minutes = (time.process_time() - start) / 60
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    row = {"error": found["ln_evidence_err"].max(), "CPU min": minutes, "peak MB": megabytes}
    return [{**row, "ok": minutes <= 5 and megabytes <= 1000}]


def random_bonds() -> Rows:
    """The mean of 8 samples at q=8, with half the bonds ten times as strong.

    A latent heat would make the heat capacity per site grow as N, so 4-fold from 24² to 48².
    """
    self_dual = optimize.brentq(lambda beta: np.expm1(beta) * np.expm1(10 * beta) - 8, 0.1, 1)
    betas = self_dual * np.linspace(0.7, 1.3, 121)
    rows = []
    for side in (24, 48):
        torus = lattice.square(side)
        models = (nesa.Potts(torus, 8, nesa.couplings.random_bonds(torus, 10, n)) for n in range(8))
        runs = [
            nesa.scan(one, beta_max=betas[-1], error=0.6, seed=n) for n, one in enumerate(models)
        ]
        mean = nesa.average(runs, betas)
        peak = betas[mean["susceptibility"].argmax()] / self_dual
        height = mean["heat_capacity"].max()
        dips = sum(run.transition()["coexistence"] is not None for run in runs)
        row = {
            "L": side,
            "β of χ's peak over self-dual": peak,
            "heat capacity": height,
            "dips": dips,
        }
        is_smooth = not dips and (not rows or height < 1.5 * rows[0]["heat capacity"])
        rows.append({**row, "ok": is_smooth and abs(peak - 1) < 0.1})
    return rows


CHECKS = (field_image, field_volume, random_bonds)
