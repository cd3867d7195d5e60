"""Roots of smooth functions, found or else reported."""

from collections.abc import Callable

from scipy import optimize

from parallel_nesa.errors import NesaError


def find_root(value_and_slope: Callable[[float], tuple[float, float]], what: str) -> float:
    """Newton's method from 0."""
    found = optimize.root_scalar(value_and_slope, fprime=True, x0=0.0, xtol=1e-10, maxiter=100)
    if not found.converged:
        raise NesaError(f"{what} did not converge, as the run is too noisy; make a longer one")
    return float(found.root)
