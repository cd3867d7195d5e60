"""A run in the formats of other programs."""

import math
from pathlib import Path
from typing import Any

from parallel_nesa.analysis.nested.sequence import dead_and_birth
from parallel_nesa.analysis.spectrum import LN_2
from parallel_nesa.data.records import DOWN, UP
from parallel_nesa.errors import InputError
from parallel_nesa.storage.text import save_polychord, save_table

from .run import Run

# With this β, ln L rises by exactly 1 for each bond.
_UNIT_SLOPE_BETA = math.log(1 + math.e)


def export(run: Run, path: Path, to: str, beta: Any, force: bool) -> list[Path]:
    if to == "anesthetic":
        return _export_dead(run, path, beta, force)
    if to != "sequence":
        raise InputError(f"there is no export to {to!r}; choose sequence or anesthetic")
    if beta is not None:
        raise InputError("the sequence is the same at every β; leave out --beta")
    run._require_complete()
    save_table(run.sequence(), path, force)
    return [path]


def _export_dead(run: Run, root: Path, beta: Any, force: bool) -> list[Path]:
    """Scale the likelihood so that the evidence which anesthetic finds is Z(β) itself."""
    run._single("export")
    record = run._nested("dead walkers")
    if not record.settings.keep_dead:
        raise InputError("this run did not keep its dead walkers; make it again with --keep-dead")
    at = run._one_beta((run.model.critical_beta or _UNIT_SLOPE_BETA) if beta is None else beta)
    if at < 1e-100 or abs(at - LN_2) < 1e-3:
        raise InputError(f"at β = {at:g} the likelihood does not order the walkers; give another")
    edges = run.model.lattice.n_edges
    ln_prior_norm = run.thermodynamics(LN_2)["ln_z"][0] + edges * LN_2
    slope = at + math.log(-math.expm1(-at))
    walkers = dead_and_birth(record, UP if at > LN_2 else DOWN, slope, ln_prior_norm - at * edges)
    return save_polychord(root, *walkers, force)
