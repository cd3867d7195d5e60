"""Statistical assertions. Each fails a sound result about once in 100,000 times."""

import numpy as np
from scipy import stats

from . import oracle

RARE = 1e-5


def assert_agrees(value, error, exact, *, at_most, replicas=32, exact_error=0.0):
    """A value is within its error of the exact one, and that error is small enough to matter."""
    value, error, exact = (np.asarray(one, dtype=float) for one in (value, error, exact))
    allowed = stats.t.isf(RARE / 2, replicas - 1) * np.hypot(error, exact_error) + 1e-9
    assert np.all(np.abs(value - exact) <= allowed), f"{value} ± {error} is not {exact}"
    assert np.all(error <= at_most), f"the error {error} is above {at_most}"


def assert_matches_enumeration(run, betas, estimator, replicas, relative, absolute):
    table = run.thermodynamics(betas, estimator=estimator)
    for at, beta in enumerate(betas):
        for name, exact in oracle.enumerated(run.model, beta).items():
            value = table[name][at]
            error = table[f"{name}_err"][at]
            bound = absolute + relative * abs(exact)
            assert_agrees(value, error, exact, at_most=bound, replicas=replicas)


def assert_follows(observed, probability):
    """Independent counts follow a law, by a χ² test that pools its rare outcomes."""
    observed = np.ravel(observed)
    probability = np.ravel(probability)
    assert not observed[probability == 0].any(), "an impossible outcome occurred"
    expected = observed.sum() * probability / probability.sum()
    common = expected >= 20
    rare = (expected < 20) & (expected > 0)
    assert expected[common].sum() > 0.5 * observed.sum(), "too few samples to test anything"
    if expected[rare].sum() >= 20:
        observed = np.append(observed[common], observed[rare].sum())
        expected = np.append(expected[common], expected[rare].sum())
    else:
        observed = observed[common]
        expected = expected[common]
    chi_squared = ((observed - expected) ** 2 / expected).sum()
    assert stats.chi2.sf(chi_squared, max(1, len(expected) - 1)) > RARE
