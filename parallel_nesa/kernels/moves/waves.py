"""χ(k)/N at the longest waves of a periodic lattice.

All colours are alike, so any function of the colour has the correlations of the order parameter,
apart from a factor and a constant that no wave sees. The cheapest one is the colour's number.
"""

import numpy as np

from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, kernel
from parallel_nesa.model.lattice import Lattice
from parallel_nesa.model.waves import phases_of_longest_waves

# Whole numbers make the sums exact, and so the same on every CPU.
_UNIT = 2**14
_BLOCK = 512  # so many terms of any colour fit into 32 bits

NO_WAVES = np.zeros((0, 0), dtype=np.int16)


def make_waves(lattice: Lattice) -> np.ndarray:
    """The cosine and the sine of each wave, by site. Each is rounded so that it sums to 0."""
    phases = phases_of_longest_waves(lattice)
    running = np.rint(np.cumsum(_UNIT * np.vstack([np.cos(phases), np.sin(phases)]), axis=1))
    return np.diff(running, axis=1, prepend=0).astype(np.int16)


@kernel
def wave_strength(spins: Buffer, waves: Buffer, q: int) -> float:
    """Its mean is that of |Σ exp(2πi s/q) exp(ikx)|²/N²."""
    rows, sites = waves.shape
    squares = 0.0
    for row in range(rows):
        total = 0
        for first in range(0, sites, _BLOCK):
            wave = pointer(waves, row * sites + first)
            total += _overlap(spins, first, wave, min(_BLOCK, sites - first))
        squares += (total / (_UNIT * sites)) ** 2
    variance_of_colour = (q * q - 1) / 12
    return squares / (rows / 2) / variance_of_colour


@kernel
def _overlap(spins: Buffer, first: int, wave: Buffer, count: int) -> int:
    total = np.int32(0)
    for at in range(count):
        total = np.int32(total + np.int32(spins[first + at]) * np.int32(wave[at]))
    return int(total)
