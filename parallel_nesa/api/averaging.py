"""The mean over samples of disorder."""

import math
from collections.abc import Iterable

import numpy as np

from parallel_nesa.errors import InputError, warn
from parallel_nesa.model.temperatures import Temperatures, resolve_betas
from parallel_nesa.tables.table import Table

from .run import Run

# With fewer, the scatter between them is itself uncertain by over a quarter.
_FEWEST_SAMPLES = 8


def average(
    runs: Iterable[Run],
    beta: Temperatures | None = None,
    *,
    temperature: Temperatures | None = None,
) -> Table:
    """The mean of `Run.thermodynamics` over samples of the couplings or the field.

    Parameters
    ----------
    runs : iterable of Run
        One for each sample, all of one lattice and q. Pool those of the same sample first.
    beta, temperature : float, str or sequence, optional
        By default, values that resolve the transition of the first run.

    Returns
    -------
    Table
        Each error is from the scatter between the samples, which includes their own noise.
    """
    samples = list(runs)
    if len(samples) < 2:
        raise InputError("an average needs several samples; give two or more runs")
    if len({run.model.without_disorder for run in samples}) > 1:
        raise InputError("the samples differ in their lattice or q; give those of one")
    if len({run.model for run in samples}) < len(samples):
        raise InputError("some runs are of the same sample of disorder; give each sample once")
    if len(samples) < _FEWEST_SAMPLES:
        warn(f"errors from {len(samples)} samples are rough; use {_FEWEST_SAMPLES} or more")
    if beta is None and temperature is None:
        reach = min(
            getattr(run.records[0].settings, "beta_max", None) or math.inf for run in samples
        )
        beta = np.unique(np.minimum(samples[0].beta_grid(), reach))
    betas = resolve_betas(samples[0].model, beta, temperature)

    tables = [run.thermodynamics(betas) for run in samples]
    mean = Table(beta=betas, temperature=tables[0]["temperature"])
    for name in tables[0]:
        if all(f"{name}_err" in table for table in tables):
            values = np.array([table[name] for table in tables])
            noise = np.sqrt(np.mean([table[f"{name}_err"] ** 2 for table in tables], axis=0))
            mean[name] = values.mean(axis=0)
            # A few samples may agree by chance better than their own errors allow.
            mean[f"{name}_err"] = np.maximum(values.std(axis=0, ddof=1), noise) / math.sqrt(
                len(samples)
            )
    return mean
