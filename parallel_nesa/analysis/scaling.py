"""The transition against the size of the lattice, extrapolated to an infinite one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.model import exact
from parallel_nesa.model.potts import Potts
from parallel_nesa.tables.table import Facts

from .fitting import Line, fit_line, fit_power

# 1/ν by dimensions and q, where the transition is continuous. All others are of first order.
_INVERSE_NU = {(2, 2): 1.0, (2, 3): 6 / 5, (2, 4): 3 / 2, (3, 2): 1 / 0.63}


class BySize(NamedTuple):
    sides: np.ndarray
    values: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, sides: np.ndarray, found: Sequence[Facts], name: str) -> "BySize":
        values = np.array([one[name] for one in found])
        return cls(sides, values, np.array([one[f"{name}_err"] for one in found]))


class Extrapolation(NamedTuple):
    """A line in L^(−power)."""

    points: BySize
    power: float
    line: Line
    exact: float | None


class PowerLaw(NamedTuple):
    points: BySize
    line: Line  # of the logarithms


class Scaling(NamedTuple):
    peak_beta: Extrapolation
    peak_height: Extrapolation | PowerLaw  # over N at a first-order transition
    dip: Extrapolation | BySize | None  # the tension, or with open boundaries the barrier


def require_sizes_of_one_model(models: Sequence[Potts]) -> None:
    lattices = [model.lattice for model in models]
    kinds = {(model.lattice.name, model.lattice.periodic, model.q) for model in models}
    is_regular = all(one.shape and one.mask is None for one in lattices)
    is_regular &= all(model.is_plain for model in models)
    if len(kinds) > 1 or not is_regular or len({one.n_sites for one in lattices}) < 2:
        raise InputError(
            "the scaling plot is of one regular lattice and q, with no field or couplings; give "
            "two or more sizes of it"
        )


def scaling(models: Sequence[Potts], transitions: Sequence[Facts]) -> Scaling:
    model = models[0]
    dimensions = len(model.lattice.shape)
    sides = np.array([np.prod(one.lattice.shape) ** (1 / dimensions) for one in models])
    peaks = [one["heat_capacity_peak"] for one in transitions]
    if not all(peak and peak["beta_err"] for peak in peaks):
        raise InputError("a run has no peak of the heat capacity with an error; leave it out")
    betas = BySize.of(sides, peaks, "beta")
    heights = BySize.of(sides, peaks, "height")

    if (inverse_nu := _INVERSE_NU.get((dimensions, model.q))) is not None:
        growth = fit_power(sides, heights.values, heights.errors / heights.values)
        shift = _extrapolate(betas, inverse_nu, model.critical_beta)
        return Scaling(shift, PowerLaw(heights, growth), None)

    # At a first-order transition, open boundaries shift the peak by their share of the volume.
    power = dimensions if model.lattice.periodic else 1
    sites = np.array([one.lattice.n_sites for one in models])
    over_sites = BySize(sides, heights.values / sites, heights.errors / sites)
    known = exact.baxter(model.q) if model.lattice.is_square_torus else None
    limit = None if known is None else (known.beta * known.latent_heat / 2) ** 2
    return Scaling(
        _extrapolate(betas, power, model.critical_beta),
        _extrapolate(over_sites, power, limit),
        _dip(model, sides, transitions),
    )


def _dip(
    model: Potts, sides: np.ndarray, transitions: Sequence[Facts]
) -> Extrapolation | BySize | None:
    dips = [one["coexistence"] for one in transitions if one["coexistence"]]
    sides = sides[[one["coexistence"] is not None for one in transitions]]
    if len(set(sides)) < 2:
        return None
    if not model.lattice.periodic:
        return BySize.of(sides, dips, "barrier")
    known = exact.interface_tension(model.q) if model.lattice.is_square_torus else None
    power = len(model.lattice.shape) - 1
    return _extrapolate(BySize.of(sides, dips, "interface_tension"), power, known)


def _extrapolate(points: BySize, power: float, known: float | None) -> Extrapolation:
    line = fit_line(points.sides**-power, points.values, points.errors)
    return Extrapolation(points, power, line, known)
