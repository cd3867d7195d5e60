"""The speed of one core: whole runs, other shapes, and the cost of a step."""

import statistics
import time
from argparse import Namespace
from dataclasses import replace

import numpy as np
from common import Tables, ball

import parallel_nesa as nesa
from parallel_nesa import lattice
from parallel_nesa.records.moves import MOVES
from parallel_nesa.records.scan import Itinerary, Round, ScanRecord, ScanSettings
from parallel_nesa.sampling.machinery.driver import new_history
from parallel_nesa.sampling.machinery.sampler import Requests
from parallel_nesa.sampling.machinery.team import Team
from parallel_nesa.sampling.scan.sampler import ScanSampler

# Whole runs, with fewer walkers and sweeps the larger they are, so that they end.
_WHOLE_RUNS = {
    16: {"sweeps": 32, "replicas": 4},
    64: {"walkers": 2, "sweeps": 8, "replicas": 1},
    100: {"walkers": 2, "sweeps": 2, "replicas": 1},
    256: {},  # by a scan
}
_SITE_UPDATES = 10**7


def nanoseconds(model: nesa.Potts, **settings) -> float:
    """For each site and sweep of a run, with its burn-in, measurements and bookkeeping."""
    info = nesa.sample(model, seed=1, **settings).info()
    return 1e9 * info["wall_seconds"] / (info["sweeps_done"] * model.lattice.n_sites)


def mcising_nanoseconds(name: str, side: int, beta: float) -> float:
    """For each site and Swendsen–Wang sweep of its Ising model, whose coupling is half ours."""
    from mcising._core import IsingSimulation

    simulation = IsingSimulation(side, 1.0, 0.0, 0.0, 0.0, 1, "swendsen_wang", name)
    count = _SITE_UPDATES // simulation.num_sites
    simulation.sweep(max(50, count // 4), temperature=2 / beta)
    start = time.perf_counter()
    simulation.sweep(count, temperature=2 / beta)
    return 1e9 * (time.perf_counter() - start) / (count * simulation.num_sites)


def sweeps(options: Namespace) -> Tables:
    cases = [("square", side, q, _WHOLE_RUNS[side]) for side in _WHOLE_RUNS for q in (2, 10)]
    cases += [("cubic", 32, q, {}) for q in (2, 10)]
    rows = []
    for name, side, q, settings in cases:
        model = nesa.Potts(lattice.regular(name, (side,)), q)
        critical = 0.443309 if name == "cubic" else nesa.exact.critical_beta(2)
        before = mcising_nanoseconds(name, side, critical)
        times = {
            moves: nanoseconds(model, moves=moves, **settings)
            if settings
            else of_a_scan(model, moves)
            for moves in MOVES
        }
        theirs = (before + mcising_nanoseconds(name, side, critical)) / 2
        gain = {"mcising": theirs, "clusters, times as fast": theirs / times["clusters"]}
        rows.append({"model": model.label, "by": "run" if settings else "scan", **times, **gain})
    yield "whole runs, in ns for each site and sweep", rows


def of_a_scan(model: nesa.Potts, moves: str) -> float:
    """The same for a round of a scan that spends equally long at all densities of bonds."""
    settle = max(1, _SITE_UPDATES // 50 // model.lattice.n_sites)
    settings = ScanSettings(4, settle, 1, moves)
    levels = np.arange(33) * model.lattice.n_edges // 32
    plan = Round.ahead(Itinerary.of(levels, np.full(33, settle), settle), model, settings, 0)
    record = replace(ScanRecord.unbegun(model, settings, new_history(Team())), state=plan)
    sampler = ScanSampler(model, settings, Team(), record)
    sampler.compile()
    while not sampler.finished:
        sampler.advance(lambda: Requests(False, False))
    return 1e9 * sampler.stopwatch.seconds["draws"] / (sampler.sweeps_done * model.lattice.n_sites)


def shapes(options: Namespace) -> Tables:
    rows = []
    for graph, side in (
        (lattice.square(100, periodic=False), 100),
        (lattice.from_mask(ball(256, 2)), 256),
        (lattice.triangular(100), 100),
        (lattice.square(100, neighbours=8), 100),
        (lattice.from_edges(lattice.square(100).edges), 100),
    ):
        model = nesa.Potts(graph, 6)
        torus = nesa.Potts(lattice.square(side), 6)
        rows.append(row := {"lattice": graph.label})
        for moves in MOVES:
            ratios = [
                of_a_scan(model, moves) / of_a_scan(torus, moves) for _ in range(options.repeats)
            ]
            row[moves] = statistics.median(ratios)
    yield "the time of a site at q=6, over that on the square torus", rows


def overheads(options: Namespace) -> Tables:
    def ratio(side: int, one: dict, other: dict) -> float:
        model = nesa.Potts(lattice.square(side), 10)
        return statistics.median(
            nanoseconds(model, **one) / nanoseconds(model, **other) for _ in range(options.repeats)
        )

    # The same sweeps in a sixteenth of the steps and draws leave next to no overhead.
    serial = {"walkers": 32, "replace": 1, "sweeps": 8, "replicas": 1}
    batched = {**serial, "walkers": 2, "sweeps": 128}
    few = {"walkers": 1_000, "replace": 1, "sweeps": 2, "replicas": 1}
    many = {**few, "walkers": 10_000}
    yield (
        "overheads",
        [
            {"case": "32², k=1, 8 sweeps, over 128 sweeps", "time": ratio(32, serial, batched)},
            {"case": "8², k=1, 2 sweeps: K=10,000 over K=1,000", "time": ratio(8, many, few)},
        ],
    )
