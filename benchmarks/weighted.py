"""The checks of `accuracy.py` on models with a field or unequal couplings."""

import itertools
import resource
import time

import numpy as np
from common import Rows, ball
from scipy import linalg, ndimage, optimize, stats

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


def _ln_z_by_quimb(field: np.ndarray, beta: float, bond_dimension: int) -> float:
    """By its boundary contraction of a tensor for each pixel."""
    from quimb import tensor

    rows, columns, q = field.shape
    root = linalg.sqrtm(np.where(np.eye(q), 1, np.exp(-beta))).real
    tensors = []
    for x, y in np.ndindex(rows, columns):
        edges = [(x - 1, y, "v"), (x, y, "v"), (x, y - 1, "h"), (x, y, "h")]
        exist = [x > 0, x < rows - 1, y > 0, y < columns - 1]
        names = [str(edge) for edge in itertools.compress(edges, exist)]
        data = np.exp(field[x, y])
        for _ in names:
            data = np.einsum("c...,cb->c...b", data, root)
        tensors.append(tensor.Tensor(data.sum(axis=0), names, [f"I{x},{y}", f"X{x}", f"Y{y}"]))
    tags = {"site_tag_id": "I{},{}", "x_tag_id": "X{}", "y_tag_id": "Y{}"}
    network = tensor.TensorNetwork(tensors)
    network.view_as_(tensor.TensorNetwork2D, Lx=rows, Ly=columns, **tags)
    network.contract_boundary_(max_bond=bond_dimension, equalize_norms=1.0, final_contract=False)
    value, exponent = network.contract(optimize="greedy", strip_exponent=True)
    return float(np.log(value) + exponent * np.log(10))


def field_quimb() -> Rows:
    """That image beside quimb, at β = 1.3 and at 40 values up to there."""
    field = _noisy_classes((100, 100), 6)
    betas = np.linspace(0, 1.3, 41)[1:]
    exact = _ln_z_by_quimb(field, 1.3, 12)
    each = []
    for beta in betas:
        start = time.process_time()
        found = _ln_z_by_quimb(field, beta, 6)
        each.append(time.process_time() - start)
    times = {"CPU s for one β": each[-1], "for 40": sum(each)}
    rows = [{"method": "quimb, χ=6", **times, "off": found - exact, "ok": abs(found - exact) < 0.3}]
    model = nesa.Potts(lattice.square(100, periodic=False), 6, field=field)
    run = nesa.scan(model, error=0.3, beta=betas, seed=2)
    seconds = run.info()["cpu_seconds"]
    off = run.ln_z(1.3)[0] - exact
    row = {"method": "scan to ± 0.3", "CPU s for one β": seconds, "for 40": seconds, "off": off}
    return [*rows, {**row, "ok": abs(off) < 1}]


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


CHECKS = (field_image, field_quimb, field_volume, random_bonds)
