"""Finite-size scaling of runs of several sizes."""

import shutil
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from parallel_nesa.errors import InputError, option, warn
from parallel_nesa.model.sizes import require_sizes_of_one_model, side_of
from parallel_nesa.tables.layout import text_blocks
from parallel_nesa.tables.table import Facts, Table

from .loading import as_runs, pool
from .results import Results
from .run import Run

if TYPE_CHECKING:
    from parallel_nesa.analysis.scaling.findings import Findings

_WIDEST_TEXT = 100


class Scaling(dict[str, Any]):
    """A dict as `nesa scaling --format json` prints it. It prints as tables.

    `order` is "continuous", "first" or "undecided", for the `reason` given. `beta_c`, `nu`,
    `gamma_over_nu`, `xi_over_l`, `binder_ratio`, `latent_heat` and `interface_tension` have `_err`
    twins, and are None where they do not apply. `fits` has their χ² and the parts of their errors,
    and `exact` what is known of them. `pairs` lists the crossings, and `coexistence` each size that
    has two phases. `warnings` says what is doubtful.
    """

    findings: "Findings"

    def __repr__(self) -> str:
        return self.as_text(shutil.get_terminal_size((_WIDEST_TEXT, 0)).columns)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def as_text(self, width: int) -> str:
        """The tables, in blocks that fit the width."""
        kind = "" if self["periodic"] else "open "
        sides = ", ".join(map(str, self["sizes"]))
        blocks = [f"{kind}{self['lattice']}, q={self['q']}, L = {sides}"]
        for rows in (self["pairs"], self["coexistence"], self._limits()):
            blocks += text_blocks(_as_table(rows), width) if rows else []
        order = f"order: {self['order']}, as {self['reason']}"
        return "\n\n".join([*blocks, textwrap.fill(order, min(width, _WIDEST_TEXT))])

    def _limits(self) -> list[Facts]:
        return [
            {
                "limit": name,
                "value": fit["value"],
                "value_err": fit["error"],
                "exact": self["exact"].get(name),
                "noise": f"{fit['noise']:.2g}",
                "drift": "?" if fit["drift"] is None else f"{fit['drift']:.2g}",
                "chi2/dof": f"{fit['chi_squared'] or 0:.1f}/{fit['degrees_of_freedom']}",
                "from_L": fit["smallest_size"],
            }
            for name, fit in self["fits"].items()
            if fit["value"] is not None
        ]


def scaling(runs: Iterable[Run], estimator: str | None = None) -> Scaling:
    """The transition of the infinite lattice: its order, β_c, and its exponents or latent heat.

    Parameters
    ----------
    runs : iterable of Run
        Of three or more sizes of one regular lattice and q. Runs of one size are pooled. Any
        method will do, but those of `scan_sizes` tell most.
    estimator : str, optional
        For those runs that have a choice, one of `Run.estimators`.

    Returns
    -------
    Scaling
    """
    from parallel_nesa.analysis.scaling.findings import find_scaling
    from parallel_nesa.analysis.scaling.report import doubts, report
    from parallel_nesa.analysis.scaling.size import Size

    runs = as_runs(runs)
    require_sizes_of_one_model([run.model for run in runs])
    sizes = []
    warnings = []
    for side in sorted({side_of(run.model.lattice) for run in runs}):
        same = [run for run in runs if side_of(run.model.lattice) == side]
        results = Results(pool(same).records, same[0].source if len(same) == 1 else None)
        has_choice = len(results.method.estimators) > 1
        estimate = results.analysis.estimate(results.estimator(estimator if has_choice else None))
        if not estimate.variants:
            raise InputError(
                f"the run of L = {side} has no errors; make it with {option('replicas', 16)}"
            )
        sizes.append(Size(results.analysis, estimate))
        warnings += [f"L = {side}: {message}" for message in results.warnings()]

    findings = find_scaling(sizes)
    found = Scaling(report(findings), warnings=warnings + doubts(findings))
    found.findings = findings
    for message in found["warnings"]:
        warn(message)
    return found


def _as_table(rows: list[Facts]) -> Table:
    return Table(
        {
            name: np.array([np.nan if row[name] is None else row[name] for row in rows])
            for name in rows[0]
        }
    )
