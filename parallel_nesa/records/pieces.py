"""Cutting a round of a scan into pieces that any rank can run.

The cut follows from the round alone, so no result depends on the ranks. It is a table of *shares*:
what part of a chain's stay at each level each piece takes over. All chains are cut alike.
"""

from typing import NamedTuple, Protocol

import numpy as np

from parallel_nesa.model.potts import Potts

from .cost import nominal_seconds, relative_cost

# Times the usual settling, for a piece that starts in mid-ladder. At the edge of a phase at q=10
# its s is off by 4e-4 after 4 of those, and falls by e in every 2.5. Large lattices need 1e-6.
SETTLING_OF_A_START = 16
# A rank with a minute of work then has enough pieces to end together with the others.
_SHORTEST_SECONDS = 2.0
# What the starts may take of their round. Whole chains spend as much on settling.
_STARTS_OF_A_ROUND = 0.1
# An early round is a small part of the scan, and may instead spend this much of the whole.
_STARTS_OF_THE_SCAN = 0.02
# A piece's size, against its place in the round. Short ones last let all ranks end together.
_TAPER = ([0, 0.5, 1], [1, 1, 0.2])
# Sixteen for each of 1,024 ranks. Every rank hears of every piece at every meeting.
_MOST_PIECES = 2**14


class Chains(Protocol):
    """What the cut needs of a scan's settings."""

    @property
    def chains(self) -> int: ...

    @property
    def settle(self) -> int: ...

    @property
    def moves(self) -> str: ...


class Piece(NamedTuple):
    """Its arrays are by level, from the lowest that it passes. It measures from `first` on."""

    levels: np.ndarray
    settling: np.ndarray
    measuring: np.ndarray
    first: int


def count_pieces(
    model: Potts, settings: Chains, levels: int, sweeps: float, expected: float
) -> int:
    """Into how many each chain is cut, for a round of so many sweeps of those to come."""
    start = levels / 2 + SETTLING_OF_A_START * settings.settle
    if may_be_glassy(model):
        start = 2 * levels * settings.settle  # a whole pilot, so that no copy is shorter
    affordable = max(_STARTS_OF_A_ROUND * sweeps, _STARTS_OF_THE_SCAN * expected) / start
    shortest = max(_SHORTEST_SECONDS / nominal_seconds(model, settings.moves), start)
    return max(1, int(min(affordable, sweeps / shortest, _MOST_PIECES)) // settings.chains)


def may_be_glassy(model: Potts) -> bool:
    """Then a chain cannot start in mid-ladder, as its state hangs on its whole way there."""
    return model.field is not None


def shares_of(model: Potts, levels: np.ndarray, stays: np.ndarray, count: int) -> np.ndarray:
    """By piece and level: stretches of the ladder, or in a field, whole but shorter chains."""
    if may_be_glassy(model):
        return np.full((count, len(levels)), 1 / count)
    cost = stays * relative_cost(model, levels / levels[-1])
    ends = np.cumsum(cost)
    sizes = np.interp(np.arange(count) / count, *_TAPER)
    cuts = np.append(0, np.cumsum(sizes)) * ends[-1] / sizes.sum()
    return np.diff(np.clip((cuts[:, None] - ends) / cost + 1, 0, 1).round(6), axis=0)


def sizes_of(model: Potts, levels: np.ndarray, stays: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The cost of each piece of a chain, over that of the largest."""
    costs = shares @ (stays * relative_cost(model, levels / levels[-1]))
    return np.asarray(costs / costs.max())


def piece_of(whole: Piece, shares: np.ndarray, number: int, is_down: bool, settle: int) -> Piece:
    """One that starts in mid-ladder gets there by a sweep at each level, and then settles long."""
    share = shares[number]
    before = shares[:number].sum(axis=0)
    measuring = np.diff(np.rint(whole.measuring * [before, before + share]), axis=0)[0]
    settling = np.maximum(np.ceil(share * whole.settling), np.minimum(whole.settling, settle))
    settling[share == 0] = 1

    lowest, highest = np.flatnonzero(share)[[0, -1]]
    start, end_of_ladder = (highest, len(share) - 1) if is_down else (lowest, 0)
    if start != end_of_ladder:
        settling[start] = max(settling[start], SETTLING_OF_A_START * settle)
    passed = slice(lowest, None) if is_down else slice(highest + 1)
    return Piece(
        levels=whole.levels[passed],
        settling=settling[passed].astype(np.int64),
        measuring=measuring[passed].astype(np.int64),
        first=0 if is_down else int(lowest),
    )
