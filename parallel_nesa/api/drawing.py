"""Configurations from a run: a level from its P(D | β), and then spins at that level."""

import numpy as np

from parallel_nesa.analysis.peaks import find_peaks
from parallel_nesa.analysis.spectrum import Spectrum
from parallel_nesa.errors import InputError, whole_number
from parallel_nesa.model.marks import MarkLadder
from parallel_nesa.records.settings import MAX_SEED, draw_seed
from parallel_nesa.sampling.machinery.driver import require_compiler
from parallel_nesa.sampling.scan.configurations import spins_at_levels

from .methods import BONDS
from .results import Results

_MOST_SPINS = 2**32


def draw(
    results: Results, beta: float, count: int, seed: int | None, sweeps: int | None
) -> np.ndarray:
    results.require(BONDS, "configurations to draw")
    count = whole_number("the count", count, 1)
    seed = draw_seed() if seed is None else whole_number("the seed", seed, 0, MAX_SEED)
    sweeps = None if sweeps is None else whole_number("sweeps", sweeps, 1, 2**40)
    spectrum = results.estimate().best
    if count > (most := _MOST_SPINS // spectrum.model.lattice.n_sites):
        raise InputError(f"so many would not fit in memory; draw at most {most:,} with each seed")
    require_compiler()
    levels = _draw_levels(spectrum, beta, count, np.random.default_rng(seed))
    ladder = spectrum.counts.weights
    return spins_at_levels(
        spectrum.model,
        levels,
        is_ordered=levels > _between_the_phases(spectrum),
        top=ladder.top,
        has_marks=isinstance(ladder, MarkLadder),
        seed=seed,
        sweeps=sweeps,
    )


def _draw_levels(
    spectrum: Spectrum, beta: float, count: int, random: np.random.Generator
) -> np.ndarray:
    """Also between those of the spectrum, where it does not have them all."""
    _, window, probability = spectrum.distribution(beta)
    known = spectrum.counts.levels(window)
    every = np.arange(known[0], known[-1] + 1)
    weights = np.interp(every, known, probability / spectrum.counts.widths(window))
    return np.asarray(random.choice(every, count, p=weights / weights.sum()))


def _between_the_phases(spectrum: Spectrum) -> float:
    """The mean level at the heat capacity's peak. Without a peak, nothing counts as ordered."""
    beta = find_peaks(spectrum)[0, 0]
    if np.isnan(beta):
        return np.inf
    _, window, probability = spectrum.distribution(beta)
    return float(spectrum.counts.levels(window) @ probability)
