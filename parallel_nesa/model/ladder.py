"""The ladder of a model: its rung, its two ends, and the weight of a level at a temperature."""

import math
from dataclasses import dataclass

import numpy as np

from .potts import Potts


@dataclass(frozen=True)
class BondLadder:
    """A level D is a number of bonds. With s the chance that an empty edge joins equal spins,

    G(D + 1)/G(D) = s(D) (Np − D)/(D + 1),    Z(β) = exp(−β Np) Σ G(D) (exp(β) − 1)^D.
    """

    model: Potts

    @property
    def top(self) -> int:
        """The highest level."""
        return self.model.lattice.n_edges

    @property
    def ln_g_hot(self) -> float:
        return self.model.ln_z_hot

    @property
    def ln_g_cold(self) -> float:
        return self.model.ln_z_cold

    @property
    def ln_share_hot(self) -> float:
        """Without bonds, an edge joins equal spins once in q times."""
        return -math.log(self.model.q)

    def room(self, levels: np.ndarray) -> np.ndarray:
        """The edges that can take the next bond, so that ⟨H⟩ = room × (1 − s)."""
        return self.top - levels

    def ln_ways(self, levels: np.ndarray) -> np.ndarray:
        """What ln G would gain from level 0 if s were 1: ln binom(Np, D)."""
        from scipy import special

        return -special.betaln(levels + 1, self.top - levels + 1) - math.log(self.top + 1)

    def beta_at(self, levels: np.ndarray, ln_share: np.ndarray) -> np.ndarray:
        """The β at which each level weighs as much as the next. The top has none."""
        return np.log1p((levels + 1) / (np.exp(ln_share) * self.room(levels)))

    def ln_weight(self, levels: np.ndarray, beta: float) -> np.ndarray:
        """The logarithm of the factor of G(D) in Z(β)."""
        return levels * ln_bond_chance(beta) - beta * self.room(levels)


def ln_bond_chance(beta: float) -> float:
    """ln p, with p = 1 − e^(−β). Level D weighs p^D e^(−β (Np − D))."""
    return math.log(max(-math.expm1(-beta), 1e-300))
