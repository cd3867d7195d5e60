"""Results in words."""

import dataclasses
import html
import math
from typing import TYPE_CHECKING

from parallel_nesa.model.potts import Potts
from parallel_nesa.records.record import AnyRecord
from parallel_nesa.tables.notation import with_error
from parallel_nesa.tables.table import Facts

from .results import Results

if TYPE_CHECKING:
    from parallel_nesa.analysis.estimate import Closure

_OF_COEXISTENCE = {
    "equal_weight_beta": "equal weight β",
    "latent_heat": "latent heat per site",
    "interface_tension": "interface tension",
}


def facts_of(record: AnyRecord) -> Facts:
    goal = record.goal
    history = dataclasses.asdict(record.history)
    if not history["sweeps_by_rank"]:
        del history["sweeps_by_rank"]
    return {
        "method": record.settings.method,
        "complete": record.complete,
        "model": record.model.describe(),
        **dataclasses.asdict(record.settings),
        **({} if goal is None else {"error_wanted": goal.error, "error_betas": goal.betas}),
        **history,
        **record.facts(),
    }


def describe_run(results: Results, estimator: str | None) -> dict[str, str]:
    from parallel_nesa.analysis.transition import transition

    first = results.records[0]
    lines = {"model": first.model.label, "method": results.method.title}
    if not results.exist:
        return lines | {"progress": f"{first.history.progress:.1%}"}
    return lines | {
        "estimator": results.estimator(estimator),
        "closure": describe_closure(results.analysis.closure),
        "diagnostics": results.analysis.summary(),
        **describe_transition(
            first.model, transition(results.analysis, results.estimate(estimator))
        ),
    }


def describe_closure(closure: "Closure") -> str:
    if math.isnan(closure.value):
        return "none, since the scan stops short of zero temperature"
    if closure.error is None:
        return f"{closure.value:.2f}, with no error to judge it by"
    verdict = "ok" if closure.ok else "FAILED"
    return f"{with_error(closure.value, closure.error)}, should be 0: {verdict}"


def describe_transition(model: Potts, transition: Facts) -> dict[str, str]:
    lines = {}
    if model.critical_beta is not None:
        lines["critical β"] = f"{model.critical_beta:.6f} (exact, infinite lattice)"
    for name in ("heat_capacity_peak", "susceptibility_peak"):
        found = "none"
        if (peak := transition[name]) is not None:
            found = f"{_quantity(peak, 'height')} per site at β = {_quantity(peak, 'beta')}"
        lines[name.replace("_", " ")] = found
    for name, label in _OF_COEXISTENCE.items() if transition["coexistence"] else ():
        lines[label] = _quantity(transition["coexistence"], name)
    return lines


def as_html(lines: dict[str, str]) -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    rows = (
        cell("th", html.escape(name)) + cell("td", html.escape(text))
        for name, text in lines.items()
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _quantity(values: Facts, name: str) -> str:
    return with_error(values[name], values[f"{name}_err"])
