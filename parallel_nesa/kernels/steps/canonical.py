"""Plain Swendsen–Wang sweeps at one temperature."""

from parallel_nesa.kernels.moves.subset import keep_each
from parallel_nesa.kernels.moves.sweep import colour_clusters, measure
from parallel_nesa.kernels.moves.sweeper import Sweeper
from parallel_nesa.kernels.primitives.bits import pointer, popcount
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point
from parallel_nesa.kernels.primitives.streams import CANONICAL, open_stream


@entry_point
def run_canonical(
    sweeper: Sweeper,
    bonds: Buffer,
    p: float,
    label: tuple[int, int, int, int],
    energy: Buffer,
    measured: Buffer,
) -> None:
    """Fill the series, a sweep to a column. `label` is (seed, chain, temperature, block)."""
    seed, chain, temperature, block = label
    open_stream(sweeper.stream, seed, chain, CANONICAL, temperature, block)
    for sweep in range(len(energy)):
        count = 0
        for word in bonds:
            count += popcount(word)
        energy[sweep] = sweeper.edges - colour_clusters(sweeper, pointer(bonds, 0), count)
        for row, value in enumerate(measure(sweeper)):
            measured[row, sweep] = value
        keep_each(sweeper.stream, sweeper.candidates, bonds, len(bonds), p)
