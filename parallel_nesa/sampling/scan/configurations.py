"""Spins at given levels, each from a chain of its own that comes from the nearer phase."""

import math

import numpy as np

from parallel_nesa.kernels.steps.scan import Way
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.pieces import SETTLING_OF_A_START
from parallel_nesa.records.scan import PLACE, ScanSettings

from .chains import BondChains, MarkChains, Work

_NO_ROUND = -1  # so that the streams are not those of a scan with the same seed
_STOPS_ON_THE_WAY = 16
# At a critical point the largest clusters take longer to settle, but by less than in proportion.
_SWEEPS_FOR_A_SIDE = 2
_SITE_UPDATES_AT_ONCE = 2**24  # so that Ctrl-C is heard


def spins_at_levels(
    model: Potts,
    levels: np.ndarray,
    is_ordered: np.ndarray,
    top: int,
    has_marks: bool,
    seed: int,
    sweeps: int | None,
) -> np.ndarray:
    """By level and site."""
    settings = ScanSettings.for_model(model)
    sites = model.lattice.n_sites
    chains = (MarkChains if has_marks else BondChains)(model, settings.moves)
    if sweeps is None:
        sweeps = SETTLING_OF_A_START * settings.settle + _SWEEPS_FOR_A_SIDE * math.isqrt(sites)
    stay = np.append(np.full(_STOPS_ON_THE_WAY, 1 + sweeps // (4 * _STOPS_ON_THE_WAY)), sweeps)
    no_histogram = np.empty(0, dtype=np.int64)

    spins = np.empty((len(levels), sites), dtype=np.uint8)
    for at, (level, is_down) in enumerate(zip(levels, is_ordered.tolist(), strict=True)):
        stops = np.rint(np.linspace(top * is_down, level, len(stay))).astype(np.int64)
        rising = slice(None, None, -1 if is_down else 1)
        way = Way(
            seed,
            _NO_ROUND,
            2 * at + is_down,
            stops[rising].copy(),
            stay[rising].copy(),
            0 * stay,
            0,
        )
        work = Work(np.zeros(1, dtype=PLACE), chains.start(is_down), np.empty((0, 0)))
        work.place["bonds"] = stops[0]
        while work.place["stop"][0] < len(stops):
            chains.advance(way, work, no_histogram, 1 + _SITE_UPDATES_AT_ONCE // sites)
        spins[at] = chains.spins(work)
    return spins
