"""The ladder of a model: its rung, its two ends, and the weight of a level at a temperature."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .potts import Potts


class LevelWeights(Protocol):
    """How Z(β) is summed from the counts at levels 0 to `top`."""

    @property
    def top(self) -> int: ...

    def ln_weight(self, levels: np.ndarray, beta: float) -> np.ndarray:
        """The logarithm of the factor of a level's count in Z(β)."""

    @property
    def beta_max(self) -> float:
        """The levels do not reach any β beyond this."""

    def slope(self, beta: float) -> float:
        """What `ln_weight` gains from each level to the next."""


@dataclass(frozen=True)
class BondLadder:
    """A level D is a number of bonds. With s the chance that an empty edge joins equal spins,

    G(D + 1)/G(D) = s(D) (Np − D)/(D + 1),    Z(β) = exp(−β Np) Σ G(D) (exp(β) − 1)^D.
    """

    model: Potts
    beta_max = math.inf
    is_closed = True  # whether ln G is known at the top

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
        """Without bonds, every site is a cluster of its own."""
        return self.model.ln_chance_of_a_match

    def room(self, levels: np.ndarray) -> np.ndarray:
        """The edges that can take the next bond, so that ⟨H⟩ = room × (1 − s)."""
        return self.top - levels

    def span(self, levels: np.ndarray) -> np.ndarray:
        """About twice the D of a transition near each level, as a measure of its width."""
        return np.full(len(levels), self.top)

    def ln_choices(self, levels: np.ndarray, matched: np.ndarray) -> np.ndarray:
        """The ln weight at each level of spins with so many candidates: ln binom(n, D)."""
        from scipy import special

        return np.asarray(-special.betaln(levels + 1, matched - levels + 1) - np.log(matched + 1))

    def ln_rung(self, levels: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """ln G(D + 1)/G(D), from the mean number of candidates without a bond, room × s."""
        return np.asarray(np.log(excess / (levels + 1)))

    def ln_ways(self, levels: np.ndarray) -> np.ndarray:
        """What ln G would gain from level 0 if s were 1: ln binom(Np, D)."""
        from scipy import special

        return -special.betaln(levels + 1, self.top - levels + 1) - math.log(self.top + 1)

    def beta_at(self, levels: np.ndarray, ln_share: np.ndarray) -> np.ndarray:
        """The β at which each level weighs as much as the next. The top has none."""
        return np.log1p((levels + 1) / (np.exp(ln_share) * self.room(levels)))

    def ln_weight(self, levels: np.ndarray, beta: float) -> np.ndarray:
        # In this form nothing cancels at the levels that matter, however large β is.
        return levels * _ln_bond_chance(beta) - beta * (self.top - levels)

    def slope(self, beta: float) -> float:
        return _ln_bond_chance(beta) + beta


@dataclass(frozen=True)
class MatchLevels:
    """A level is n, the number of edges between equal spins, and its count is g(Np − n)."""

    model: Potts
    beta_max = math.inf

    @property
    def top(self) -> int:
        return self.model.lattice.n_edges

    def ln_weight(self, levels: np.ndarray, beta: float) -> np.ndarray:
        return -beta * (self.top - levels)

    def slope(self, beta: float) -> float:
        return beta


def _ln_bond_chance(beta: float) -> float:
    """ln p, with p = 1 − e^(−β). Level D weighs p^D e^(−β (Np − D))."""
    return math.log(max(-math.expm1(-beta), 1e-300))
