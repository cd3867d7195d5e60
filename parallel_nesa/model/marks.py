"""The ladder of a model with a field or unequal couplings, and the choice between the ladders."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parallel_nesa.errors import InputError, option

from .ladder import BondLadder
from .potts import Potts

# Real images have their best β between 1 and 2, and well beyond that they are glassy.
DEFAULT_BETA_MAX = 3.0
# The analysis works on some 8 √D values of D, for each of its variants.
_MOST_MARKS = 2**28
_MOST_MARKS_TO_CLOSE = 2**25
# By so much at most, ln Z is above its cold limit where a closed ladder ends.
_NOT_YET_FROZEN = 1e-7
# Standard deviations of D from its mean to the top. The weight beyond them is below 10⁻¹⁴.
_MARGIN = 8


@dataclass(frozen=True)
class MarkLadder:
    """A level D is a number of marks on the edges. With S = ΣJ − H and s = ⟨S⟩_D/ΣJ,

    G(D + 1)/G(D) = s(D) ΣJ/(D + 1),    Z(β) = exp(−β ΣJ) Σ G(D) β^D.

    D has no upper end. So the ladder either stops at a `beta_max`, or, if that is infinite, goes
    on until the model is frozen. Its methods are those of `BondLadder`.
    """

    model: Potts
    beta_max: float

    @property
    def is_closed(self) -> bool:
        return self.beta_max == math.inf

    @cached_property
    def last_beta(self) -> float:
        """That which the top is chosen for."""
        return _freezing_beta(self.model) if self.is_closed else self.beta_max

    @cached_property
    def top(self) -> int:
        mean = self.last_beta * self.model.total_coupling
        return math.ceil(mean + _MARGIN * math.sqrt(mean) + _MARGIN**2 / 2)

    @property
    def ln_g_hot(self) -> float:
        return self.model.ln_z_hot

    @property
    def ln_g_cold(self) -> float:
        return self.model.ln_z_cold + float(self.ln_ways(np.array(self.top)))

    @property
    def ln_share_hot(self) -> float:
        return self.model.ln_chance_of_a_match

    def room(self, levels: np.ndarray) -> np.ndarray:
        return np.full(np.shape(levels), float(self.model.total_coupling))

    def span(self, levels: np.ndarray) -> np.ndarray:
        return 2 * levels

    def ln_choices(self, levels: np.ndarray, matched: np.ndarray) -> np.ndarray:
        from scipy import special

        return np.asarray(special.xlogy(levels, matched) - special.gammaln(levels + 1))

    def ln_ways(self, levels: np.ndarray) -> np.ndarray:
        return self.ln_choices(levels, self.room(levels))

    def beta_at(self, levels: np.ndarray, ln_share: np.ndarray) -> np.ndarray:
        return np.asarray((levels + 1) / (np.exp(ln_share) * self.model.total_coupling))

    def ln_weight(self, levels: np.ndarray, beta: float) -> np.ndarray:
        return levels * self.slope(beta) - min(beta, self.last_beta) * self.model.total_coupling

    def slope(self, beta: float) -> float:
        if beta > self.beta_max:
            raise InputError(
                f"β = {beta:g} is beyond the {self.beta_max:g} at which this scan stops; "
                f"scan again with {option('beta_max', beta)}"
            )
        return math.log(max(min(beta, self.last_beta), 1e-300))


ScanLadder = BondLadder | MarkLadder


def ladder_of(model: Potts, beta_max: float | None) -> ScanLadder:
    return BondLadder(model) if model.is_plain else MarkLadder(model, beta_max or math.inf)


def choose_beta_max(model: Potts, given: float | None, betas: list[float]) -> float | None:
    """Where a scan is to stop, or None if it covers every β. It has to reach the `betas`."""
    if given is not None and not (isinstance(given, numbers.Real) and 0 < given < math.inf):
        raise InputError(f"{option('beta_max')} is {given!r}; give a positive number")
    if given is not None and max(betas, default=0) > given:
        raise InputError(f"β = {max(betas):g} is beyond {option('beta_max', given)}; raise that")
    if model.is_plain:
        return None
    if model.ln_chance_of_a_match == -math.inf:
        raise InputError("the field lets no two neighbours agree, so ln Z is linear in β; check it")
    may_close = given is None and model.field is None
    if may_close and MarkLadder(model, math.inf).top <= _MOST_MARKS_TO_CLOSE:
        return None
    beta_max = float(given or max(betas, default=0) or DEFAULT_BETA_MAX)
    if beta_max * model.total_coupling > _MOST_MARKS:
        most = float(f"{0.9 * _MOST_MARKS / model.total_coupling:.2g}")
        raise InputError(
            f"β × ΣJ is past the limit of {_MOST_MARKS:,}; give {option('beta_max', most)} or less"
        )
    return beta_max


def _freezing_beta(model: Potts) -> float:
    """Taking out edges only raises Z. So the strongest spanning forest bounds it from above."""
    from scipy import optimize, special
    from scipy.sparse import coo_array, csgraph

    ends = np.sort(model.lattice.edges, axis=1).T
    strength = coo_array((model.coupling_of_each_edge, ends), (model.lattice.n_sites,) * 2).tocsr()
    strength.eliminate_zeros()
    strength.data = 1 / strength.data
    forest = 1 / csgraph.minimum_spanning_tree(strength).data
    enough = math.log(_NOT_YET_FROZEN / (model.q - 1))
    highest = (math.log(len(forest)) - enough + 1) / forest.min()
    beta = optimize.brentq(lambda beta: special.logsumexp(-beta * forest) - enough, 0, highest)
    return float(f"{beta:.2g}")  # so that no change in a library moves the top of a stored scan
