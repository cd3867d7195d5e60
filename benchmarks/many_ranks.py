"""Predict a large scan on many ranks, by a replay of what its first rounds took here.

    mpirun -n 2 python benchmarks/many_ranks.py [--side L] [--error E] [--minutes M]

It scans at q=10 for ln Z(β_c), and times every piece, plan and checkpoint. The rounds for which
there is no time have the shape of the last plan, and pieces whose speeds are drawn from the
measured ones. The replay deals them out with the program's own functions.
"""

import argparse
import math
import pickle
import tempfile
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import print_table

import parallel_nesa as nesa
from parallel_nesa.analysis.scan.planning.rounds import plan_scan
from parallel_nesa.api.forecast import forecast_scan
from parallel_nesa.api.orders import scan_order
from parallel_nesa.records.cost import relative_cost
from parallel_nesa.records.pieces import sizes_of
from parallel_nesa.records.scan import MOST_GROWTH, Itinerary, Round, ScanRecord
from parallel_nesa.sampling.machinery.driver import new_history
from parallel_nesa.sampling.machinery.joining import join
from parallel_nesa.sampling.machinery.sampler import Requests
from parallel_nesa.sampling.scan.balance import evened_out, first_owners
from parallel_nesa.sampling.scan.chains import BondChains
from parallel_nesa.sampling.scan.route import ENDED, Route
from parallel_nesa.sampling.scan.sampler import SECONDS_BETWEEN_MEETINGS, ScanSampler
from parallel_nesa.storage.run_file import write_record

RANKS = (64, 256, 1024)
# Assumed for a cluster's network, since one machine cannot measure it.
_LATENCY = 2e-6
_BYTES_PER_SECOND = 5e9


class Times(NamedTuple):
    """Of one round, in seconds."""

    pieces: np.ndarray
    sizes: np.ndarray  # what the program takes them to be, in its own unit
    serial: float  # setting it up, collecting its sums, planning the next and saving
    sweep: float  # the longest for which a meeting waits


class TimedSampler(ScanSampler):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.seconds = Counter()

    def _sweep(self, piece):
        start = time.perf_counter()
        super()._sweep(piece)
        self.seconds[piece] += time.perf_counter() - start


def run_round(record, team, path):
    """The record with its next round, this one's times, and its wall time."""
    start = time.perf_counter()
    sampler = TimedSampler(record.model, record.settings, team, record)
    begun = time.perf_counter()
    while not sampler.finished:
        sampler.advance(lambda: Requests(False, False))
    ended = time.perf_counter()
    done = sampler.record(replace(record.history, sweeps_done=sampler.sweeps_done))
    planned = team.on_root(partial(plan_scan, done, record.goal))
    team.on_root(partial(write_record, planned, path))
    end = time.perf_counter()
    seconds = sum(team.gather(sampler.seconds), Counter())
    pieces = np.array([seconds[piece] for piece in range(len(seconds))])
    sweep = 1.3 * pieces.sum() / (sampler.sweeps_done - record.history.sweeps_done)
    return (
        planned,
        Times(pieces, sampler.sizes, (begun - start) + (end - ended), sweep),
        end - start,
    )


def nominal_work(route, model):
    """Each piece's sweeps, weighted by their cost."""
    ways = map(route.way, range(route.count))
    top = model.lattice.n_edges
    return np.array(
        [(way.settling + way.measuring) @ relative_cost(model, way.levels / top) for way in ways]
    )


def later_rounds(record, total):
    """The one that is planned, and then others of its shape that grow as the planner's do."""
    settings = record.settings
    plan = record.state
    yield plan
    done = record.history.sweeps_done + settings.chains * plan.sweeps_of_a_chain
    count = max(0, math.ceil(math.log(total / done, MOST_GROWTH)))
    for sweeps in np.diff([done, *(total / MOST_GROWTH ** np.arange(count)[::-1])]):
        stay = plan.measuring * sweeps / (settings.chains * plan.measuring.sum())
        way = Itinerary.of(plan.levels, stay.astype(np.int64), settings.settle)
        yield Round.ahead(way, record.model, settings, total - done)
        done += sweeps


def seconds_to_collect(route):
    """What rank 0 does with the sums of all pieces."""
    message = pickle.dumps({at: route.start(at)._replace(state=ENDED) for at in range(route.count)})
    start = time.perf_counter()
    route.by_level(route.packed(pickle.loads(message), ENDED).sums)
    return time.perf_counter() - start + len(message) / _BYTES_PER_SECOND


def replay(times, ranks):
    """The wall time of a round."""
    left = times.pieces.copy()
    none = np.zeros(len(left), dtype=bool)
    owners = first_owners(none, ~none, ranks)
    message = 2 * math.log2(ranks) * _LATENCY + 2 * 8 * (len(left) + ranks) / _BYTES_PER_SECOND
    wall = times.serial
    while left.any():
        # A rank ends the piece that it has begun, and then takes its others in their order.
        order = np.lexsort((left == times.pieces, owners))
        load = np.bincount(owners, left, ranks)
        ahead = np.cumsum(left[order]) - left[order] - (np.cumsum(load) - load)[owners[order]]
        left[order] -= np.clip(SECONDS_BETWEEN_MEETINGS - ahead, 0, left[order])
        left[left < 1e-9] = 0
        start = time.perf_counter()
        owners = evened_out(owners, times.sizes * left / times.pieces, left < times.pieces, ranks)
        meeting = time.perf_counter() - start + message + times.sweep * (1 - 2 / (ranks + 1)) / 2
        wall += min(SECONDS_BETWEEN_MEETINGS, load.max()) + meeting
    return wall


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1024)
    parser.add_argument("--error", type=float, default=0.25)
    parser.add_argument("--minutes", type=float, default=8, help="for the rounds that are run")
    options = parser.parse_args()
    model = nesa.Potts(nesa.lattice.square(options.side), 10)
    _, settings, goal, _ = scan_order(model, options.error, "critical", seed=1)
    chains = BondChains(model, settings.moves)

    def route_of(plan):
        return Route(plan, settings, 0, chains, record.sums.shape[-1])

    rounds = []
    speeds = []
    wall = 0.0
    with join() as team, tempfile.TemporaryDirectory() as folder:
        forecast = team.share(forecast_scan(model, settings, goal))
        goal = goal.for_round(0, forecast.first_round, forecast.sweeps - forecast.first_round)
        record = ScanRecord.unbegun(model, settings, new_history(team), goal)
        team.on_root(partial(write_record, record, Path(folder) / "scan.h5"))  # loads HDF5
        while not record.complete:
            work = nominal_work(route_of(record.state), model)
            if rounds and wall + np.mean(speeds) * work.sum() / team.size > 60 * options.minutes:
                break
            record, times, seconds = run_round(record, team, Path(folder) / "scan.h5")
            rounds.append(times)
            speeds += list(times.pieces / work)
            wall += team.share(seconds)
    if not team.is_root:
        return

    replayed = sum(replay(times, team.size) for times in rounds)
    check = {"rounds": len(rounds), "ranks": team.size, "measured s": wall, "replayed s": replayed}
    print_table("The rounds that were run", [check])

    random = np.random.default_rng(1)
    last = rounds[-1]
    for plan in () if record.complete else later_rounds(record, forecast.sweeps):
        route = route_of(plan)
        pieces = nominal_work(route, model) * random.choice(speeds, route.count)
        sizes = sizes_of(model, plan.levels, plan.settling + plan.measuring, plan.shares)
        serial = last.serial + seconds_to_collect(route)
        rounds.append(Times(pieces, sizes.repeat(settings.chains), serial, last.sweep))
    walls = {ranks: [replay(times, ranks) for times in rounds] for ranks in RANKS}
    rows = [
        {"pieces": len(times.pieces), "CPU s": times.pieces.sum(), "serial s": times.serial}
        | {f"s on {ranks}": walls[ranks][at] for ranks in RANKS}
        for at, times in enumerate(rounds)
    ]
    print_table(f"All rounds, of {forecast.sweeps:,.0f} sweeps", rows)
    alone = sum(times.pieces.sum() + times.serial for times in rounds)
    rows = [
        {"ranks": ranks, "wall s": sum(each), "efficiency": alone / ranks / sum(each)}
        for ranks, each in walls.items()
    ]
    print_table("The prediction", rows)


if __name__ == "__main__":
    main()
