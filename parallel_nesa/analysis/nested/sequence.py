"""The thresholds D* and the dead walkers, in the order of the run."""

import numpy as np

from parallel_nesa.analysis.spectrum import LN_2
from parallel_nesa.model.ladder import BondLadder
from parallel_nesa.records.nested import BRANCHES, NestedRecord
from parallel_nesa.records.record import DOWN, UP
from parallel_nesa.tables.table import Table

from .shrinkage import deaths_by_level


def plateaus(record: NestedRecord) -> Table:
    """D* of every step, run-length encoded: it is `bonds` for `steps` steps from `first_step`."""
    edges = record.model.lattice.n_edges
    parts = []
    for replica in range(record.settings.replicas):
        for branch, deaths in enumerate(deaths_by_level(record, replica)):
            # The threshold of a step is the last of its k deaths.
            done = np.cumsum(deaths, dtype=np.int64) // record.settings.replace
            steps = np.diff(done, prepend=0)
            level = np.flatnonzero(steps)
            parts.append(
                {
                    "replica": np.full(len(level), replica),
                    "branch": np.full(len(level), BRANCHES[branch]),
                    "bonds": edges - level if branch == DOWN else level,
                    "first_step": (done - steps + 1)[level],
                    "steps": steps[level],
                }
            )
    return Table({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def dead_and_birth(
    record: NestedRecord, beta: float, ln_prior_norm: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """D, ln L and ln L at birth for all walkers of the branch that serves β, worst first.

    L is scaled by the norm of the prior, so that the evidence is Z(β) itself. x is folded into
    ln L by its rank within the level, in steps of 64 units in the last place: x itself, near 1,
    has more digits than fit beside D.
    """
    branch = UP if beta > LN_2 else DOWN
    dead = record.dead[record.dead["branch"] == branch]
    level = -dead["bonds"] if branch == DOWN else dead["bonds"]
    order = np.lexsort((-dead["margin"], level))
    rank = np.arange(len(dead)) - np.searchsorted(level[order], level[order])
    ln_l = ln_prior_norm + BondLadder(record.model).ln_weight(dead["bonds"], beta)
    ln_l[order] += rank * 64 * np.spacing(np.maximum(np.abs(ln_l[order]), 1))
    birth = np.full(len(dead), -np.inf)
    for replica in range(record.settings.replicas):
        rows = np.flatnonzero(dead["replica"] == replica)
        drawn = rows[dead["birth"][rows] >= 0]
        birth[drawn] = ln_l[rows[(dead["birth"][drawn] + 1) * record.settings.replace - 1]]
    return dead["bonds"][order], ln_l[order], birth[order]
