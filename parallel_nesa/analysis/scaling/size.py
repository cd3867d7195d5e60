"""One size of the model, and the quantities that do not change with it at a critical point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parallel_nesa.analysis.coexistence import measure_coexistence
from parallel_nesa.analysis.estimate import Estimate
from parallel_nesa.analysis.interface import AnyAnalysis
from parallel_nesa.analysis.peaks import transition_and_width
from parallel_nesa.model.observables import (
    CORRELATION_LENGTH,
    Ensemble,
    column_named,
    columns_for,
)
from parallel_nesa.model.potts import Potts
from parallel_nesa.model.sizes import side_of

XI_OVER_L = "xi_over_l"
BINDER_RATIO = "binder_ratio"


@dataclass(frozen=True)
class Size:
    analysis: AnyAnalysis
    estimate: Estimate

    @property
    def model(self) -> Potts:
        return self.estimate.best.model

    @property
    def side(self) -> int:
        return side_of(self.model.lattice)

    @property
    def invariants(self) -> tuple[str, ...]:
        """Those that it has, the better one first."""
        columns = columns_for(self.model, len(self.estimate.best.means))
        return (XI_OVER_L, BINDER_RATIO) if CORRELATION_LENGTH in columns else (BINDER_RATIO,)

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The β of the heat capacity's peak, and its width. NaN if there is none."""
        return transition_and_width(self.estimate.best)

    @cached_property
    def coexistence(self) -> dict[str, float] | None:
        if np.isnan(self.peak[0]):
            return None
        return measure_coexistence(self.analysis.density_for_coexistence, self.peak[0], self.model)


def invariant(name: str, at: Ensemble) -> np.ndarray:
    if name == BINDER_RATIO:
        return column_named(name).value(at)
    cell = at.lattice.unit_cell
    assert cell is not None
    return CORRELATION_LENGTH.value(at) / (cell.side * side_of(at.lattice))


def susceptibility(at: Ensemble) -> np.ndarray:
    """χ(0), with nothing subtracted."""
    return np.asarray(at.sites * at["m2"])
