"""Independent Swendsen–Wang chains at fixed temperatures."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from parallel_nesa.kernels.moves.sweeper import Sweeper, make_sweeper
from parallel_nesa.kernels.steps.canonical import run_canonical
from parallel_nesa.model.observables import AVERAGES, FIELD_AVERAGES, MEASUREMENTS, SPIN_AVERAGES
from parallel_nesa.model.potts import Potts
from parallel_nesa.records.settings import MAX_SEED, require_whole

from .machinery.driver import Reporter
from .machinery.team import Team

_SITE_UPDATES_PER_BLOCK = 2**24

# From β, the number of the chain and that of the temperature, to its averages.
RunChain = Callable[[float, int, int], np.ndarray]


@dataclass(frozen=True)
class CanonicalSettings:
    """The settings of plain Swendsen–Wang chains at fixed temperatures."""

    method: ClassVar[str] = "canonical"

    chains: int
    sweeps: int
    burn_in: int
    seed: int

    def __post_init__(self) -> None:
        require_whole(self, "chains", 4, 2**16)
        require_whole(self, "sweeps", 2, 2**40)
        require_whole(self, "burn_in", 0, 2**40)
        require_whole(self, "seed", 0, MAX_SEED)

    @property
    def parallel_tasks(self) -> int:
        return self.chains

    def summary(self) -> str:
        return f"{self.chains} chains of {self.sweeps:,} sweeps"


def sample_moments(
    model: Potts, betas: np.ndarray, settings: CanonicalSettings, team: Team, report: Reporter
) -> np.ndarray:
    """The AVERAGES by temperature and chain. Odd chains start ordered."""
    make_chains = _plain_chains if model.is_plain else _weighted_chains
    run_chain = make_chains(model, settings, team)
    averages = len(AVERAGES) + (0 if model.is_plain else len(FIELD_AVERAGES))
    moments = np.zeros((len(betas), settings.chains, averages))
    mine = list(np.ndindex(moments.shape[:2]))[team.rank :: team.size]
    start = time.monotonic()
    for done, (index, chain) in enumerate(mine, start=1):
        moments[index, chain] = run_chain(float(betas[index]), chain, index)
        report(done / len(mine), (time.monotonic() - start) * (len(mine) / done - 1))
    team.add_up(moments)
    return moments


def _plain_chains(model: Potts, settings: CanonicalSettings, team: Team) -> RunChain:
    sweeper = make_sweeper(model)
    nothing = (np.empty(0), np.empty((0, 0)))
    team.root_first(lambda: run_canonical(sweeper, sweeper.all_edges, 0.0, (0, 0, 0, 0), *nothing))
    return partial(_run_plain_chain, sweeper, settings)


def _weighted_chains(model: Potts, settings: CanonicalSettings, team: Team) -> RunChain:
    from .weighted import WeightedChains

    chains = WeightedChains(model, settings.seed, team)

    def run_chain(beta: float, chain: int, index: int) -> np.ndarray:
        spins = chains.start(chain)
        chains.run(spins, beta, (chain, index, 0), settings.burn_in)
        return chains.run(spins, beta, (chain, index, settings.burn_in), settings.sweeps)

    return run_chain


def _run_plain_chain(
    sweeper: Sweeper, settings: CanonicalSettings, beta: float, chain: int, index: int
) -> np.ndarray:
    bonds = sweeper.all_edges * (chain % 2)
    total = settings.burn_in + settings.sweeps
    length = _SITE_UPDATES_PER_BLOCK // sweeper.sites
    sums = np.zeros(len(AVERAGES))
    for start in range(0, total, length):
        energy = np.empty(min(length, total - start))
        measured = np.empty((len(MEASUREMENTS), len(energy)))
        label = (settings.seed, chain, index, start)
        run_canonical(sweeper, bonds, -math.expm1(-beta), label, energy, measured)
        spins = [
            measured[MEASUREMENTS.index(one.measurement)] ** one.power for one in SPIN_AVERAGES
        ]
        series = np.stack([energy, energy**2, *spins])
        sums += series[:, max(0, settings.burn_in - start) :].sum(axis=1)
    return sums / settings.sweeps
