"""The steps in their order: crossings, their limits, the order, and what applies to that."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .crossings import QUANTITIES, Crossings, measure_crossings
from .limits import Limit, Points, extrapolate
from .order import CONTINUOUS, FIRST, Order, decide_order
from .size import Size

_OF_FIRST_ORDER = ("beta_c", "latent_heat", "interface_tension")


@dataclass(frozen=True)
class Findings:
    sizes: Sequence[Size]
    crossings: Crossings
    invariant: str  # the one whose crossings give β_c and the exponents
    order: Order
    limits: dict[str, Limit]


def find_scaling(sizes: Sequence[Size]) -> Findings:
    """The sizes rise."""
    crossings = measure_crossings(sizes)
    invariant = min((size.invariants for size in sizes), key=len)[0]
    limits = _limits_of_crossings(crossings, sizes, invariant)
    order = decide_order(sizes, limits.get("inverse_nu"))
    if order.name != CONTINUOUS:
        # Equal weights find a weak first-order transition far better than crossings do.
        limits |= _limits_of_phases([size for size in sizes if size.coexistence])
        wanted = _OF_FIRST_ORDER if order.name == FIRST else ("beta_c",)
        limits = {name: limits[name] for name in wanted if name in limits}
    return Findings(sizes, crossings, invariant, order, limits)


def _limits_of_crossings(every: Crossings, sizes: Sequence[Size], name: str) -> dict[str, Limit]:
    """With corrections as 1/L. Pairs of neighbouring sizes hold all that the others know."""
    neighbours = set(itertools.pairwise(size.side for size in sizes))
    crossings = every.only(
        [one.name == name and (one.small.side, one.large.side) in neighbours for one in every.found]
    )
    if not crossings.found:
        return {}
    small, large = np.array([[one.small.side, one.large.side] for one in crossings.found]).T

    def limit(quantity: str, correction: np.ndarray) -> Limit:
        row = QUANTITIES.index(quantity)
        found = crossings.values[row], crossings.covariance[row]
        return extrapolate(Points(small, correction, *found, are_pairs=True))

    # R = R* + a (β − β_c) L^(1/ν) + b/L, for both sizes of a pair.
    apart = 1 / small - 1 / large
    of_an_exponent = apart / np.log(large / small)
    power = crossings.values[QUANTITIES.index("inverse_nu"), -1]
    of_beta = apart / (large**power - small**power)
    return {
        "beta_c": limit("beta", of_beta),
        "inverse_nu": limit("inverse_nu", of_an_exponent),
        "gamma_over_nu": limit("gamma_over_nu", of_an_exponent),
        name: limit("value", 1 / large + of_beta * large**power),
    }


def _limits_of_phases(sizes: Sequence[Size]) -> dict[str, Limit]:
    if len(sizes) < 2:
        return {}
    lattice = sizes[0].model.lattice
    dimensions = len(lattice.shape)
    sides = np.array([size.side for size in sizes])

    def limit(name: str, power: float) -> Limit:
        found = [size.coexistence for size in sizes if size.coexistence]
        values, errors = np.array([[one[name], one[f"{name}_err"]] for one in found]).T
        return extrapolate(Points(sides, 1 / sides**power, values, np.diag(errors**2)))

    if not lattice.periodic:  # its surface shifts everything, by its share of the volume
        return {"beta_c": limit("equal_weight_beta", 1), "latent_heat": limit("latent_heat", 1)}
    return {
        "beta_c": limit("equal_weight_beta", dimensions),
        "latent_heat": limit("latent_heat", dimensions - 1),
        "interface_tension": limit("interface_tension", dimensions - 1),
    }
