"""A walker's sweeps under a threshold."""

from typing import NamedTuple

from parallel_nesa.kernels.moves.sweep import Threshold, colour_clusters, move_spins, place_bonds
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.primitives.compiler import Buffer, kernel

from .tally import Tally, add_change, add_visit

UNMEASURED = -1  # in place of a replica


class WalkEnd(NamedTuple):
    bonds: int
    margin: float
    coloured_bonds: int  # D of the bond set that the last spins came from


@kernel
def walk(
    sweeper: Sweeper,
    tally: Tally,
    bonds: Buffer,
    count: int,
    threshold: Threshold,
    sweeps: int,
    replica: int,
) -> WalkEnd:
    """Sweep a set of `count` bonds, and add what each sweep measures to a replica's sums."""
    place = count * len(tally.variogram) // (sweeper.edges + 1)
    margin = 1.0
    first_n = 0
    coloured = count
    for sweep in range(sweeps):
        n = colour_clusters(sweeper, bonds, count)
        if sweep == 0:
            first_n = n
        if replica != UNMEASURED:
            add_visit(tally, sweeper, replica, count, n)
            add_change(tally, place, sweep, n - first_n)
        if sweeper.spin_move is not None:
            n = move_spins(sweeper, n, count)
            if replica != UNMEASURED:
                add_visit(tally, sweeper, replica, count, n)
        coloured = count
        count, margin = place_bonds(sweeper, bonds, n, threshold)
    return WalkEnd(count, margin, coloured)
