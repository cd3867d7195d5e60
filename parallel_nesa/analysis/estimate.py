"""A best estimate with its resampled variants, and the errors that follow from them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from .spectrum import Spectrum

# A sound run is flagged this rarely: as often as a normal variable is three σ out.
FALSE_ALARM_RATE = 0.0027


class Variants(NamedTuple):
    """Spectra that differ from the best one by one source of error."""

    generate: Callable[[], Iterable[Spectrum]]
    variance: Callable[[np.ndarray], np.ndarray]  # from how a result changes in each of them
    are_independent: bool = False  # so that a few of them will do


@dataclass(frozen=True)
class Estimate:
    best: Spectrum
    variants: list[Variants]
    # For each level at which only ground states were seen, the weight of one flipped spin.
    unseen: np.ndarray | None = None

    def measure(
        self, quantity: Callable[[Spectrum], np.ndarray], most_draws: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The value of any function of the spectrum, and its error. NaN if nothing varies."""
        value = quantity(self.best)
        variance = np.full_like(value, 0.0 if self.variants else np.nan)
        for source in self.variants:
            spectra = islice(source.generate(), most_draws if source.are_independent else None)
            variance += source.variance(np.array([quantity(one) for one in spectra]) - value)
        return value, np.sqrt(variance)

    def covariance(self, quantity: Callable[[Spectrum], np.ndarray]) -> np.ndarray:
        """That along the last axis of a function of the spectrum, from the errors of sums."""

        def sums(spectrum: Spectrum) -> np.ndarray:
            values = quantity(spectrum)
            return np.asarray(values[..., None] + values[..., None, :])

        of_sums = self.measure(sums)[1] ** 2
        of_each = np.diagonal(of_sums, axis1=-2, axis2=-1) / 4
        return np.asarray((of_sums - of_each[..., None] - of_each[..., None, :]) / 2)


@dataclass(frozen=True)
class Closure:
    """By how much an estimate anchored at one exactly known end misses the other."""

    value: float
    error: float | None
    ok: bool | None

    @classmethod
    def judge(cls, value: float, leave_one_out: np.ndarray) -> "Closure":
        if len(leave_one_out) < 2:
            return cls(float(value), None, None)
        return cls.with_error(value, float(jackknife_error(leave_one_out)), len(leave_one_out) - 1)

    @classmethod
    def with_error(cls, value: float, error: float, degrees_of_freedom: int) -> "Closure":
        allowed = student_limit(degrees_of_freedom) * error + 1e-9
        return cls(float(value), error, bool(abs(value) <= allowed))


def jackknife_error(leave_one_out: np.ndarray) -> np.ndarray:
    """The error from estimates, along the first axis, that each leave out one replica."""
    if len(leave_one_out) < 2:
        return np.full(leave_one_out.shape[1:], np.nan)
    return np.asarray(np.sqrt((len(leave_one_out) - 1) * leave_one_out.var(axis=0)))


def jackknife_variance(leave_one_out: np.ndarray) -> np.ndarray:
    return jackknife_error(leave_one_out) ** 2


def student_limit(degrees_of_freedom: int) -> float:
    """How many of its own errors a value may be off before that is significant."""
    return float(special.stdtrit(degrees_of_freedom, 1 - FALSE_ALARM_RATE / 2))
