"""The goal to which `extend` takes a run."""

from dataclasses import replace

from parallel_nesa.errors import InputError, option
from parallel_nesa.model.temperatures import Temperatures
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.sampling.machinery.durations import format_duration, parse_duration

from .methods import METHODS

_SHARE_FOR_SWEEPS = 0.95  # of the time; the rest is for planning and checkpoints


class TooShort(InputError):
    """No further round fits into the time given."""


def goal_of_extension(
    record: AnyRecord,
    ranks: int,
    error: float | None,
    beta: Temperatures | None,
    duration: str | float | None,
) -> Goal:
    method = METHODS[record.settings.method]
    history = record.history
    if method.planner is None:
        raise InputError(
            f"a {method.title} run cannot be extended; make another with a new seed, and pool them"
        )
    if (error is None) == (duration is None):
        raise InputError(f"give either {option('error')} or {option('duration')}")
    goal = replace(Goal.for_model(record.model, error, beta), sweeps_before=history.sweeps_done)
    if (beta_max := getattr(record.settings, "beta_max", None)) and max(
        goal.betas, default=0
    ) > beta_max:
        raise InputError(
            f"this scan stops at β = {beta_max:g}; for more, scan again with "
            f"{option('beta_max', max(goal.betas))}"
        )
    if duration is None:
        return goal
    if not record.complete:
        raise InputError(f"the run is not finished; resume it first, or give {option('error')}")
    of_a_rank = _SHARE_FOR_SWEEPS * parse_duration(duration) / history.seconds_of_a_sweep
    busy = min(ranks, method.tasks(record.model, record.settings, ranks * of_a_rank))
    sweeps = int(busy * of_a_rank)
    if beta is None and record.goal:
        goal = replace(goal, betas=record.goal.betas, near_transition=record.goal.near_transition)
    goal = replace(goal, sweeps=sweeps, most_sweeps=sweeps)
    if method.planner(record, goal).complete:
        raise TooShort(
            f"{duration} is too short for another round of this run, which has taken "
            f"{format_duration(history.cpu_seconds)} of CPU so far; give more time"
        )
    return goal
