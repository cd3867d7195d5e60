"""A chain of the scan: it is held at one level after another, settles there, and measures."""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.moves.measure import spin_term
from parallel_nesa.kernels.moves.sweep import (
    colour_clusters,
    measure,
    move_spins,
    place_exactly,
    spins_of,
)
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.moves.waves import wave_strength
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point, inline
from parallel_nesa.kernels.primitives.streams import open_stream, purpose_of
from parallel_nesa.model.observables import ENERGY, ENERGY_SQUARED, FIRST_SPIN_AVERAGE
from parallel_nesa.records.record import VISITS
from parallel_nesa.records.scan import FIRST_AVERAGE

_PURPOSE = purpose_of("scan")


class Way(NamedTuple):
    """One piece of a round. The arrays are by level, from the lowest that it passes."""

    seed: int
    round_number: int
    piece: int  # even ones go up
    levels: np.ndarray
    settling: np.ndarray
    measuring: np.ndarray
    first: int  # the level of the first row of its sums


@entry_point
def advance_chain(
    sweeper: Sweeper,
    waves: Buffer,
    way: Way,
    place: Buffer,
    bonds: Buffer,
    sums: Buffer,
    histogram: Buffer,
    sweeps: int,
) -> None:
    """Make up to so many sweeps. Each has a stream of its own, so a stop anywhere changes nothing.

    The sums are floats, but only this piece adds to them, and always in the same order.
    """
    here = place[0]
    last = len(way.levels) - 1
    for _ in range(sweeps):
        if here.stop > last:
            return
        at = last - here.stop if way.piece % 2 else here.stop
        has_arrived = here.bonds == way.levels[at]
        has_settled = has_arrived and here.sweeps_at_stop >= way.settling[at]
        open_stream(sweeper.stream, way.seed, way.piece, _PURPOSE, way.round_number, here.sweeps)

        n = colour_clusters(sweeper, pointer(bonds, 0), here.bonds)
        if has_settled:
            _add_visit(sweeper, waves, sums[at - way.first], histogram, n)
        if sweeper.spin_move is not None:
            n = move_spins(sweeper, n, here.bonds)
            if has_settled:
                _add_visit(sweeper, waves, sums[at - way.first], histogram, n)

        here.sweeps += 1
        here.sweeps_at_stop += has_arrived
        if here.sweeps_at_stop == way.settling[at] + way.measuring[at]:
            here.stop = here.stop + 1
            here.sweeps_at_stop = 0
        # Going up, there may be too few candidates to reach the next level in one sweep.
        here.bonds = min(n, way.levels[at])
        place_exactly(sweeper, pointer(bonds, 0), n, here.bonds)


@inline
def _add_visit(sweeper: Sweeper, waves: Buffer, sums: Buffer, histogram: Buffer, n: int) -> None:
    energy = float(sweeper.edges - n)
    measured = measure(sweeper)
    sums[VISITS] += 1
    sums[FIRST_AVERAGE + ENERGY] += energy
    sums[FIRST_AVERAGE + ENERGY_SQUARED] += energy * energy
    first = FIRST_AVERAGE + FIRST_SPIN_AVERAGE
    end = len(sums)
    if len(waves):
        end -= 1
        sums[end] += wave_strength(spins_of(sweeper), waves, sweeper.q)
    for average in range(end - first):
        sums[first + average] += spin_term(measured, average)
    if len(histogram):
        histogram[n] += 1
