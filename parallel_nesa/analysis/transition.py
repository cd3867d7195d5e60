"""The transition of one run: its peaks, and the coexistence of phases if there is one."""

from parallel_nesa.tables.table import Facts, plain

from .coexistence import measure_coexistence
from .estimate import Estimate
from .interface import AnyAnalysis
from .peaks import measure_peaks


def transition(analysis: AnyAnalysis, estimate: Estimate) -> Facts:
    peaks = measure_peaks(estimate)
    coexistence = None
    peak = peaks["heat_capacity_peak"]
    if peak is not None and estimate.best.model.ordered_phases is not None:
        density = analysis.density_for_coexistence
        coexistence = measure_coexistence(density, peak["beta"], estimate.best.model)
    return dict(plain({**peaks, "coexistence": coexistence}))
