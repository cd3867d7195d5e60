"""Plain Swendsen–Wang sweeps at one temperature."""

from parallel_nesa.kernels.moves.subset import keep_each
from parallel_nesa.kernels.moves.sweep import Sweeper, colour_clusters
from parallel_nesa.kernels.primitives.bits import pointer, popcount
from parallel_nesa.kernels.primitives.compiler import Buffer, entry_point
from parallel_nesa.kernels.primitives.streams import open_stream

_BRANCH = 2  # keeps these streams apart from those of nested sampling


@entry_point
def run_canonical(
    sweeper: Sweeper,
    bonds: Buffer,
    p: float,
    label: tuple[int, int, int, int],
    energy: Buffer,
    m: Buffer,
) -> None:
    """Fill the two series, a sweep to an entry. `label` is (seed, chain, temperature, block)."""
    open_stream(sweeper.stream, label[0], label[1], _BRANCH, label[2], label[3])
    for sweep in range(len(energy)):
        count = 0
        for word in bonds:
            count += popcount(word)
        n, m[sweep] = colour_clusters(sweeper, pointer(bonds, 0), count)
        energy[sweep] = sweeper.edges - n
        keep_each(sweeper.stream, sweeper.candidates, bonds, len(bonds), p)
