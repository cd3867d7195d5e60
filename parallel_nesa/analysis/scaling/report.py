"""The findings as plain values, with the exact ones beside them. No fit sees those."""

import math

from parallel_nesa.model import exact
from parallel_nesa.model.potts import Potts
from parallel_nesa.tables.table import Facts, plain, with_errors

from .crossings import QUANTITIES, Crossings
from .findings import Findings
from .limits import Limit
from .size import BINDER_RATIO, XI_OVER_L

LIMITS = (
    "beta_c",
    "nu",
    "gamma_over_nu",
    XI_OVER_L,
    BINDER_RATIO,
    "latent_heat",
    "interface_tension",
)


def report(findings: Findings) -> Facts:
    sizes = findings.sizes
    model = sizes[0].model
    fits = dict(_fit(name, limit) for name, limit in findings.limits.items())
    values, errors = (
        {name: fits[name][part] if name in fits else None for name in LIMITS}
        for part in ("value", "error")
    )
    facts = {
        "lattice": model.lattice.name,
        "periodic": model.lattice.periodic,
        "q": model.q,
        "sizes": [size.side for size in sizes],
        "order": findings.order.name,
        "reason": findings.order.reason,
        **with_errors(values, errors),
        "fits": fits,
        "exact": exact_limits(model),
        "pairs": _pairs(findings.crossings),
        "coexistence": [{"size": one.side, **one.coexistence} for one in sizes if one.coexistence],
    }
    return dict(plain(facts))


def doubts(findings: Findings) -> list[str]:
    found = []
    if any(len(limit.points.values) == 1 for limit in findings.limits.values()):
        found.append(
            "there is only one crossing of neighbouring sizes, so the errors leave out the drift "
            "with the size, and may be far too small; add a size"
        )
    return found


def exact_limits(model: Potts) -> dict[str, float]:
    known = {} if model.critical_beta is None else {"beta_c": model.critical_beta}
    if len(model.lattice.shape) == 2 and model.q <= 4:
        known |= exact.critical_exponents(model.q)
    if model.lattice.name == "square" and model.q > 4:
        known["latent_heat"] = exact.baxter(model.q).latent_heat
        known["interface_tension"] = exact.interface_tension(model.q)
    return known


def _fit(name: str, limit: Limit) -> tuple[str, Facts]:
    value = limit.value
    slope = 1.0
    if name == "inverse_nu":
        name = "nu"
        value = 1 / value if value > 0 else math.nan
        slope = value**2
    return name, {
        "value": value,
        "error": slope * limit.error,
        "noise": slope * limit.noise,
        "drift": slope * limit.drift if len(limit.points.values) > 1 else None,
        "chi_squared": limit.chi_squared if limit.degrees_of_freedom else None,
        "degrees_of_freedom": limit.degrees_of_freedom,
        "smallest_size": limit.points.sides[limit.first],
    }


def _pairs(crossings: Crossings) -> list[Facts]:
    rows = []
    for crossing, *parts in zip(
        crossings.found, crossings.values.T, crossings.errors.T, strict=True
    ):
        values, errors = (dict(zip(QUANTITIES, part, strict=True)) for part in parts)
        values["nu"] = 1 / values.pop("inverse_nu")
        errors["nu"] = errors["inverse_nu"] * values["nu"] ** 2
        sides = {"small": crossing.small.side, "large": crossing.large.side}
        rows.append({**sides, "crossing": crossing.name, **with_errors(values, errors)})
    return rows
