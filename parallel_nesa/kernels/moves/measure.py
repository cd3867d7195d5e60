"""The order parameter |Σ exp(2πi s/q)| / N."""

import math

import numpy as np

from parallel_nesa.kernels.primitives.bits import popcount
from parallel_nesa.kernels.primitives.compiler import Buffer, kernel
from parallel_nesa.kernels.primitives.vectors import bytes_equal_to

# Integer phases make the sum exact, and so the same on every CPU.
_UNIT = 2**38
# Beyond this many colours, a look-up for each site beats a vector pass for each colour.
_FEW_COLOURS = 24


def make_phases(q: int) -> np.ndarray:
    """The cosine and sine of each colour, side by side."""
    angle = 2 * np.pi * np.arange(q) / q
    return np.rint(_UNIT * np.column_stack([np.cos(angle), np.sin(angle)])).astype(np.int64)


@kernel
def magnetization(spins: Buffer, sites: int, q: int, phases: Buffer) -> float:
    """|M|/N. Reads up to 64 bytes past the last spin."""
    real = imaginary = 0
    if q <= _FEW_COLOURS:
        whole, rest = sites & ~63, (1 << (sites & 63)) - 1
        uncounted = sites
        for colour in range(q - 1, -1, -1):
            count = uncounted
            if colour:
                count = popcount(bytes_equal_to(spins, whole, colour) & rest)
                for at in range(0, whole, 64):
                    count += popcount(bytes_equal_to(spins, at, colour))
            uncounted -= count
            real += count * phases[2 * colour]
            imaginary += count * phases[2 * colour + 1]
    else:
        for site in range(sites):
            real += phases[2 * spins[site]]
            imaginary += phases[2 * spins[site] + 1]
    length = math.sqrt(float(real) ** 2 + float(imaginary) ** 2) / (float(_UNIT) * sites)
    # Only the rounding of the phases keeps an ordered state this near to 1 and not at it.
    return 1.0 if length > 1.0 - 1e-11 else length
