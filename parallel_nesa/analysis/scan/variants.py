"""Step 5, errors: variants of the curves, each of which is off by one error of one kind.

Whatever is worked out from the curves is worked out from every variant too. The mean square of its
change within a kind is that kind's part of its variance.
"""

from typing import Protocol

import numpy as np
from scipy import linalg

from .curves import LN_SHARE
from .interpolating import Pool, up_to_the_top
from .mesh import Mesh
from .noise import VARIANTS, noisy_variants
from .resolution import Unresolved

# Unresolved intervals come in a few groups of a few, so this many keep them apart.
_GRID_VARIANTS = 16


class Changes(Protocol):
    """By variant, curve and D of the mesh. On a large lattice they are too many to be kept."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: tuple[int | slice, int | slice]) -> np.ndarray:
        """Some variants of some curves."""


class NoiseChanges:
    """The noise of all chains, with patterns of signs."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        first_columns = np.cumsum([0, *(len(scan.noise) for scan in pool.scans)])
        self._at_levels = [
            up_to_the_top(scan, noisy_variants(scan.noise, first))
            for scan, first in zip(pool.scans, first_columns, strict=False)
        ]

    def __len__(self) -> int:
        return VARIANTS

    def __getitem__(self, index: tuple[int | slice, int | slice]) -> np.ndarray:
        return self._pool.smooth(variants[index] for variants in self._at_levels)


class SignedChanges:
    """An error by curve and D, with signs by variant, curve and D."""

    def __init__(self, error: np.ndarray, signs: np.ndarray) -> None:
        self._error = error
        self._signs = signs if error.any() else signs[:0]

    def __len__(self) -> int:
        return len(self._signs)

    def __getitem__(self, index: tuple[int | slice, int | slice]) -> np.ndarray:
        return np.asarray(self._signs[index] * self._error[index[1]])


def grid_changes(unresolved: Unresolved) -> SignedChanges:
    """Every unresolved interval of every curve gets a pattern of signs of its own, in turn."""
    number = np.cumsum(unresolved.size > 0).reshape(unresolved.size.shape)
    columns = number[:, unresolved.interval] % _GRID_VARIANTS
    signs = linalg.hadamard(_GRID_VARIANTS, dtype=np.int8)
    return SignedChanges(unresolved.on_mesh, signs[:, columns])


def lag_changes(lag: np.ndarray, mesh: Mesh, is_closed: bool) -> SignedChanges:
    """The hotter half of the lag as the up chains have it, and the colder as the down chains do.

    Lag only lowers ln G as climbed from a chain's own end. So this is the lowest that ln G can be,
    and it removes any false peak between two phases. Without a cold end to climb from, the
    directions only bracket the truth, and the error reaches to both.
    """
    summed = mesh.summed(lag[LN_SHARE])
    signs = np.where(is_closed & (summed < summed[-1] / 2), -1, 1)
    return SignedChanges(lag, np.broadcast_to(signs, (1, *lag.shape)))
