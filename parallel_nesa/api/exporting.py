"""A run in the files of other programs."""

from pathlib import Path

import numpy as np

from parallel_nesa.model.temperatures import Temperatures, resolve_one_beta
from parallel_nesa.storage.exports import save_polychord

from .results import Results

# With this β, ln L rises by exactly 1 for each bond.
_UNIT_SLOPE_BETA = float(np.log1p(np.e))


def export_dead_walkers(
    results: Results, root: Path, beta: Temperatures | None, force: bool
) -> list[Path]:
    model = results.only_record("export").model
    if beta is None:
        beta = model.critical_beta or _UNIT_SLOPE_BETA
    dead = results.walkers("dead walkers").dead_and_birth(resolve_one_beta(model, beta))
    results.after_warnings()
    return save_polychord(root, *dead, force)
