"""A scan's next round: which levels to add, and how long to stay at each.

It is chosen from the rounds before, never from the sweeps that it weights.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from parallel_nesa.data.cost import relative_cost
from parallel_nesa.data.goal import Goal
from parallel_nesa.data.scan import Itinerary, Round, ScanRecord

from .ladder import BEST, OWN_END, REPLICATES, ScanLadder, noise_variance, variance
from .levels import Levels
from .refinement import finer_levels, urgency_of_levels

_GROWTH = 6  # of all sweeps so far, in one round
_LEAST_GROWTH = 1.1
_LEAST_PASSAGES = 6  # a round that is cut short still takes so many times its bare passage
_AIM = 0.95  # times the wanted error, so that noise in the error seldom costs another round
_BETWEEN_BETAS = 1.02  # the error may be this much larger between the β that are checked
# The share of the effort that serves the closure, and with it the barrier: with and without --beta.
_FOR_CLOSURE, _FOR_CLOSURE_AT_EVERY_BETA = 0.08, 0.3
_FEW_BETAS, _MOST_BETAS, _ITERATIONS = 12, 64, 20


def plan_scan(record: ScanRecord, goal: Goal) -> ScanRecord:
    """The record with its next round, or as it is if it has met the goal."""
    planner, done = Planner(record, goal), record.history.sweeps_done
    if goal.error is not None and planner.error <= goal.error:
        return record
    wanted = planner.sweeps_wanted(goal)
    if goal.error is None and wanted < planner.least_sweeps(record.levels):
        return record
    # The last round is the longest, since it is planned from the best knowledge.
    rounds = max(1, math.ceil(math.log((done + wanted) / done, _GROWTH)))
    now = max((done + wanted) / _GROWTH ** (rounds - 1) - done, min(wanted, done))
    if goal.betas and planner.grid.lag.any():
        # Which phase matters at those β may still change, so plan again soon.
        now = min(now, max(done / 2, _LEAST_PASSAGES * planner.least_sweeps(record.levels)))
    error = goal.error or planner.noise * math.sqrt(done / (done + wanted))
    urgency = urgency_of_levels(planner.grid, planner.influence, max(error, 1e-9))
    if planner.interpolation_error > error and wanted > 4 * done:
        now = done  # first find the grid
    most_levels = now / 3 / planner.least_sweeps(record.levels[:1])
    levels = finer_levels(record.levels, urgency, max(12, int(most_levels) - len(record.levels)))
    way = planner.itinerary(levels, now)
    now = way.sweeps_of_a_chain * record.settings.chains
    return replace(record, state=Round.ahead(way), goal=goal.for_round(done, now, wanted - now))


class Planner:
    """A model of the variance of ln Z at each β of the goal, for any visits at the levels."""

    def __init__(self, record: ScanRecord, goal: Goal) -> None:
        ladder, self._settings = ScanLadder([record]), record.settings
        (self.grid,) = ladder.grids
        levels, self._done = self.grid.levels, record.history.sweeps_done
        betas = goal.betas or _betas_of_levels(self.grid)
        changes, above = [], []
        used = slice(None) if len(betas) <= _FEW_BETAS else slice(1, None, 4)
        # Through the spline, a level also speaks for the D around it.
        reach = levels + np.outer([-0.6, -0.2, 0.2, 0.6], self.grid.widths - 1)
        for beta in betas:
            ln_z, bonds, chance = ladder.distributions(beta)
            changes.append(ln_z - ln_z[BEST])
            # Replicates, since noise may have hidden the phase that really matters.
            rest = 1 - np.cumsum(chance[REPLICATES][used], axis=1)
            index = np.searchsorted(bonds, reach, side="right")
            above.append(np.column_stack([np.ones(len(rest)), rest])[:, index].mean(axis=1))
        change = np.transpose(changes)
        self.error = math.sqrt(variance(change).max()) * (1 if goal.betas else _BETWEEN_BETAS)

        worst = np.argsort(-variance(change))[: 4 * _MOST_BETAS]
        self._above = np.array(above)[worst]  # β, replicate, level: the chance that D is above it
        self._lag_variance = change[OWN_END, worst] ** 2
        noise = np.mean(change[REPLICATES] ** 2, axis=0)
        self.noise = math.sqrt(noise.max())
        self.interpolation_error = math.sqrt((noise_variance(change) - noise).max())
        self._variance_that_sweeps_lower = (noise + change[OWN_END] ** 2).max() * self.error**2
        self._variance_that_sweeps_lower /= variance(change).max() + 1e-300
        self._visits_of_a_sweep = record.settings.visits_of_a_sweep
        self._cost = relative_cost(record.model, levels / self.grid.edges)
        self._for_closure = _FOR_CLOSURE if goal.betas else _FOR_CLOSURE_AT_EVERY_BETA

    @property
    def influence(self) -> np.ndarray:
        """By level, the most that ln Z at any of the β follows an error that arises there."""
        return np.asarray(np.sqrt(self._squared_influence(self.grid.visits).max(axis=0)))

    def least_sweeps(self, levels: np.ndarray) -> int:
        """What a round takes that barely stops at these levels."""
        return self._settings.chains * len(levels) * (self._settings.settle + self._least_stay)

    @property
    def _least_stay(self) -> int:
        return max(1, self._settings.settle // 2)

    def sweeps_wanted(self, goal: Goal) -> float:
        """How many more sweeps the goal takes, with their settling."""
        if goal.error is None:
            return goal.sweeps_left(self._done)
        have, least = self.grid.visits, self.least_sweeps(self.grid.levels)
        # Neighbouring levels may be correlated, which the model does not know.
        modelled = self._variances(have).sum(axis=1).max()
        aim = (_AIM * max(goal.error, 1e-50)) ** 2 / max(
            1.0, self._variance_that_sweeps_lower / max(modelled, 1e-300)
        )
        added = have.sum() * max(0.01, self.noise**2 / aim - 1)

        def excess(ln_added: float, shape: np.ndarray) -> float:
            visits = _topped_up(have, shape, math.exp(ln_added))
            return math.log((self._variances(visits).sum(axis=1).max() + 1e-300) / aim)

        for _ in range(2):
            shape, low = self._best_visits(added), math.log(have.sum() / 100)
            high = low + 10 + max(0, excess(low, shape))
            is_bracketed = excess(low, shape) > 0 > excess(high, shape)
            added = math.exp(
                optimize.brentq(excess, low, high, (shape,), 0.005) if is_bracketed else low
            )
        measuring = added / self._visits_of_a_sweep
        return max(
            measuring + max(2 * least / 3, measuring / 8), (_LEAST_GROWTH - 1) * self._done, least
        )

    def itinerary(self, levels: np.ndarray, sweeps: float) -> Itinerary:
        """Spend about so many sweeps, on a grid that includes the present one."""
        chains, settle = self._settings.chains, self._settings.settle
        per_sweep = chains * self._visits_of_a_sweep
        density = self._best_visits(sweeps * self._visits_of_a_sweep) / self.grid.widths
        shape = np.interp(levels, self.grid.levels, density) * np.gradient(levels) / per_sweep
        have = np.zeros(len(levels))
        have[np.searchsorted(levels, self.grid.levels)] = self.grid.visits / per_sweep

        slow = self.grid.levels[self.grid.slow]
        is_slow = (levels >= slow.min(initial=self.grid.edges + 1)) & (
            levels <= slow.max(initial=0)
        )

        def way(scale: float) -> Itinerary:
            stay = np.maximum(np.rint(scale * shape - have), self._least_stay)
            return Itinerary.of(levels, stay.astype(np.int64), settle, is_slow)

        def surplus(scale: float) -> float:
            return way(scale).sweeps_of_a_chain * chains - sweeps

        return way(0 if surplus(0) >= 0 else optimize.brentq(surplus, 0, 4, xtol=1e-4))

    def _noise(self, visits: np.ndarray) -> np.ndarray:
        return np.asarray(self.grid.widths**2 * self.grid.variance_of_a_visit / visits + 1e-30)

    def _squared_influence(self, visits: np.ndarray) -> np.ndarray:
        """An error at a level shifts ln G at all D above it, less what the closure undoes."""
        lag = self.grid.widths * self.grid.lag * np.sqrt(self.grid.visits / visits)
        blame = self._noise(visits) + lag * lag.sum()
        undone = self._above @ blame / blame.sum()
        return np.asarray(np.mean((self._above - undone[..., None]) ** 2, axis=1))

    def _variances(self, visits: np.ndarray) -> np.ndarray:
        """By β and level, what that level adds to the variance of ln Z."""
        grid, noise, influence = self.grid, self._noise(visits), self._squared_influence(visits)
        felt = np.sqrt(influence) * grid.widths * grid.lag
        felt *= (self._lag_variance / (felt.sum(axis=1) + 1e-30))[:, None]
        return np.asarray(influence * noise + felt * (grid.visits / visits) ** 2)

    def _best_visits(self, added: float) -> np.ndarray:
        """The visits, with so many more than now, that make the largest variance least.

        Visits go as the square root of a level's variance over its cost. The β whose variances
        are largest gain in weight, until all that matter are equal.
        """
        have = self.grid.visits
        visits, weights = have * (1 + added / have.sum()), np.ones(len(self._above))
        for_closure = self.grid.widths * np.sqrt(self.grid.variance_of_a_visit / self._cost)
        for_closure += 0.1 * self.grid.widths * for_closure.sum() / self.grid.edges + 1e-30
        floor = self._for_closure * for_closure / for_closure.sum()
        for _ in range(_ITERATIONS):
            parts = self._variances(visits)
            weights *= parts.sum(axis=1) + 1e-300
            weights /= weights.sum()
            need = np.sqrt(weights @ parts * visits / self._cost) + 1e-100
            visits = np.sqrt(visits * _topped_up(have, np.maximum(need / need.sum(), floor), added))
        return _topped_up(have, visits, added)


def _topped_up(have: np.ndarray, shape: np.ndarray, added: float) -> np.ndarray:
    """max(have, c × shape), with the c that adds so much."""
    order = np.argsort(have / shape)
    scale = np.min((added + np.cumsum(have[order])) / np.cumsum(shape[order]))
    return np.asarray(np.maximum(have, scale * shape))


def _betas_of_levels(grid: Levels) -> list[float]:
    """Those of some levels, which together stand for every β."""
    betas = grid.betas
    return list(betas[np.unique(np.linspace(0, len(betas) - 1, _MOST_BETAS).astype(int))])
