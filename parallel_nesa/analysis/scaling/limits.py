"""The limit of a quantity that drifts with the size, and an error that allows for the drift.

The power with which corrections fall is not known. A line assumes one, and the whole step from the
largest size to its limit counts as an error. That covers powers from half of it to any higher one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

# A line whose χ² is less likely than this loses its smallest size, as long as it has three points.
# A false alarm about triples the error, so it has to be rare.
_LEAST_LIKELY = 0.005


@dataclass(frozen=True)
class Points:
    """From small sizes to large ones."""

    sides: np.ndarray  # of a pair, the smaller one
    correction: np.ndarray  # up to a factor; it falls to 0
    values: np.ndarray
    covariance: np.ndarray
    are_pairs: bool = False

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True)
class Limit:
    points: Points
    first: int  # the first point on the line
    value: float
    slope: float
    noise: float
    chi_squared: float

    @property
    def degrees_of_freedom(self) -> int:
        return max(0, len(self.points.values) - self.first - 2)

    @property
    def drift(self) -> float:
        return abs(self.slope * float(self.points.correction[-1]))

    @property
    def error(self) -> float:
        return math.hypot(self.noise, self.drift)


def extrapolate(points: Points) -> Limit:
    """A single point is its own limit, with a drift that is not known."""
    if len(points.values) == 1:
        return Limit(points, 0, float(points.values[0]), 0.0, float(points.errors[0]), 0.0)
    limit = _line(points, 0)
    while limit.degrees_of_freedom and _chance(limit) < _LEAST_LIKELY:
        limit = _line(points, limit.first + 1)
    return limit


def _chance(limit: Limit) -> float:
    return float(special.chdtrc(limit.degrees_of_freedom, limit.chi_squared))


def _line(points: Points, first: int) -> Limit:
    """By generalised least squares, since two pairs may share a size."""
    values = points.values[first:]
    scale = points.correction[-1]
    design = np.column_stack([np.ones(len(values)), points.correction[first:] / scale])
    weights = np.linalg.inv(points.covariance[first:, first:])
    covariance = np.linalg.inv(design.T @ weights @ design)
    value, slope = coefficients = covariance @ design.T @ weights @ values
    misses = values - design @ coefficients
    noise = math.sqrt(covariance[0, 0])
    return Limit(points, first, value, slope / scale, noise, float(misses @ weights @ misses))
