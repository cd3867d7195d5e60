"""What every sweep measures on the spins."""

import math

import numpy as np

from parallel_nesa.kernels.primitives import lanes
from parallel_nesa.kernels.primitives.bits import lowest_position, popcount, without_lowest
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.model.observables import MEASUREMENTS, SPIN_AVERAGES

# Integer phases make the sum exact, and so the same on every CPU.
_UNIT = 2**38
# Beyond this many colours, a look-up for each site beats a vector pass for each colour.
_FEW_COLOURS = 24

_SOURCES = tuple(MEASUREMENTS.index(average.measurement) for average in SPIN_AVERAGES)
_POWERS = tuple(average.power for average in SPIN_AVERAGES)


def make_phases(q: int) -> np.ndarray:
    """The cosine and sine of each colour, side by side, and of two more that no spin has."""
    angle = 2 * np.pi * np.arange(q + 2) / q
    return np.rint(_UNIT * np.column_stack([np.cos(angle), np.sin(angle)])).astype(np.int64)


@inline
def measure_spins(
    spins: Buffer, is_site: Buffer, words: int, sites: int, q: int, phases: Buffer
) -> tuple[float, ...]:
    """The MEASUREMENTS. Only the spins whose bits are set in the `words` of `is_site` count."""
    return (magnetization(spins, is_site, words, sites, q, phases),)


@inline
def spin_term(measured: tuple[float, ...], average: int) -> float:
    """What one measurement adds to the sum for SPIN_AVERAGES[average]."""
    base = measured[_SOURCES[average]]
    power = _POWERS[average]
    term = 1.0
    while power:  # as `**` does, but open to the compiler
        term *= base if power & 1 else 1.0
        base = base * base
        power = power >> 1
    return term


@kernel
def magnetization(
    spins: Buffer, is_site: Buffer, words: int, sites: int, q: int, phases: Buffer
) -> float:
    """|Σ exp(2πi s/q)|/N."""
    real = imaginary = 0
    if q <= _FEW_COLOURS:
        # As if all had colour 0, corrected for the other colours three at a time.
        real = sites * phases[0]
        imaginary = sites * phases[1]
        for first in range(1, q, 3):
            a = b = c = 0
            for w in range(words):
                here = lanes.load(spins, 64 * w)
                a += popcount(lanes.equal(here, lanes.filled_with(first)) & is_site[w])
                b += popcount(lanes.equal(here, lanes.filled_with(first + 1)) & is_site[w])
                c += popcount(lanes.equal(here, lanes.filled_with(first + 2)) & is_site[w])
            for colour, count in ((first, a), (first + 1, b), (first + 2, c)):
                real += count * (phases[2 * colour] - phases[0])
                imaginary += count * (phases[2 * colour + 1] - phases[1])
    else:
        for w in range(words):
            # Most of an ordered word has the colour of its first spin.
            colour = spins[64 * w]
            same = lanes.equal(lanes.load(spins, 64 * w), lanes.filled_with(colour)) & is_site[w]
            real += popcount(same) * phases[2 * colour]
            imaginary += popcount(same) * phases[2 * colour + 1]
            others = is_site[w] & ~same
            while others:
                colour = spins[64 * w + lowest_position(others)]
                real += phases[2 * colour]
                imaginary += phases[2 * colour + 1]
                others = without_lowest(others)
    length = math.sqrt(float(real) ** 2 + float(imaginary) ** 2) / (float(_UNIT) * sites)
    # Only the rounding of the phases keeps an ordered state this near to 1 and not at it.
    return 1.0 if length > 1.0 - 1e-11 else length
