"""Each site's chances of the colours, from chains at one temperature, to a wanted error."""

import time
from functools import partial
from typing import NamedTuple

import numpy as np

from parallel_nesa.model.potts import Potts

from .machinery.driver import Reporter
from .machinery.memory import Memory
from .machinery.team import Team
from .weighted import WeightedChains

CHAINS = 16
_FIRST_SWEEPS = 64
# Of a round's sweeps. Only the last round counts, so the burn-in grows with the effort.
_BURN_IN = 1 / 4
# Times the sweeps that independent draws would need for a chance of ½. Chains that need more are
# stuck, and no affordable number would help them.
_MOST_SLOWNESS = 300
_MOST_GROWTH = 8
# In errors. With fewer, noise alone would double the largest error of a large image.
_SIGNIFICANT = 6
_UNSEEN_DRAWS = 3


class Chances(NamedTuple):
    probability: np.ndarray  # site, colour
    error: np.ndarray
    disagreement: np.ndarray  # the part of the error that is the difference between the starts
    sweeps: int  # of a chain, in the last round


def sample_chances(
    model: Potts, beta: float, error: float, seed: int, team: Team, report: Reporter
) -> Chances:
    chains = WeightedChains(model, seed, team)
    owners = team.even_owners(CHAINS)
    mine = np.flatnonzero(owners == team.rank)
    spins = [chains.start(chain) for chain in mine.tolist()]
    most = max(4 * _FIRST_SWEEPS, int(_MOST_SLOWNESS / (4 * error**2 * CHAINS)))
    sweeps = _FIRST_SWEEPS
    done = 0
    while True:
        burn_in = int(_BURN_IN * sweeps)
        sums = np.zeros((len(mine), model.lattice.n_sites, model.q))
        start = time.monotonic()
        for row, chain in enumerate(mine.tolist()):
            chains.run(spins[row], beta, (chain, 0, done), burn_in)
            chains.run(spins[row], beta, (chain, 0, done + burn_in), sweeps, sums[row])
            report((row + 1) / len(mine), (time.monotonic() - start) * (len(mine) / (row + 1) - 1))
        done += burn_in + sweeps
        by_chain = team.collect_rows(sums, owners) / sweeps
        found = team.on_root(partial(_combined, by_chain, sweeps))
        if found.error.max() <= error or sweeps >= most:
            return found
        # A fifth more than it seems to need, as the largest of many errors is itself noisy.
        growth = np.clip(1.2 * (found.error.max() / error) ** 2, 2, _MOST_GROWTH)
        sweeps = min(most, int(growth * sweeps))


def _combined(by_chain: np.ndarray, sweeps: int) -> Chances:
    """The starts may bracket the truth, so a significant difference counts with its whole half."""
    hot = by_chain[0::2]
    cold = by_chain[1::2]
    variance = (hot.var(axis=0, ddof=1) + cold.var(axis=0, ddof=1)) / (2 * CHAINS)
    half_apart = np.abs(hot.mean(axis=0) - cold.mean(axis=0)) / 2
    disagreement = np.where(half_apart**2 > _SIGNIFICANT**2 * variance, half_apart, 0)
    # A colour that no chain has seen may still have a chance of a few draws.
    unseen = _UNSEEN_DRAWS / (CHAINS * sweeps)
    error = np.sqrt(variance + disagreement**2 + unseen**2)
    return Chances(by_chain.mean(axis=0), error, disagreement, sweeps)


def memory_needed(model: Potts, ranks: int) -> Memory:
    of_a_chain = 8.0 * model.lattice.n_sites * model.q
    sampling = 180 * model.lattice.n_edges + (10 + CHAINS / ranks) * of_a_chain
    return Memory(on_rank_0=sampling + 2.5 * CHAINS * of_a_chain, on_others=sampling)
