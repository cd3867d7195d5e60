"""The speed of one core: whole runs, sweeps by bond density, and the cost of a step."""

import statistics
import time
from argparse import Namespace

import numba
from common import Tables

import parallel_nesa as nesa
from parallel_nesa import lattice
from parallel_nesa.kernels.moves.sweep import colour_clusters, make_sweeper, place_bonds
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.sampling.nested.workload import ln_ratios

# Whole runs, with fewer walkers and sweeps the larger they are, so that they end.
_WHOLE_RUNS = {
    16: {},
    20: {},
    64: {"walkers": 4, "sweeps": 8, "replicas": 2},
    100: {"walkers": 2, "sweeps": 4, "replicas": 1},
    256: {"walkers": 2, "sweeps": 1, "replicas": 1},
}
_SITE_UPDATES = 10**7


def nanoseconds(model: nesa.Potts, **settings: int) -> float:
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
    cases += [("cubic", 16, q, {"walkers": 2, "sweeps": 4, "replicas": 1}) for q in (2, 3, 10)]
    rows = []
    for name, side, q, settings in cases:
        model = nesa.Potts(lattice.regular(name, (side,)), q)
        critical = 0.443309 if name == "cubic" else nesa.exact.critical_beta(2)
        before = mcising_nanoseconds(name, side, critical)
        ours = nanoseconds(model, **settings)
        theirs = (before + mcising_nanoseconds(name, side, critical)) / 2
        per_edge = ours * model.lattice.n_sites / model.lattice.n_edges
        times = {"per site": ours, "per edge": per_edge, "mcising per site": theirs}
        rows.append({"model": model.label, **times, "times as fast": theirs / ours})
    yield "whole runs, in ns a sweep", rows


@numba.njit(_nrt=False)
def _sweep(sweeper, bonds, count, downwards, level, repeats):
    for _ in range(repeats):
        n, _ = colour_clusters(sweeper, pointer(bonds, 0), count)
        count, _ = place_bonds(sweeper, pointer(bonds, 0), n, downwards, level, 0.5)
    return count


def densities(options: Namespace) -> Tables:
    rows = []
    for model in (nesa.Potts(lattice.square(L), q) for L in (*_WHOLE_RUNS, 512) for q in (2, 10)):
        sweeper, row = make_sweeper(model), {"model": model.label}
        bonds, count = sweeper.all_edges.copy(), sweeper.edges
        repeats = max(100, _SITE_UPDATES // sweeper.sites)
        for fraction in (0.95, 0.8, 0.65, 0.5, 0.35, 0.2, 0.05):
            target = int(fraction * sweeper.edges)
            downwards = bool(ln_ratios(model)[target] > 0)
            threshold = downwards, sweeper.edges - target if downwards else target
            count = _sweep(sweeper, bonds, count, *threshold, 2 * repeats)
            start = time.perf_counter()
            count = _sweep(sweeper, bonds, count, *threshold, repeats)
            row[f"{fraction}"] = 1e9 * (time.perf_counter() - start) / (repeats * sweeper.sites)
        rows.append(
            row | {"mcising": mcising_nanoseconds("square", model.lattice.shape[0], 0.8814)}
        )
    yield "ns for each site and sweep, by D/Np", rows


def overheads(options: Namespace) -> Tables:
    def ratio(side: int, one: dict, other: dict) -> float:
        model = nesa.Potts(lattice.square(side), 10)
        return statistics.median(
            nanoseconds(model, **one) / nanoseconds(model, **other) for _ in range(options.repeats)
        )

    # The same sweeps in a sixty-fourth of the steps and draws leave next to no overhead.
    serial = {"walkers": 128, "replace": 1, "sweeps": 8, "replicas": 1}
    batched = {**serial, "walkers": 2, "sweeps": 512}
    few = {"walkers": 1_000, "replace": 1, "sweeps": 8, "replicas": 1}
    many = {**few, "walkers": 10_000}
    yield (
        "overheads",
        [
            {"case": "32², k=1, 8 sweeps, over 512 sweeps", "time": ratio(32, serial, batched)},
            {"case": "8², k=1, 8 sweeps: K=10,000 over K=1,000", "time": ratio(8, many, few)},
        ],
    )
