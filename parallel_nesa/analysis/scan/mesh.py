"""The values of D at which a scan's results are worked out, and sums over all D from those."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Mesh:
    levels: np.ndarray

    @classmethod
    def up_to(cls, top: int) -> "Mesh":
        """Every D near the ends. Elsewhere, steps well below √D, the least width of P(D)."""
        half = [0]
        while half[-1] < top / 2:
            # Steps grow slowly, since each change of step is a small error in a sum.
            half.append(half[-1] + max(1, min(math.isqrt(half[-1]) // 4, half[-1] // 512)))
        lower = np.array(half)
        lower = lower[lower <= top / 2]
        return cls(np.union1d(lower, top - lower))

    @cached_property
    def widths(self) -> np.ndarray:
        """The weights of a sum over all D: the trapezoid rule, with Euler and Maclaurin's term."""
        widths = np.gradient(self.levels)
        change_of_step = np.diff(self.levels, 2)
        widths[2:] += change_of_step / 12
        widths[:-2] -= change_of_step / 12
        return np.asarray(widths)

    def summed(self, values: np.ndarray) -> np.ndarray:
        """Σ over all d < D at each D, for values that are linear between the mesh's levels."""
        steps = np.diff(self.levels)
        terms = (steps + 1) / 2 * values[..., :-1] + (steps - 1) / 2 * values[..., 1:]
        sums = np.zeros(values.shape)
        np.cumsum(terms, axis=-1, out=sums[..., 1:])
        return sums
