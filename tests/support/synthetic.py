"""Records that no sampler made, whose right results are known."""

import numpy as np

from parallel_nesa import Potts, lattice
from parallel_nesa.records.record import History
from parallel_nesa.records.scan import ScanRecord, ScanSettings

EDGES = 6400
Q = 3
NOISE = 1e-3
CHAIN = Potts(lattice.square(EDGES + 1, 1, periodic=False), Q)


def ideal_scan(chains=16, lag=0.0, bias=0.0, bump=0.0, seed=1):
    """A scan of a chain of spins, for which s = 1/q at every level.

    Each chain is off by ± NOISE in ln s at each level, and these cancel within a direction. For
    D/Np from 0.4 to 0.6, both directions are off by `bias`, and by ∓ `lag` besides. The one level
    at 0.25 is off by `bump`.
    """
    near_the_top = EDGES - np.array([1, 2, 4, 7, 13, 25, 50])
    levels = np.union1d(np.arange(0, EDGES + 1, 100), near_the_top)
    rng = np.random.default_rng(seed)
    signs = np.resize([1.0, -1.0], chains // 2)
    signs[-1] *= 1 - len(signs) % 2
    noise = rng.permuted(np.tile(signs[:, None, None], (1, 2, len(levels))), axis=0).reshape(
        chains, -1
    )
    middle = np.abs(levels / EDGES - 0.5) < 0.1
    direction = np.resize([-1, 1], (chains, 1))
    ln_s = NOISE * noise + middle * (bias + lag * direction) + bump * (levels == EDGES // 4)
    energy = (EDGES - levels) * (1 - np.exp(ln_s) / Q)
    m = np.full_like(ln_s, 0.5)
    squared = energy**2 + (EDGES - levels) * (Q - 1) / Q**2 * (1 + 0.05 * noise)
    sums = 1000 * np.stack([np.ones_like(m), energy, squared, m, m**2, m**4], axis=-1)
    history = History("", "", "", {}, [1], chains * 1000 * len(levels), 1.0, 0.0, 1.0, 1.0, {})
    settings = ScanSettings(chains, 20, seed, "clusters")
    no_histogram = np.zeros((chains, 0), int)
    return ScanRecord(CHAIN, settings, history, None, levels, sums, no_histogram, rounds=1)


def ln_z_of_the_chain(beta):
    return np.log(Q) + EDGES * np.log1p((Q - 1) * np.exp(-np.asarray(beta)))
