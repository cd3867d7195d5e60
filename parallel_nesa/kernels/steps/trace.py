"""The series of D under a fixed threshold, from which the paper takes its autocorrelation."""

from parallel_nesa.kernels.moves.sweep import Sweeper, colour_clusters, place_bonds
from parallel_nesa.kernels.primitives.bits import pointer
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point
from parallel_nesa.kernels.primitives.streams import open_stream

_BRANCH = 4  # keeps these streams apart from those of nested sampling


@entry_point
def trace_bonds(
    sweeper: Sweeper,
    bonds: Buffer,
    count: int,
    threshold: tuple[int, float],
    label: tuple[int, int, int],
    series: Buffer,
) -> float:
    """Sweep `count` bonds once for each entry of `series`. Returns the last margin."""
    open_stream(sweeper.stream, label[0], 0, _BRANCH, label[1], label[2])
    margin = 1.0
    for sweep in range(len(series)):
        n, _ = colour_clusters(sweeper, pointer(bonds, 0), count)
        count, margin = place_bonds(
            sweeper, pointer(bonds, 0), n, False, threshold[0], threshold[1]
        )
        series[sweep] = count
    return margin
