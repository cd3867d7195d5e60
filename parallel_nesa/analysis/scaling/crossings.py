"""The quotient method of Ballesteros, Fernández, Martín-Mayor and Muñoz Sudupe.

Where an invariant R of two sizes crosses, dR/dβ differs between them by the factor (L₂/L₁)^(1/ν),
and χ by (L₂/L₁)^(γ/ν).
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from parallel_nesa.analysis.spectrum import Spectrum

from .size import BINDER_RATIO, Size, invariant, susceptibility

QUANTITIES = ("beta", "value", "inverse_nu", "gamma_over_nu")

# In widths of the larger size's peak. Open boundaries move that by up to about four.
_REACH = np.linspace(-8, 8, 33)
_STEP = 0.05  # in the same widths, for derivatives
# Slopes that differ by fewer of their errors do not pin a crossing down.
_LEAST_ANGLE = 3.0


class Crossing(NamedTuple):
    small: Size
    large: Size
    name: str  # of the invariant
    beta: float

    @property
    def step(self) -> float:
        return _STEP * self.large.peak[1]


@dataclass(frozen=True)
class Crossings:
    found: list[Crossing]
    values: np.ndarray  # one of the QUANTITIES, crossing
    covariance: np.ndarray  # one of the QUANTITIES, crossing, crossing

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    def only(self, chosen: Sequence[bool]) -> "Crossings":
        kept = np.flatnonzero(chosen)
        covariance = self.covariance[:, kept][:, :, kept]
        return Crossings([self.found[at] for at in kept], self.values[:, kept], covariance)


def measure_crossings(sizes: Sequence[Size]) -> Crossings:
    """Those of every pair. The sizes are independent, so each is varied with the rest at rest."""
    found = [
        Crossing(small, large, name, beta)
        for small, large in itertools.combinations(sizes, 2)
        for name in small.invariants
        if name in large.invariants and (beta := _find(small, large, name)) is not None
    ]
    crossings = Crossings(
        found,
        np.zeros((len(QUANTITIES), len(found))),
        np.zeros((len(QUANTITIES), len(found), len(found))),
    )
    at_rest = [[_around(one, size.estimate.best) for size in one[:2]] for one in found]
    for at, one in enumerate(found):
        crossings.values[:, at] = _quotients(one, *at_rest[at])

    def varied(size: Size, own: list[int], spectrum: Spectrum) -> np.ndarray:
        rows = []
        for at in own:
            both = list(at_rest[at])
            both[size is found[at].large] = _around(found[at], spectrum)
            rows.append(_quotients(found[at], *both))
        return np.transpose(rows)

    for size in sizes:
        if own := [at for at, one in enumerate(found) if size is one.small or size is one.large]:
            covariance = size.estimate.covariance(partial(varied, size, own))
            crossings.covariance[np.ix_(range(len(QUANTITIES)), own, own)] += covariance
    slopes = QUANTITIES.index("inverse_nu")
    return crossings.only(crossings.values[slopes] > _LEAST_ANGLE * crossings.errors[slopes])


def _find(small: Size, large: Size, name: str) -> float | None:
    """The nearest to the peak of those β at which the larger size becomes the more ordered one."""
    peak, width = large.peak

    def lead(beta: float) -> float:
        ensembles = (size.estimate.best.ensemble(np.array([beta])) for size in (small, large))
        one, other = (float(invariant(name, at)[0]) for at in ensembles)
        return one - other if name == BINDER_RATIO else other - one

    betas = peak + width * _REACH
    betas = betas[betas > width]
    leads = np.array([lead(beta) for beta in betas])
    rises = np.flatnonzero((leads[:-1] < 0) & (leads[1:] >= 0))
    if len(rises) == 0:
        return None
    at = rises[np.abs(betas[rises] - peak).argmin()]
    return float(optimize.brentq(lead, betas[at], betas[at + 1], xtol=1e-6 * width))


def _around(crossing: Crossing, spectrum: Spectrum) -> np.ndarray:
    """The invariant and ln χ, each as a parabola: value, slope and curvature, by the step."""
    at = spectrum.ensemble(crossing.beta + crossing.step * np.array([-1, 0, 1]))
    low, middle, high = np.transpose([invariant(crossing.name, at), np.log(susceptibility(at))])
    return np.array([middle, (high - low) / 2, high - 2 * middle + low])


def _quotients(crossing: Crossing, small: np.ndarray, large: np.ndarray) -> np.ndarray:
    """The QUANTITIES, at the β to which noise has moved the crossing."""
    apart = large - small
    shift = -apart[0, 0] / apart[1, 0]
    value, _ = small[0] + shift * small[1]
    _, ln_chi_ratio = apart[0] + shift * apart[1]
    slope_ratio = (large[1, 0] + shift * large[2, 0]) / (small[1, 0] + shift * small[2, 0])
    ln_slope_ratio = math.log(slope_ratio) if slope_ratio > 0 else math.nan
    ln_ratio = math.log(crossing.large.side / crossing.small.side)
    beta = crossing.beta + shift * crossing.step
    return np.array([beta, value, ln_slope_ratio / ln_ratio, ln_chi_ratio / ln_ratio])
