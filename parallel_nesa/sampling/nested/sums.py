"""Each rank's share of the measurements, and their merging on rank 0."""

import numpy as np

from parallel_nesa.data.model import Potts
from parallel_nesa.data.records import M4
from parallel_nesa.data.settings import Settings
from parallel_nesa.kernels.steps.nested.tally import Tally
from parallel_nesa.sampling.machinery.team import Team

_VARIOGRAM_BINS, _LONGEST_LAG = 32, 1024
_MOST_SNAPSHOTS, _SNAPSHOT_BYTES = 64, 2**24


def make_tally(model: Potts, settings: Settings) -> Tally:
    sites, levels = model.lattice.n_sites, model.lattice.n_edges + 1
    snapshots = min(_MOST_SNAPSHOTS, _SNAPSHOT_BYTES // sites)
    bins = min(_VARIOGRAM_BINS, levels)
    return Tally(
        magnetic_unit=2.0**settings.magnetic_bits,
        level_sums=np.zeros((settings.replicas, levels, M4 + 1), dtype=np.int64),
        histogram=np.zeros((settings.replicas, levels), dtype=np.int64),
        variogram=np.zeros((bins, min(settings.sweeps, _LONGEST_LAG), 2), dtype=np.int64),
        snapshot_bonds=np.zeros(snapshots, dtype=np.int64),
        snapshots=np.zeros((snapshots, sites), dtype=np.uint8),
    )


def merge_tally(tally: Tally, team: Team) -> Tally:
    """Move all sums to rank 0.

    The other ranks start again from fresh zeros, which take no memory until they are touched.
    """
    arrays = {name: part for name, part in tally._asdict().items() if isinstance(part, np.ndarray)}
    for array in arrays.values():
        team.add_up_on_root(array)
    if team.is_root:
        return tally
    blank = {name: np.zeros(array.shape, array.dtype) for name, array in arrays.items()}
    return Tally(magnetic_unit=tally.magnetic_unit, **blank)
