"""The series of D under a fixed threshold, from which the paper takes its autocorrelation."""

from parallel_nesa.kernels.moves.sweep import Threshold, colour_clusters, place_bonds
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point
from parallel_nesa.kernels.primitives.streams import TRACE, open_stream


@entry_point
def trace_bonds(
    sweeper: Sweeper,
    bonds: Buffer,
    count: int,
    threshold: Threshold,
    label: tuple[int, int, int],
    series: Buffer,
) -> float:
    """Sweep `count` bonds once for each entry of `series`. Returns the last margin."""
    seed, start, repeat = label
    open_stream(sweeper.stream, seed, 0, TRACE, start, repeat)
    margin = 1.0
    for sweep in range(len(series)):
        n = colour_clusters(sweeper, pointer(bonds, 0), count)
        count, margin = place_bonds(sweeper, pointer(bonds, 0), n, threshold)
        series[sweep] = count
    return margin
