"""Are the errors right? Runs with random settings, on random graphs that have exact answers.

    python benchmarks/calibration.py [--method METHOD] [--first N] [--count N] [--keep DIR]

A pull is (estimate − exact)/error, at 81 values of β from 0.001 to 10. The METHOD "weighted" is a
scan with a field or couplings, to β = 4. A case follows from its number alone, unless it is so
glassy that it meets its time limit. The exit status is 1 if a figure is out of its bounds.
"""

import argparse
import math
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import ROOT, Rows, print_table

import parallel_nesa as nesa
from parallel_nesa.sampling.machinery import launcher

sys.path.append(str(ROOT / "tests"))
from support import solvable

RMS_FROM = 0.8
RMS_TO = 1.25
LARGEST_PULL = 5.5
SHARE_THAT_MAY_WARN = 0.05
# Below this exact ⟨H⟩ a lattice is frozen. A run may then see no excitation at all, and its error
# is an upper bound. Such a β counts for the largest pull, but not for the rms.
_FROZEN = 0.1


@dataclass(frozen=True)
class Outcome:
    number: int
    family: str
    is_loosest: bool
    warns: bool
    pulls: np.ndarray  # column, β
    is_frozen: np.ndarray  # β


def run_case(method: str, folder: Path | None, number: int) -> Outcome:
    """With a folder, a run that is there already is analysed again."""
    case = solvable.random_case(method, number)
    path = folder and folder / f"{method}-{number}.h5"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nesa.NesaWarning)
        run = nesa.load(path) if path and path.exists() else case.run(output=path)
        exact = case.solvable.exact(case.betas)
        pulls = solvable.pulls(run, exact, case.betas)
    # Where a scan has warned that it cannot be trusted, its pulls do not count.
    is_trusted = case.betas <= run.diagnostics().get("trusted_beta", math.inf)
    pulls = pulls[:, is_trusted]
    is_frozen = exact[1, is_trusted] * run.model.lattice.n_sites < _FROZEN
    is_loosest = case.error == "loosest"
    return Outcome(number, case.family, is_loosest, bool(run.warnings()), pulls, is_frozen)


def summarise(name: str, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    pulls = np.hstack([one.pulls for one in outcomes])
    is_frozen = np.concatenate([one.is_frozen for one in outcomes])
    rms = np.sqrt(np.mean(pulls[:, ~is_frozen] ** 2, axis=1))
    worst = max(outcomes, key=lambda one: np.abs(one.pulls).max())
    largest = np.abs(pulls).max()
    return {
        "graphs": name,
        "runs": len(outcomes),
        **{f"rms, {column}": value for column, value in zip(solvable.COLUMNS, rms, strict=True)},
        "rms with frozen β": math.sqrt(np.mean(pulls**2)),
        "largest": largest,
        "in case": worst.number,
        "warn": sum(one.warns for one in outcomes),
        "ok": rms.min() >= RMS_FROM and rms.max() <= RMS_TO and largest <= LARGEST_PULL,
    }


def table(outcomes: Sequence[Outcome]) -> Rows:
    families = solvable.FAMILIES | solvable.WEIGHTED_FAMILIES
    groups = {name: [one for one in outcomes if one.family == name] for name in families}
    groups["loosest settings"] = [one for one in outcomes if one.is_loosest]
    rows = [summarise(name, group) for name, group in groups.items() if group]
    whole = summarise("all", outcomes)
    if outcomes[0].family in solvable.FAMILIES:  # glassy cases have to warn
        whole["ok"] &= whole["warn"] <= SHARE_THAT_MAY_WARN * len(outcomes)
    return [*rows, whole]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=["scan", "weighted", "nested"], default="scan")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--count", type=int, default=350)
    parser.add_argument("--keep", type=Path, help="a folder for the run files")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
    launcher.limit_threads()
    numbers = range(options.first, options.first + options.count)
    if options.method == "weighted":  # compiles now, and not within a case's time limit
        nesa.scan(nesa.Potts(nesa.lattice.square(3), 2, field=-np.eye(9, 2)), error=10)
    with ProcessPoolExecutor(options.jobs) as pool:
        rows = table(list(pool.map(partial(run_case, options.method, options.keep), numbers)))
    print_table(f"Pulls of {options.method}, cases {numbers[0]} to {numbers[-1]}", rows)
    return 0 if all(row["ok"] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
