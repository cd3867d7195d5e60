"""The *guide*: each site's coupling to neighbours of each colour, in the mean-field approximation.

With data, most of the noise of H is that of single sites among neighbours much like these, and so
can be taken out. The guide hangs on the level alone. A poor one costs precision, but gives no bias.
"""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.colour_draws import BATCH, Draws
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import inline, kernel

from .batches import Batches, clear_matches, weigh_by_logarithms

# The first is at β = 0. On noisy images these give nearly all of the gain, and ten hardly more.
_ITERATIONS = 4


class MeanField(NamedTuple):
    guide: np.ndarray  # laid out like the batches' weights
    chances: np.ndarray  # site, colour
    solved: np.ndarray  # of one row: see SOLVED


# The level that was solved last, and d ln S/dβ there if no site felt its neighbours change.
SOLVED = np.dtype([("marks", "i8"), ("response", "f8")])


def make_mean_field(sites: int, q: int) -> MeanField:
    return MeanField(np.zeros(sites * q), np.zeros((sites, q)), np.array([(-1, 0)], SOLVED))


@kernel
def solve_mean_field(mean: MeanField, batches: Batches, draws: Draws, marks: int) -> None:
    """Always from the same start, so that a chain does not depend on what its rank ran before."""
    mean.chances[:] = 0
    beta = 0.0
    for _ in range(_ITERATIONS):
        matched = 0.0
        response = 0.0
        for batch in range(len(batches.first_site) - 1):
            matches, variance = _relax(mean, batches, draws, batch, beta)
            matched += matches / 2
            response += variance
        beta = marks / matched if matched > 0 else 0.0
    mean.solved[0].marks = marks
    mean.solved[0].response = response / matched if matched > 0 else 0.0


@inline
def _relax(
    mean: MeanField, batches: Batches, draws: Draws, batch: int, beta: float
) -> tuple[float, float]:
    """Renew a batch. Returns the summed means and variances of its sites' matches."""
    q = len(draws.weights)
    first = batches.first_site[batch]
    count = batches.first_site[batch + 1] - first
    matches = pointer(batches.matches, 0)
    weights = pointer(draws.weights, 0)
    guide = pointer(mean.guide, q * first)
    clear_matches(batches, count)
    for row in range(batches.first_neighbour[batch], batches.first_neighbour[batch + 1], count):
        neighbours = pointer(batches.neighbours, row)
        couplings = pointer(batches.couplings, row)
        for at in range(count):
            chances = pointer(mean.chances, q * neighbours[at])
            for colour in range(q):
                matches[BATCH * colour + at] += couplings[at] * chances[colour]
    weigh_by_logarithms(batches, draws, batch, count, beta)

    means = 0.0
    variances = 0.0
    for at in range(count):
        chances = pointer(mean.chances, q * batches.sites[first + at])
        total = 0.0
        for colour in range(q):
            total += weights[BATCH * colour + at]
        share = 1 / total
        expected = 0.0
        squared = 0.0
        for colour in range(q):
            match = matches[BATCH * colour + at]
            chance = share * weights[BATCH * colour + at]
            guide[count * colour + at] = match
            chances[colour] = chance
            expected += chance * match
            squared += chance * match * match
        means += expected
        variances += squared - expected * expected
    return means, variances
