"""Lines, planes and powers through points with errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Line(NamedTuple):
    slope: float
    slope_err: float
    intercept: float
    intercept_err: float


def fit_line(x: ArrayLike, y: ArrayLike, errors: ArrayLike) -> Line:
    """Weighted least squares. Where the points scatter beyond their errors, so do the results."""
    x = np.asarray(x, dtype=float)
    y = np.asarray(y, dtype=float)
    weights = 1 / np.broadcast_to(np.asarray(errors, dtype=float), y.shape)
    coefficients, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
    misfit = np.sum((weights * (y - np.polyval(coefficients, x))) ** 2) / max(1, len(x) - 2)
    slope_err, intercept_err = np.sqrt(np.diag(covariance) * max(1.0, misfit))
    return Line(coefficients[0], slope_err, coefficients[1], intercept_err)


def fit_power(x: ArrayLike, y: ArrayLike, relative_errors: ArrayLike) -> Line:
    """y = e^intercept · x^slope."""
    return fit_line(np.log(np.asarray(x)), np.log(np.asarray(y)), relative_errors)


def fit_power_unweighted(x: np.ndarray, y: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """The exponent of y = a·x^b by plain least squares on y, and its error from `errors`."""
    from scipy.optimize import least_squares

    start = fit_power(x, y, errors / y)
    a, b = least_squares(lambda p: p[0] * x ** p[1] - y, (np.exp(start.intercept), start.slope)).x
    response = np.linalg.pinv(np.column_stack([x**b, a * x**b * np.log(x)]))[1]
    return float(b), float(np.linalg.norm(response * errors))


def fit_plane(x: np.ndarray, y: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
    """The slope of y along each row of x, and its error, for points of one common error."""
    design = np.column_stack([*x, np.ones(len(y))])
    coefficients = np.linalg.lstsq(design, y, rcond=None)[0]
    variance = max(error**2, np.sum((y - design @ coefficients) ** 2) / (len(y) - len(x) - 1))
    return coefficients[:-1], np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))[:-1]
