"""Exponential, gamma and Poisson variates, from our own streams."""

import math

import numpy as np

from .bits import shift_right
from .compiler import Buffer, inline, kernel
from .streams import advance, fraction_of, random_fraction

# Marsaglia and Tsang's ziggurat: so many layers of equal area cover e^(−x), up to its tail.
_LAYERS = 256
_TAIL = 7.697117470131487
# From this mean on, Hörmann's method for a Poisson variate holds.
_LARGE_MEAN = 10


def _widths_of_layers() -> np.ndarray:
    """The lowest is wider than the tail's start by the area of the tail."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _widths_of_layers()
_HEIGHTS = np.exp(-_WIDTHS)


@inline
def exponential(counter: int) -> tuple[int, float]:
    """The next counter, and a variate of mean 1."""
    passed = 0.0
    while True:
        counter, word = advance(counter)
        layer = word & (_LAYERS - 1)
        x = shift_right(word, 11) * 2.0**-53 * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return counter, passed + x
        if layer == 0:
            passed += _TAIL  # beyond which it is exponential again
            continue
        counter, word = advance(counter)
        height = _HEIGHTS[layer] + fraction_of(word) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-x):
            return counter, passed + x


@kernel
def gamma(stream: Buffer, shape: float) -> float:
    """For a shape of at least 1, by Marsaglia and Tsang's method (2000)."""
    scale = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(random_fraction(stream)))
        normal = radius * math.cos(2 * math.pi * random_fraction(stream))
        cube = (1 + normal / math.sqrt(9 * scale)) ** 3
        if cube > 0:
            ln_chance = normal**2 / 2 + scale * (1 - cube + math.log(cube))
            if math.log(random_fraction(stream)) < ln_chance:
                return scale * cube


@kernel
def poisson(stream: Buffer, mean: float) -> int:
    """For a large mean, by Hörmann's transformed rejection (1993), whose constants these are."""
    if mean < _LARGE_MEAN:
        count = -1
        while mean >= 0:
            stream[0], wait = exponential(stream[0])
            mean -= wait
            count += 1
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u = random_fraction(stream) - 0.5
        from_edge = 0.5 - abs(u)
        proposed = np.floor((2 * a / from_edge + b) * u + mean + 0.43)
        height = random_fraction(stream) * (1.1239 + 1.1328 / (b - 3.4)) / (a / from_edge**2 + b)
        if proposed >= 0 and math.log(height) <= proposed * math.log(mean) - mean - math.lgamma(
            proposed + 1
        ):
            return int(proposed)
