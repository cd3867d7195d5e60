"""Nested sampling to a goal: how many replicas to add."""

import math
from dataclasses import replace

import numpy as np

from parallel_nesa.analysis.peaks import largest_error
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.nested import NestedRecord

from .analysis import NestedAnalysis

_FEWEST_REPLICAS = 8  # with fewer, an error is too rough to stop on
_AIM = 0.97  # times the wanted error, so that noise in the error seldom costs another round
_GROWTH = 4


def plan_replicas(record: NestedRecord, goal: Goal) -> NestedRecord:
    """The record with more replicas to run, or as it is if it has met the goal."""
    have = record.settings.replicas
    done = record.history.sweeps_done
    if goal.error is None:
        now = wanted = int(goal.sweeps_left(done) * have / done)
    elif have < _FEWEST_REPLICAS:
        now = wanted = _FEWEST_REPLICAS - have
    else:
        estimate = NestedAnalysis([record]).estimate("ladder")
        error = largest_error(estimate, np.array(goal.betas))
        if error <= goal.error:
            return record
        wanted = math.ceil(have * min(error / (_AIM * goal.error), 1e100) ** 2) - have
        now = 4 * math.ceil(min(wanted, (_GROWTH - 1) * have) / 4)  # so that ranks can form groups
    if now < 1:
        return record
    goal = goal.for_round(done, now * done / have, (wanted - now) * done / have)
    return replace(record.with_more_replicas(now), goal=goal)
