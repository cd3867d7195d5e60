"""The exact solvers for large graphs, against enumeration on small ones."""

import numpy as np
import pytest

from support import oracle, solvable

BETAS = np.array([1e-3, 0.3, 1.2, 6])


@pytest.mark.parametrize("family", solvable.FAMILIES)
def test_each_family_is_solved_exactly(family):
    cases = (solvable.draw(family, np.random.default_rng(seed), 12, 36) for seed in range(60))
    small = [case for case in cases if case.model.ln_z_hot < 13][:5]
    assert len(small) == 5
    for case in small:
        rows = [oracle.enumerated(case.model, beta) for beta in BETAS]
        enumerated = np.array([[row[name] for row in rows] for name in solvable.COLUMNS])
        assert case.exact(BETAS) == pytest.approx(enumerated, rel=2e-5, abs=2e-8)
