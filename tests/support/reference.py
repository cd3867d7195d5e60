"""Exact and published values on the torus. The file names the source of each."""

import csv
from pathlib import Path

import numpy as np

from .checks import assert_agrees

DATA = Path(__file__).parent.parent / "data"


def reference_rows(lx, ly, q):
    with (DATA / "reference.csv").open() as stream:
        rows = [r for r in csv.DictReader(stream) if [*r.values()][:3] == [*map(str, (lx, ly, q))]]
    assert rows
    return rows


def assert_matches_reference(run, estimator, replicas, relative, absolute):
    """Every known value, each with an error of at most `absolute` plus `relative` of it."""
    rows = reference_rows(*run.model.lattice.shape, run.model.q)
    table = run.thermodynamics([row["beta"] for row in rows], estimator=estimator)
    value, error = (
        [table[row["quantity"] + suffix][at] for at, row in enumerate(rows)]
        for suffix in ("", "_err")
    )
    exact, known_to = (np.array([float(row[n]) for row in rows]) for n in ("value", "uncertainty"))
    bound = absolute + relative * np.abs(exact)
    assert_agrees(value, error, exact, at_most=bound, replicas=replicas, exact_error=known_to)
