"""What a run will cost, from a model of its sweeps and a moment's timing of them."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from parallel_nesa.errors import InputError, option
from parallel_nesa.model.grids import regular
from parallel_nesa.model.lattice import Lattice
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.goal import Goal
from parallel_nesa.records.nested_settings import Settings, expected_variance
from parallel_nesa.records.scan import MOST_GROWTH, ScanSettings
from parallel_nesa.sampling.machinery.durations import format_duration

if TYPE_CHECKING:
    from parallel_nesa.sampling.machinery.sampler import AnySampler

_SECONDS_OF_TIMING = 0.05
_EDGES_OF_A_STAND_IN = 4000
_SECONDS_TO_SUGGEST_A_SCAN = 3600
_MOST_SECONDS = 365 * 86400


class Forecast(NamedTuple):
    sweeps: float
    first_round: float  # of those sweeps
    cpu_seconds: float
    rounds: list[tuple[float, int]]  # each one's share of the sweeps, and its parallel tasks
    advice: str = ""

    def wall_seconds(self, ranks: int) -> float:
        shares = (share / tasks * math.ceil(tasks / ranks) for share, tasks in self.rounds)
        return self.cpu_seconds * sum(shares)

    def summary(self, ranks: int) -> str:
        text = f"expected cost: about {format_duration(self.cpu_seconds)} of CPU"
        text += f", so {format_duration(self.wall_seconds(ranks))} on {ranks} ranks" * (ranks > 1)
        return text + f"\nnote: {self.advice}" * bool(self.advice)


def require_within_reach(error: float, cpu_seconds: float, ranks: int) -> None:
    if cpu_seconds > ranks * _MOST_SECONDS:
        raise InputError(
            f"an error of {error:g} would take about {format_duration(cpu_seconds)} of CPU, over a "
            "year on these ranks; ask for a larger one, as the cost goes with 1/error²"
        )


def forecast_nested(model: Potts, settings: Settings, goal: Goal | None) -> Forecast:
    from parallel_nesa.sampling.machinery.team import Team
    from parallel_nesa.sampling.nested.sampler import NestedSampler
    from parallel_nesa.sampling.nested.workload import expected_draws

    sweeps = first_round = expected_draws(model, settings) * settings.sweeps
    if goal is not None and goal.error is not None:
        variance = expected_variance(model, settings.sweeps, settings.moves)
        sweeps *= max(
            1.0, variance / (settings.walkers * settings.replicas) / goal.error / goal.error
        )
    brief = min(settings.sweeps, max(1, 2**20 // model.lattice.n_sites))
    least = replace(settings, walkers=4, replace=2, sweeps=brief, replicas=1, keep_dead=False)
    seconds = sweeps * _seconds_of_a_sweep(NestedSampler(model, least, Team()))
    advice = (
        f"`nesa scan` gives the same tables, to an {option('error')} of your choice, in far less "
        "time"
    )
    advice *= seconds > _SECONDS_TO_SUGGEST_A_SCAN
    return Forecast(sweeps, first_round, seconds, [(1.0, settings.parallel_tasks)], advice)


def forecast_scan(model: Potts, settings: ScanSettings, goal: Goal | None) -> Forecast:
    from parallel_nesa.sampling.machinery.team import Team
    from parallel_nesa.sampling.scan.sampler import ScanSampler

    assert goal is not None
    pilot = settings.sweeps_of_pilot(model)
    sweeps = float(max(pilot, goal.sweeps or 0))
    if goal.error is not None:
        needed = _sweeps_for_unit_error(model, settings, goal) / goal.error / goal.error
        # Every round passes all levels, and the grid grows.
        sweeps = pilot + needed + pilot * max(0, math.log(max(needed / pilot, 1), 4))
    # Brief stays take the timing past the first level, whose sweeps are unusually cheap.
    brief = replace(settings, settle=min(settings.settle, max(1, 2**17 // model.lattice.n_sites)))
    seconds = _seconds_of_a_sweep(ScanSampler(model, brief, Team()))
    advice = ""
    if goal.aim is not None:
        most = format_duration(seconds * goal.sweeps_allowed(0))
        advice = (
            f"if ln Z is not yet good to ± {goal.aim:g} then, it goes on for up to {most} in all"
        )
    return Forecast(sweeps, pilot, sweeps * seconds, _rounds(model, settings, sweeps), advice)


def _rounds(model: Potts, settings: ScanSettings, sweeps: float) -> list[tuple[float, int]]:
    pilot = settings.sweeps_of_pilot(model)
    sweeps = min(sweeps, 1e30)  # which is refused anyway
    count = math.ceil(math.log(sweeps / pilot, MOST_GROWTH))
    rounds = np.diff(np.geomspace(pilot, sweeps, count + 1), prepend=0)
    return [(one / sweeps, settings.pieces_of_a_round(model, one, sweeps)) for one in rounds]


def _sweeps_for_unit_error(model: Potts, settings: ScanSettings, goal: Goal) -> float:
    """From the pilot of a small lattice of the same kind, since they go as the number of edges."""
    from parallel_nesa.analysis.scan.pipeline import analyse
    from parallel_nesa.analysis.scan.planning.effort import model_effort
    from parallel_nesa.analysis.scan.planning.rounds import sweeps_wanted
    from parallel_nesa.sampling.machinery.driver import new_history
    from parallel_nesa.sampling.machinery.sampler import Requests
    from parallel_nesa.sampling.machinery.team import Team
    from parallel_nesa.sampling.scan.sampler import ScanSampler

    small = Potts(_stand_in(model.lattice), model.q)
    if not model.is_plain:  # a rough guess, from the plain model at the mean coupling
        betas = goal.betas or [settings.beta_max or 0]
        unit = model.total_coupling / model.lattice.n_edges
        goal = replace(goal, betas=[beta * unit for beta in betas if beta])
        settings = ScanSettings.for_model(small, seed=settings.seed)
    sampler = ScanSampler(
        small, replace(settings, chains=16, settle=min(settings.settle, 200)), Team()
    )
    while not sampler.finished:
        sampler.advance(lambda: Requests(False, False))
    record = sampler.record(replace(new_history(Team()), sweeps_done=sampler.sweeps_done))
    if small.lattice is not model.lattice:
        # The small lattice rounds and shifts a transition, so allow for either phase.
        goal = replace(goal, betas=np.outer(goal.betas, [0.98, 1.02]).ravel().tolist())
    effort = model_effort(analyse([record]), goal.betas)
    # Far from the pilot's own error, where its sweeps no longer count.
    error = max(effort.error, 1e-9) / 10
    sweeps = sweeps_wanted(record, effort, replace(goal, error=error)) * error**2
    return sweeps * model.lattice.n_edges / small.lattice.n_edges


def _stand_in(lattice: Lattice) -> Lattice:
    if lattice.n_edges <= _EDGES_OF_A_STAND_IN:
        return lattice
    if (cell := lattice.unit_cell) is not None:
        cells = _EDGES_OF_A_STAND_IN / len(cell.bonds)
        return regular(lattice.name, (int(cells ** (1 / cell.dimensions)),))
    # Of a graph, the edges among the sites that a search from the busiest one reaches first.
    from scipy.sparse import coo_array, csgraph

    adjacency = coo_array((np.ones(lattice.n_edges), lattice.edges.T), (lattice.n_sites,) * 2)
    busiest = np.bincount(lattice.edges.ravel()).argmax()
    reached = csgraph.breadth_first_order(adjacency.tocsr(), busiest, directed=False)[0]
    order = np.concatenate([reached, np.setdiff1d(np.arange(lattice.n_sites), reached)])
    edges = np.argsort(order)[lattice.edges]
    first = edges[np.argsort(edges.max(axis=1), kind="stable")[:_EDGES_OF_A_STAND_IN]]
    sites, ends = np.unique(first, return_inverse=True)
    return Lattice("graph", len(sites), ends.reshape(-1, 2).astype(np.int32))


def _seconds_of_a_sweep(sampler: "AnySampler") -> float:
    from parallel_nesa.sampling.machinery.sampler import Requests

    sampler.compile()
    start = time.thread_time()
    while not sampler.finished and time.thread_time() - start < _SECONDS_OF_TIMING:
        sampler.advance(lambda: Requests(False, False))
    return (time.thread_time() - start) / sampler.sweeps_done
