"""Steps 3 and 4: climb the ladder from its hot end, and close it at its cold end."""

from dataclasses import dataclass

import numpy as np

from parallel_nesa.model.marks import ScanLadder

from .mesh import Mesh


@dataclass(frozen=True)
class Climb:
    """One ladder, or several along the first axis."""

    ln_g: np.ndarray  # on the mesh, and exact at the ends that are known
    closure: np.ndarray  # by how much it missed the cold end, or NaN if that is unknown


def climb_and_close(
    ladder: ScanLadder, mesh: Mesh, ln_share: np.ndarray, share_of_miss: np.ndarray
) -> Climb:
    """ln G(D) = ln G(0) + ln ways(D) + Σ_(d < D) ln s(d), less its share of the final miss."""
    ln_g = ladder.ln_g_hot + ladder.ln_ways(mesh.levels) + mesh.summed(ln_share)
    if not ladder.is_closed:
        return Climb(ln_g, np.full(ln_g.shape[:-1], np.nan))
    closure = ln_g[..., -1] - ladder.ln_g_cold
    ln_g -= np.multiply.outer(closure, share_of_miss)
    ln_g[..., 0] = ladder.ln_g_hot
    ln_g[..., -1] = ladder.ln_g_cold
    return Climb(ln_g, closure)


def share_of_miss(mesh: Mesh, variance: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """At each D, the share of the closure's variance that arises below it.

    `variance` is what each D adds independently. The `lag` in ln s has one sign at all of them.
    """
    summed_lag = mesh.summed(lag)
    below = mesh.summed(variance + 1e-30) + summed_lag * summed_lag[-1]
    return np.asarray(below / below[-1])
