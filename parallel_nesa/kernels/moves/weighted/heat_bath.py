"""A heat bath for single spins, at a temperature or at a level.

Each site draws its colour under exp(f + βm), where m is its coupling to neighbours of that colour.
At level D the true weight has S^D in place of exp(βS), so the draw is only a proposal, which is
seldom refused if β is near D/S. But β must not depend on the spins. So each pass first draws a rate
r from the gamma law S^K r^(K−1) exp(−rS), which leaves the law of the spins as it is. Given r, they
weigh S^(D+K) exp(−rS), and K/r stands in for S.
"""

import math
from typing import NamedTuple

from parallel_nesa.kernels.moves.colour_draws import BATCH, Draws, draw_colours
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import advance, fraction_of
from parallel_nesa.kernels.primitives.variates import gamma

from .batches import Batches, clear_matches, weigh_by_logarithms

# K over D. More gives a better β, but holds S back. A window with hard ends in its place refuses so
# many moves that the estimate of H has half as much variance again.
_SHAPE_FOR_A_MARK = 1 / 3


class Target(NamedTuple):
    """The weight of S is exp(βS), as the proposal has it, times S^power exp(−decay × S)."""

    beta: float
    power: float
    decay: float
    surprise: float  # K − rS. The spins feel a β that is higher by this over S.


class Pass(NamedTuple):
    """A *surprise* is 0 on average, but follows the noise of H."""

    gain: float  # in S
    energy: float  # H, as the sites found it
    surprise: float  # by how much the sites matched their neighbours better than expected
    surprise_in_guide: float  # the same, with the guide in place of the neighbours


@inline
def at_temperature(beta: float) -> Target:
    return Target(beta, 0.0, 0.0, 0.0)


@inline
def at_level(stream: Buffer, marks: int, matched: float) -> Target:
    if marks == 0:
        return at_temperature(0.0)
    shape = 1 + _SHAPE_FOR_A_MARK * marks
    rate = gamma(stream, shape) / matched
    beta = marks * rate / shape
    return Target(beta, marks + shape, beta + rate, shape - rate * matched)


@kernel
def heat_bath(
    batches: Batches,
    draws: Draws,
    stream: Buffer,
    spins: Buffer,
    target: Target,
    matched: float,
    guide: Buffer,
    chances: Buffer,
) -> Pass:
    """Offer each site a colour. `matched` is S. Any rows of `chances` gain those of the colours.

    The `guide` is empty, or has the matches of each site and colour in a mean field.
    """
    matches = pointer(batches.matches, 0)
    expected = pointer(batches.expected, 0)
    before = pointer(batches.before, 0)
    chosen = pointer(draws.chosen, 0)
    growth = math.expm1(target.beta)
    gained = 0.0
    mismatched = 0.0
    surprise = 0.0
    surprise_in_guide = 0.0
    for batch in range(len(batches.first_site) - 1):
        first = batches.first_site[batch]
        count = batches.first_site[batch + 1] - first
        sites = pointer(batches.sites, first)
        all_couplings = pointer(batches.all_couplings, first)
        clear_matches(batches, count)
        if target.beta < batches.beta_for_products:
            _count_and_weigh(batches, draws, spins, batch, count, growth)
        else:
            _count_matches(batches, spins, batch, count)
            weigh_by_logarithms(batches, draws, batch, count, target.beta)
        draw_colours(draws, stream, count)
        _expect(expected, draws, matches, BATCH, count)
        if len(chances):
            _add_chances(chances, draws, sites, count)

        counter = stream[0]
        for at in range(count):
            before[at] = spins[sites[at]]
            own = matches[BATCH * before[at] + at]
            gain = matches[BATCH * chosen[at] + at] - own
            mismatched += all_couplings[at] - own
            surprise += own - expected[at]
            counter, word = advance(counter)
            if _is_accepted(target, matched + gained, gain, fraction_of(word)):
                spins[sites[at]] = chosen[at]
                gained += gain
            else:
                surprise += gain
        stream[0] = counter
        if len(guide):
            surprise_in_guide += _surprise_in_guide(batches, draws, spins, guide, first, count)
    return Pass(gained, mismatched / 2, surprise, surprise_in_guide)


@inline
def _surprise_in_guide(
    batches: Batches, draws: Draws, spins: Buffer, guide: Buffer, first: int, count: int
) -> float:
    """Neighbours that come earlier in the pass have met a site's old colour, not its new one."""
    matches = pointer(guide, len(draws.weights) * first)
    expected = pointer(batches.expected, 0)
    before = pointer(batches.before, 0)
    chosen = pointer(draws.chosen, 0)
    sites = pointer(batches.sites, first)
    share_earlier = pointer(batches.share_earlier, first)
    _expect(expected, draws, matches, count, count)
    surprise = 0.0
    for at in range(count):
        drawn = matches[count * chosen[at] + at] - expected[at]
        lost = matches[count * before[at] + at] - matches[count * spins[sites[at]] + at]
        surprise += drawn + share_earlier[at] * lost
    return surprise


@inline
def _count_matches(batches: Batches, spins: Buffer, batch: int, count: int) -> None:
    matches = pointer(batches.matches, 0)
    for row in range(batches.first_neighbour[batch], batches.first_neighbour[batch + 1], count):
        neighbours = pointer(batches.neighbours, row)
        couplings = pointer(batches.couplings, row)
        for at in range(count):
            matches[BATCH * spins[neighbours[at]] + at] += couplings[at]


@inline
def _count_and_weigh(
    batches: Batches, draws: Draws, spins: Buffer, batch: int, count: int, growth: float
) -> None:
    """Where all couplings are 1, each neighbour brings its colour the same factor, 1 + growth."""
    q = len(draws.weights)
    weights = pointer(draws.weights, 0)
    matches = pointer(batches.matches, 0)
    for colour in range(q):
        field = pointer(batches.weights, q * batches.first_site[batch] + colour * count)
        for at in range(count):
            weights[BATCH * colour + at] = field[at]
    for row in range(batches.first_neighbour[batch], batches.first_neighbour[batch + 1], count):
        neighbours = pointer(batches.neighbours, row)
        couplings = pointer(batches.couplings, row)
        for at in range(count):
            entry = BATCH * spins[neighbours[at]] + at
            coupling = couplings[at]
            matches[entry] += coupling
            weights[entry] *= 1 + growth * coupling


@inline
def _expect(expected: Buffer, draws: Draws, by_colour: Buffer, stride: int, count: int) -> None:
    total = pointer(draws.total, 0)
    for at in range(count):
        expected[at] = 0.0
    for colour in range(len(draws.weights)):
        weights = pointer(draws.weights, BATCH * colour)
        values = pointer(by_colour, stride * colour)
        for at in range(count):
            expected[at] += weights[at] * values[at]
    for at in range(count):
        expected[at] /= total[at]


@inline
def _add_chances(chances: Buffer, draws: Draws, sites: Buffer, count: int) -> None:
    for at in range(count):
        for colour in range(len(draws.weights)):
            chances[sites[at], colour] += draws.weights[colour, at] / draws.total[at]


@inline
def _is_accepted(target: Target, matched: float, gain: float, uniform: float) -> bool:
    """Metropolis's test of the target against the weight exp(βS) of the proposal."""
    if target.power == 0:
        return True
    after = matched + gain
    if after <= 0:
        return False
    # Since ln x ≥ 1 − 1/x and e^y ≥ 1 + y, this decides nearly always, without a logarithm.
    if (uniform - 1) * after <= gain * (target.power - target.decay * after):
        return True
    return math.log(uniform) < target.power * math.log1p(gain / matched) - target.decay * gain
