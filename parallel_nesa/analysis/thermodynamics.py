"""Tables over β, with their errors."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.model.observables import (
    STATISTIC_COLUMNS,
    Column,
    Flip,
    columns_for,
    columns_of,
    temperatures_of,
)
from parallel_nesa.tables.table import Table, with_errors

from .estimate import Estimate
from .spectrum import Spectrum


def measure_columns(
    estimate: Estimate, betas: np.ndarray, columns: Sequence[Column]
) -> dict[str, np.ndarray]:
    values, errors = estimate.measure(lambda one: columns_of(one.ensemble(betas), columns))
    if estimate.unseen is not None:
        flip = _unseen_flip(estimate, estimate.unseen, betas)
        errors = np.hypot(errors, [column.least_error(flip) for column in columns])
    return _named(columns, values, errors)


def thermodynamics(estimate: Estimate, betas: np.ndarray) -> Table:
    columns = columns_for(estimate.best.model, len(estimate.best.means))
    found = measure_columns(estimate, betas, columns)
    return Table(beta=betas, temperature=temperatures_of(betas), **found)


def statistic(estimate: Estimate, betas: np.ndarray) -> Table:
    return Table(beta=betas, **measure_columns(estimate, betas, STATISTIC_COLUMNS))


def derive(
    estimate: Estimate, betas: np.ndarray, function: Callable[[Table], ArrayLike]
) -> tuple[np.ndarray, np.ndarray]:
    """Any function of the table over β, and its error."""
    columns = columns_for(estimate.best.model, len(estimate.best.means))

    def table_of(spectrum: Spectrum) -> Table:
        at = spectrum.ensemble(betas)
        values = {column.name: column.value(at) for column in columns}
        return Table(beta=betas.copy(), temperature=at.temperature, **values)

    def applied(table: Table) -> np.ndarray:
        return np.array(function(table), dtype=float)

    value, error = estimate.measure(lambda one: applied(table_of(one)))
    if estimate.unseen is not None:
        flip = _unseen_flip(estimate, estimate.unseen, betas)
        for column in columns:
            moved = table_of(estimate.best)
            moved[column.name] = moved[column.name] + np.nan_to_num(column.least_error(flip))
            error = np.hypot(error, applied(moved) - value)
    return value[()], np.asarray(error)[()]


def as_table(
    betas: np.ndarray, columns: Sequence[Column], values: np.ndarray, errors: np.ndarray
) -> Table:
    return Table(beta=betas, temperature=temperatures_of(betas), **_named(columns, values, errors))


def _named(
    columns: Sequence[Column], values: np.ndarray, errors: np.ndarray
) -> dict[str, np.ndarray]:
    names = [column.name for column in columns]
    return with_errors(*(dict(zip(names, rows, strict=True)) for rows in (values, errors)))


def _unseen_flip(estimate: Estimate, unseen: np.ndarray, betas: np.ndarray) -> Flip:
    """What one flipped spin, had it been seen once, would change.

    When it is very cold no replica sees any, and their perfect agreement is no error of 0.
    """
    lattice = estimate.best.model.lattice
    counts = estimate.best.counts
    sites = lattice.n_sites
    gap = lattice.mean_neighbours
    share, ln_z = np.empty((2, len(betas)))
    for column, beta in enumerate(betas.tolist()):
        _, window, probability = estimate.best.distribution(beta)
        share[column] = (probability * unseen[window]).max()
        # It would also lower one ratio of the ladder, and so lift all the levels below that.
        below = np.cumsum(probability)
        lift = gap / np.maximum(lattice.n_edges - counts.levels(window), gap)
        ln_z[column] = (np.minimum(below, 1 - below) * lift * unseen[window]).max()
    return Flip(share, betas, sites, energy=gap, m=2 / sites, ln_z=ln_z)
