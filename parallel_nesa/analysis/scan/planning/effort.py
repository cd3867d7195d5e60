"""How the error of ln Z depends on the visits at each level, and the visits that lower it most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from parallel_nesa.analysis.scan.curves import LN_SHARE
from parallel_nesa.analysis.scan.measuring import Measured
from parallel_nesa.analysis.scan.pipeline import ScanResult, mean_square
from parallel_nesa.records.cost import relative_cost

# The error of ln Z is smooth in D, so this many β find its maximum to within the factor below.
_MOST_BETAS = 64
_BETWEEN_BETAS = 1.02
# Variants times β. This bounds the time of planning, which a short scan would otherwise feel.
_MOST_DISTRIBUTIONS = 1024
_NEGLIGIBLE = 20.0  # in the logarithm of a weight
# The share of the visits that serves the closure, the barrier and the other columns. It costs
# little if every β counts, since all levels need visits then.
_FOR_THE_REST = 0.08
_FOR_THE_REST_AT_EVERY_BETA = 0.3
# Of that, the share that all levels get alike, so that those near the ends are not left noisy.
_FOR_ALL_ALIKE = 0.1
# With a goal near the transition, the share that goes straight there. The rest weighs the phases.
_FOR_THE_TRANSITION = 0.8
_ITERATIONS = 20  # the largest variance is then within about 2 % of its least


@dataclass(frozen=True)
class Effort:
    """Arrays are by β and by level."""

    scan: Measured
    error: float  # the largest, at present
    noise_variance: np.ndarray  # of ln Z
    lag_variance: np.ndarray
    chance_above: np.ndarray  # β, variant, level: that D lies above the level
    variance_of_a_visit: np.ndarray  # what one visit alone would leave in ln G
    cost: np.ndarray  # of a visit
    for_the_rest: float
    is_in_use: np.ndarray
    is_closed: bool
    near_transition: bool

    @property
    def influence(self) -> np.ndarray:
        """By level, the most that ln Z at any of the β follows an error that arises there."""
        return np.asarray(np.sqrt(self._squared_influence(self.scan.visits).max(axis=0)))

    def visits_to_add(self, error: float) -> float:
        """How many more it takes to bring noise and lag down to this error."""
        have = self.scan.visits
        # Neighbouring levels may be correlated, which the model does not know.
        measured = (self.noise_variance + self.lag_variance).max()
        aim = error**2 / max(1.0, measured / self._largest_variance(have))

        def excess(ln_added: float, shape: np.ndarray) -> float:
            return math.log(
                self._largest_variance(_topped_up(have, shape, math.exp(ln_added))) / aim
            )

        fewest = have.sum() / 100
        added = max(fewest, have.sum() * (self.noise_variance.max() / aim - 1))
        for _ in range(2):  # the best shape depends a little on the total
            shape = self.best_visits(added)
            low = math.log(fewest)
            high = low + max(0, excess(low, shape)) + 10
            if excess(low, shape) > 0 > excess(high, shape):
                added = math.exp(optimize.brentq(excess, low, high, (shape,), xtol=0.005))
            else:
                added = fewest
        return float(added)

    def best_visits(self, added: float) -> np.ndarray:
        """The visits, with so many more than now, that make the largest variance least.

        Visits go as the square root of a level's variance over its cost. The β whose variances
        are largest gain in weight, until all that matter are equal.
        """
        have = self.scan.visits
        for_closure = _normalised(np.sqrt(self.variance_of_a_visit / self.cost))
        for_all = (for_closure + _FOR_ALL_ALIKE / len(have)) * self.is_in_use
        floor = self.for_the_rest * _normalised(for_all)
        for_ln_z = 1.0
        if self.near_transition:
            for_ln_z -= _FOR_THE_TRANSITION
            floor = np.maximum(floor, _FOR_THE_TRANSITION * self._amid_the_weight())
        visits = have * (1 + added / have.sum())
        weights = np.ones(len(self.chance_above))
        for _ in range(_ITERATIONS):
            parts = self._variances(visits)
            weights = _normalised(weights * parts.sum(axis=1))
            need = for_ln_z * _normalised(np.sqrt(weights @ parts * visits / self.cost))
            # Half a step, since a whole one overshoots.
            visits = np.sqrt(visits * _topped_up(have, np.maximum(need, floor), added))
        return _topped_up(have, visits, added)

    def _amid_the_weight(self) -> np.ndarray:
        """Shares for the levels that have weight on both sides, in a phase or between two."""
        on_both_sides = np.mean(self.chance_above * (1 - self.chance_above), axis=(0, 1))
        return _normalised(np.sqrt(np.abs(on_both_sides)) * self.scan.widths)

    def _largest_variance(self, visits: np.ndarray) -> float:
        return float(self._variances(visits).sum(axis=1).max()) + 1e-300

    def _variances(self, visits: np.ndarray) -> np.ndarray:
        """What each level adds to the variance of ln Z. Lag falls as one over the stay."""
        influence = self._squared_influence(visits)
        felt = np.sqrt(influence) * self.scan.widths * self.scan.lag[LN_SHARE]
        lag = felt * (self.lag_variance / (felt.sum(axis=1) + 1e-30))[:, None]
        noise = influence * self.variance_of_a_visit / visits
        return np.asarray(noise + lag * (self.scan.visits / visits) ** 2)

    def _squared_influence(self, visits: np.ndarray) -> np.ndarray:
        """An error at a level shifts ln G at all D above it, less what the closing undoes."""
        lag = self.scan.widths * self.scan.lag[LN_SHARE] * np.sqrt(self.scan.visits / visits)
        share_of_miss = _normalised(self.variance_of_a_visit / visits + lag * lag.sum())
        undone = self.chance_above @ share_of_miss * self.is_closed
        return np.asarray(np.mean((self.chance_above - undone[..., None]) ** 2, axis=1))


def model_effort(
    result: ScanResult, betas: Sequence[float], near_transition: bool = False
) -> Effort:
    """For ln Z at these β, or if there are none, at any."""
    (scan,) = result.pool.scans
    watched = betas or _betas_of_levels(result)
    kinds = (result.noise, result.grid, result.lag)
    ln_g = np.vstack([result.best.ln_g, *(kind.climbs.ln_g for kind in kinds)])
    ends_of_kinds = np.cumsum([len(kind.changes) for kind in kinds])
    # Variants of the noise, since that may have hidden the phase that really matters.
    noisy = slice(
        1, 1 + ends_of_kinds[0], math.ceil(ends_of_kinds[0] * len(watched) / _MOST_DISTRIBUTIONS)
    )
    # Through the spline, a level also speaks for the D around it.
    around = scan.levels + np.outer([-0.6, -0.2, 0.2, 0.6], scan.widths - 1)

    ln_counts = ln_g + np.log(result.mesh.widths)
    highest = ln_counts.max(axis=0)
    lowest = ln_counts.min(axis=0)
    ln_z = []
    chance_above = []
    for beta in watched:
        tilt = result.ladder.ln_weight(result.mesh.levels, beta)
        matters = highest + tilt > np.max(lowest + tilt) - _NEGLIGIBLE
        ln_weight = ln_counts[:, matters] + tilt[matters]
        ln_z.append(_ln_sum(ln_weight))
        chance = np.exp(ln_weight[noisy] - ln_z[-1][noisy, None])
        above = 1 - np.cumsum(np.pad(chance, ((0, 0), (1, 0))), axis=1)
        places = np.searchsorted(result.mesh.levels[matters], around, side="right")
        chance_above.append(above[:, places].mean(axis=1))

    best, *variants = np.transpose(ln_z)
    noise, grid, lag = map(mean_square, np.split(variants - best, ends_of_kinds[:-1]))
    total = noise + grid + lag
    worst = np.argsort(-total)[: 4 * _MOST_BETAS]
    of_a_visit = ndimage.uniform_filter1d(scan.errors[LN_SHARE] ** 2 * scan.visits, 3)
    return Effort(
        scan=scan,
        error=math.sqrt(total.max()) * (1 if betas else _BETWEEN_BETAS),
        noise_variance=noise[worst],
        lag_variance=lag[worst],
        chance_above=np.array(chance_above)[worst],
        variance_of_a_visit=np.maximum(of_a_visit, 0) * scan.widths**2,
        cost=relative_cost(result.ladder.model, scan.levels / result.ladder.top),
        for_the_rest=_FOR_THE_REST if betas else _FOR_THE_REST_AT_EVERY_BETA,
        is_in_use=result.is_in_use(scan.levels),
        is_closed=result.ladder.is_closed,
        near_transition=near_transition,
    )


def _betas_of_levels(result: ScanResult) -> list[float]:
    """Those of some levels, which together stand for every β."""
    (scan,) = result.pool.scans
    betas = result.ladder.beta_at(scan.levels[:-1], scan.curves[LN_SHARE, :-1])
    if not result.ladder.is_closed:
        betas = np.append(betas[betas < result.ladder.beta_max], result.ladder.beta_max)
    return list(betas[np.unique(np.linspace(0, len(betas) - 1, _MOST_BETAS).astype(int))])


def _ln_sum(ln_terms: np.ndarray) -> np.ndarray:
    largest = ln_terms.max(axis=1)
    return np.asarray(largest + np.log(np.exp(ln_terms - largest[:, None]).sum(axis=1)))


def _normalised(weights: np.ndarray) -> np.ndarray:
    positive = weights + 1e-100
    return np.asarray(positive / positive.sum())


def _topped_up(have: np.ndarray, shape: np.ndarray, added: float) -> np.ndarray:
    """max(have, c × shape), with the c that adds so much."""
    order = np.argsort(have / shape)
    scale = np.min((added + np.cumsum(have[order])) / np.cumsum(shape[order]))
    return np.asarray(np.maximum(have, scale * shape))
