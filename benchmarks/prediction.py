"""What the plan does on many ranks, and a cost model that predicts the efficiency there."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from parallel_nesa.kernels.steps.nested.plan import plan_draws
from parallel_nesa.kernels.steps.nested.population import DRAW
from parallel_nesa.sampling.nested.walker_pool import count_groups

RANK_COUNTS = (16, 64, 256, 1024)
# The default draw at q=10 takes as long as 32 sweeps of clusters, to which the model is fitted.
_SWEEPS = 32
_TARGET = 0.8
# Assumed for a cluster's network, since one machine cannot measure it.
_LATENCY_US = 2.0
_BYTES_PER_US = 5000.0

QUIET_JITTER = 0.03  # assumed for cores that nothing else shares

_plan = numba.njit(plan_draws)


class Costs(NamedTuple):
    ns_per_site: float
    us_per_sweep: float
    bookkeeping_us_per_step: float
    bookkeeping_us_per_draw: float
    allreduce_us_per_hop: float
    transfer_us_per_walker: float
    jitter: float  # the scatter of a rank's time for its draws, over that time


class Traffic(NamedTuple):
    imbalance: float  # most draws on a rank, over the mean
    moved: float  # the share of parents that are sent
    busiest: float  # walkers sent and received by the busiest rank in a step
    fullest: float  # most walkers ever on a rank, over the mean


@cache
def simulate_plan(ranks: int, replicas: int, k: int) -> Traffic:
    """Follow where K = 2k walkers a replica live for 60 steps, with deaths at random."""
    rng = np.random.default_rng(0)
    size = 2 * k
    count = replicas * k
    owner = (np.arange(replicas * size) * ranks // (replicas * size)).reshape(replicas, size)
    draws = np.zeros(count, DRAW)
    steps = []
    for _ in range(60):
        owner = rng.permuted(owner, axis=1)
        parents = rng.integers(k, size, size=(replicas, k))
        draws["source"] = np.take_along_axis(owner, parents, axis=1).ravel()
        _plan(draws, count, np.arange(count) % ranks, np.zeros(ranks, np.int64))
        owner[:, :k] = draws["rank"].reshape(replicas, k)
        moved = draws[draws["rank"] != draws["source"]]
        ends = np.bincount(np.concatenate([moved["rank"], moved["source"]]), minlength=1)
        most = np.bincount(draws["rank"]).max() * ranks / count
        held = np.bincount(owner.ravel()).max() * ranks / owner.size
        steps.append((most, len(moved) / count, ends.max(), held))
    return Traffic(*np.mean(steps[20:], axis=0)[:3], max(step[3] for step in steps))


def plan_table() -> list[dict]:
    """For the ranks that share one replica, with four draws each."""
    return [
        {"ranks": ranks, "k": 4 * ranks, **simulate_plan(ranks, 1, 4 * ranks)._asdict()}
        for ranks in (2, 8, 64)
    ]


def fit_costs(profiles: list[dict]) -> Costs:
    """From the split timings of runs on several ranks; best of two sizes or more."""
    from scipy.optimize import nnls

    def column(value) -> np.ndarray:
        return np.array([value(info) for info in profiles], dtype=float)

    def microseconds(name: str) -> np.ndarray:
        return column(lambda info: 1e6 * info["timings"].get(name, 0.0))

    ranks = column(lambda info: info["ranks"][0])
    steps = column(lambda info: info["steps"])
    sweeps = column(lambda info: info["sweeps_done"])
    sites = column(lambda i: i["model"]["sites"])
    draws = sweeps / column(lambda info: info["sweeps"])
    ones = np.ones(len(profiles))
    sweep = nnls(np.column_stack([sites / 1000, ones]), microseconds("draws") / sweeps)[0]
    books = nnls(
        np.column_stack([ones, draws / steps]), microseconds("bookkeeping") / (ranks * steps)
    )
    hop = np.mean(microseconds("allreduce") / (ranks * steps * np.ceil(np.log2(ranks))))
    moved = (
        column(lambda i: simulate_plan(i["ranks"][0], i["replicas"], i["replace"]).moved) @ draws
    )
    transfer = microseconds("transfer").sum() / (2 * moved) if moved else 0.0
    jitter = np.mean(microseconds("waiting") / microseconds("draws") / _expected_maximum(ranks))
    return Costs(*sweep, *books[0], hop, transfer, jitter)


def _expected_maximum(count):
    """Of that many standard normal variables, by Blom's approximation."""
    from scipy.special import ndtri

    return ndtri((count - 0.375) / (count + 0.25))


def efficiency(costs: Costs, side: int, ranks: int, replicas: int, k: int) -> float:
    """Against independent copies. It is that of one group, as groups do not wait for each other."""
    groups = count_groups(ranks, replicas)
    ranks = ranks // groups
    replicas = replicas // groups
    draw = _SWEEPS * (costs.ns_per_site * side**2 / 1000 + costs.us_per_sweep)
    draws = replicas * k
    traffic = simulate_plan(ranks, replicas, k)
    step = math.ceil(draws / ranks) * draw * (1 + costs.jitter * _expected_maximum(ranks))
    step += costs.bookkeeping_us_per_step + costs.bookkeeping_us_per_draw * draws
    step += (
        math.log2(ranks) * (costs.allreduce_us_per_hop + _LATENCY_US) + 32 * draws / _BYTES_PER_US
    )
    step += traffic.busiest * (
        costs.transfer_us_per_walker + _LATENCY_US + side**2 / 4 / _BYTES_PER_US
    )
    return draws * draw / (ranks * step)


def prediction_table(costs: Costs) -> list[dict]:
    """The least k that reaches the target; or else the best k."""
    rows = []
    for side, replicas in itertools.product((16, 64, 256), (16, 128, 512)):
        row = {"L": side, "replicas": replicas}
        for ranks in RANK_COUNTS:
            found = {k: efficiency(costs, side, ranks, replicas, k) for k in 2 ** np.arange(11)}
            k = next((k for k in found if found[k] >= _TARGET), max(found, key=found.get))
            row[f"{ranks} ranks"] = f"{found[k]:.0%} at k={k}"
        rows.append(row)
    return rows
