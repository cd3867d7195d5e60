"""Extrapolation in the size, on numbers whose limit is known."""

import numpy as np
import pytest

from parallel_nesa.analysis.scaling.limits import Points, extrapolate

SIDES = np.array([8, 16, 32, 64, 128])


@pytest.mark.parametrize("power", [0.6, 1, 2, 4])
def test_the_error_covers_a_correction_with_another_power(power):
    limit = extrapolate(Points(SIDES, 1 / SIDES, 2 + SIDES ** -float(power), 1e-20 * np.eye(5)))
    assert abs(limit.value - 2) <= limit.error * 1.0001
    assert limit.error <= 16 * 128.0**-power
    assert limit.first == (0 if power == 1 else 3)


def test_noise_and_chi_squared_allow_for_correlated_points():
    covariance = 1e-4 * (np.eye(5) - 0.45 * (np.eye(5, k=1) + np.eye(5, k=-1)))
    draws = np.random.default_rng(1).multivariate_normal(2 + 1 / SIDES, covariance, 1000)
    limits = [extrapolate(Points(SIDES, 1 / SIDES, values, covariance)) for values in draws]
    whole = [limit for limit in limits if limit.first == 0]
    assert len(whole) == pytest.approx(995, abs=9)
    assert np.std([limit.value for limit in whole]) == pytest.approx(whole[0].noise, rel=0.1)
    assert np.mean([limit.chi_squared for limit in whole]) == pytest.approx(3, abs=0.35)
