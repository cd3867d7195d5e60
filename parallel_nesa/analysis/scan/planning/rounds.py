"""Whether a scan needs another round, and how long its chains stay at each level."""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from parallel_nesa.analysis.peaks import transition_and_width
from parallel_nesa.analysis.scan.curves import LN_SHARE
from parallel_nesa.analysis.scan.measuring import Measured
from parallel_nesa.analysis.scan.pipeline import ScanResult, analyse
from parallel_nesa.errors import note, option
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.pieces import may_be_glassy
from parallel_nesa.records.scan import MOST_GROWTH, SETTLING_SHARE, Itinerary, Round, ScanRecord

from .effort import Effort, model_effort
from .grid import VERY_COARSE, coarseness, finer_levels, unresolved_in_ln_g

# Less would lower the error by less than its own noise, and so take many rounds.
_LEAST_GROWTH = 1.1
# Times the wanted error, so that noise in the error seldom costs another round.
_AIM = 0.95
# One interval may leave this share of the error of ln Z, which adds a tenth to its variance.
_SHARE_OF_AN_INTERVAL = 0.3
# Times its bare passage. A shorter round would spend too much of itself on settling.
_SHORT_ROUND = 6
# In ln Z. With less, the weights of two phases are known to a factor of e.
_ERROR_THAT_HIDES_A_PHASE = 1.0
# Of the wanted sweeps. So many may go to the wrong phase, to spare many ranks a string of rounds.
_AT_STAKE = 1 / 8
# The most, near a transition. Exponents come from slopes in β, so a peak needs several levels.
_WEIGHT_OF_AN_INTERVAL = 0.3


def plan_scan(record: ScanRecord, goal: Goal) -> ScanRecord:
    """The record with its next round, or as it is if it has met the goal and resolved its grid."""
    result = analyse([record])
    betas = _around_the_transition(result) if goal.near_transition else goal.betas
    effort = model_effort(result, betas, goal.near_transition and bool(betas))
    scan = effort.scan
    settings = record.settings
    done = record.history.sweeps_done
    wanted = sweeps_wanted(record, effort, goal)

    if wanted and goal.error and effort.lag_variance.max() > goal.error**2:
        _note_any_glass(record, scan)

    influence = np.maximum(effort.influence[1:], effort.influence[:-1])
    harm = unresolved_in_ln_g(result) * influence / (_SHARE_OF_AN_INTERVAL * effort.error + 1e-30)
    coarse = np.maximum(coarseness(result), harm)
    if effort.near_transition:
        weight = np.abs(np.diff(effort.chance_above.mean(axis=(0, 1))))
        coarse = np.maximum(coarse, weight / _WEIGHT_OF_AN_INTERVAL)
    coarse[_is_glassy(record, scan, scan.levels)[1:]] = 0  # its kinks are those of the lag
    levels = finer_levels(scan.levels, coarse)
    # Sweeps on a grid that is far too coarse would be spent at the wrong levels.
    if len(levels) > len(scan.levels) and (wanted == 0 or coarse.max() > VERY_COARSE):
        way = _filling_in(scan, levels, record)
        if way.sweeps_of_a_chain * settings.chains > goal.sweeps_allowed(done):
            return record
    elif wanted == 0:
        return record
    else:
        now = _share_of_this_round(record, effort, goal, wanted)
        levels = finer_levels(scan.levels, coarse * math.sqrt(1 + now / done))
        way = _spending(now, effort, levels, record)
    now = way.sweeps_of_a_chain * settings.chains
    state = Round.ahead(way, record.model, settings, wanted, bool(scan.lag.any()))
    return replace(record, state=state, goal=goal.for_round(done, now, wanted - now))


def _note_any_glass(record: ScanRecord, scan: Measured) -> None:
    if (is_glassy := _is_glassy(record, scan, scan.levels)).any():
        beta = record.ladder.beta_at(scan.levels, scan.curves[LN_SHARE])[is_glassy][0]
        note(
            f"the chains settle slowly from about β = {beta:.2g} on, so this error may take very "
            f"long; if you need no such β, give a smaller {option('beta_max')}"
        )


def _around_the_transition(result: ScanResult) -> list[float]:
    """As far as the crossings with other sizes lie. Empty if there is no transition."""
    beta, width = transition_and_width(result.spectrum)
    return [beta - width, beta, beta + width] if beta > width else []


def sweeps_wanted(record: ScanRecord, effort: Effort, goal: Goal) -> float:
    """How many more sweeps the goal takes, with their settling. 0 if it is met."""
    done = record.history.sweeps_done
    passage = _passage(record)
    wanted = 0.0 if goal.sweeps is None else goal.sweeps_left(done)
    error = goal.error or goal.aim
    if error is not None and effort.error > error:
        # Asking for less than this is refused for its cost, and would underflow.
        visits = effort.visits_to_add(_AIM * max(error, 1e-50))
        measuring = visits / record.settings.visits_of_a_sweep
        settling = max(passage, SETTLING_SHARE * measuring)
        wanted = max(wanted, measuring + settling, (_LEAST_GROWTH - 1) * done, 1.5 * passage)
    wanted = min(wanted, goal.sweeps_allowed(done))
    return wanted if wanted >= 1.5 * passage else 0.0


def _passage(record: ScanRecord) -> int:
    """The sweeps that all chains take just to settle at all levels."""
    return record.settings.chains * len(record.levels) * record.settings.settle


def _share_of_this_round(record: ScanRecord, effort: Effort, goal: Goal, wanted: float) -> float:
    """Of the wanted sweeps. The last round is the longest, since it is planned best."""
    done = record.history.sweeps_done
    rounds = max(1, math.ceil(math.log((done + wanted) / done, MOST_GROWTH)))
    now = max((done + wanted) / MOST_GROWTH ** (rounds - 1) - done, min(wanted, done))
    is_unsure = effort.scan.lag.any() and effort.error > _ERROR_THAT_HIDES_A_PHASE
    if (goal.betas or goal.near_transition) and is_unsure and record.ladder.is_closed:
        # Which phase matters at those β may still change, so plan again soon.
        short = max(_SHORT_ROUND * 1.5 * _passage(record), _AT_STAKE * wanted)
        return min(now, max(done / 2, short))
    return float(now)


def _spending(sweeps: float, effort: Effort, levels: np.ndarray, record: ScanRecord) -> Itinerary:
    """Spend about so many sweeps, where they lower the error most."""
    settings = record.settings
    scan = effort.scan
    density = effort.best_visits(sweeps * settings.visits_of_a_sweep) / scan.widths
    visits = np.interp(levels, scan.levels, density) * np.gradient(levels)

    def surplus(scale: float) -> float:
        way = _towards(scale * visits, scan, levels, record)
        return way.sweeps_of_a_chain * settings.chains - sweeps

    # Settling takes its part, so the scale comes out below 1.
    scale = 0 if surplus(0) >= 0 else optimize.brentq(surplus, 0, 4, xtol=1e-4)
    return _towards(scale * visits, scan, levels, record)


def _filling_in(scan: Measured, levels: np.ndarray, record: ScanRecord) -> Itinerary:
    """Measure only the new levels, each at the density of visits that is around it."""
    density = np.interp(levels, scan.levels, scan.visits / scan.widths)
    visits = density * np.gradient(levels) * ~np.isin(levels, scan.levels)
    return _towards(visits, scan, levels, record)


def _towards(
    visits: np.ndarray, scan: Measured, levels: np.ndarray, record: ScanRecord
) -> Itinerary:
    """The round that brings the levels, which include the scan's, up to so many visits."""
    settings = record.settings
    is_new = ~np.isin(levels, scan.levels)
    have = np.zeros(len(levels))
    have[~is_new] = scan.visits
    stay = np.rint((visits - have) / (settings.chains * settings.visits_of_a_sweep))
    if (is_glassy := _is_glassy(record, scan, levels)).any():
        # Alike, since what a chain has not undone at one level, it takes along to the next.
        stay[is_glassy] = np.maximum(stay[is_glassy], 0).mean()
    stay[stay < settings.settle / 2] = 0  # not worth the settling
    stay[is_new] = np.maximum(stay[is_new], settings.settle)  # as in the pilot
    is_slow = np.interp(levels, scan.levels, scan.is_slow) > 0
    return Itinerary.of(levels, stay.astype(np.int64), settings.settle, is_slow, is_glassy)


def _is_glassy(record: ScanRecord, scan: Measured, levels: np.ndarray) -> np.ndarray:
    """By level. In a field, that is all from the first at which chains have settled slowly."""
    first = scan.levels[scan.is_slow].min(initial=levels[-1] + 1)
    return np.asarray((levels >= first) & may_be_glassy(record.model))
