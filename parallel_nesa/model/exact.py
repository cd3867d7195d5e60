"""Exact results for the square lattice.

The formulas are Kaufman's for the Ising torus, Onsager's and Yang's for its magnetisation, and
Baxter's for the first-order transition, with Borgs and Janke's for its interface tension.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parallel_nesa.errors import InputError, whole_number
from parallel_nesa.tables.table import Table

from . import potts


def critical_beta(q: int, lattice: str = "square") -> float:
    """The transition of an infinite lattice.

    Parameters
    ----------
    q : int
        The number of colours.
    lattice : str
        "square", "triangular", "honeycomb", or at q=2 "kagome".

    Returns
    -------
    float
        β at the transition.
    """
    beta = potts.critical_beta(lattice, whole_number("q", q, 2))
    if beta is None:
        raise InputError(f"no exact critical point is known for {lattice!r}; locate it with a run")
    return beta


def critical_exponents(q: int) -> dict[str, float]:
    """ν and γ/ν on any plane lattice for q ≤ 4, by den Nijs's and Nienhuis's formulas."""
    u = 2 / math.pi * math.acos(math.sqrt(q) / 2)
    magnetic = (3 - u) * (5 - u) / (4 * (2 - u))
    return {"nu": (2 - u) / (3 * (1 - u)), "gamma_over_nu": 2 * magnetic - 2}


def ising_torus(lx: int, ly: int, beta: ArrayLike) -> Table:
    """The thermodynamics of the finite square torus at q = 2.

    Parameters
    ----------
    lx, ly : int
        The sides.
    beta : array_like
        From 0.001 to 100.

    Returns
    -------
    Table
        `ln_z`, and `free_energy`, `energy`, `entropy` and `heat_capacity` per site.
    """
    lx, ly = (whole_number("the side L", side, 3) for side in (lx, ly))
    betas = np.atleast_1d(np.asarray(beta, dtype=float))
    if not ((betas >= 1e-3) & (betas <= 100)).all():
        raise InputError("the closed form loses its digits there; give β from 0.001 to 100")
    # Cauchy's formula gives the derivatives, on a circle that no zero of Z comes near.
    radius = np.minimum(betas / 4, 0.2 / max(lx, ly))[:, None]
    circle = np.exp(2j * np.pi * np.arange(24) / 24)
    values = np.array(
        [[_ln_z(lx, ly, at) for at in row] for row in betas[:, None] + radius * circle]
    )
    ln_z, slope, half_curvature = (np.fft.fft(values)[:, :3].real / 24 / radius ** np.arange(3)).T
    sites = lx * ly
    return Table(
        beta=betas,
        ln_z=ln_z,
        free_energy=-ln_z / (betas * sites),
        energy=-slope / sites,
        entropy=(ln_z - betas * slope) / sites,
        heat_capacity=2 * betas**2 * half_curvature / sites,
    )


def _ln_z(lx: int, ly: int, beta: complex) -> complex:
    """Kaufman's sum of four products, continued to complex β. The Ising coupling is β/2."""
    cosh = np.cosh(beta)
    sinh = np.sinh(beta)
    gamma = np.arccosh(cosh * cosh / sinh - np.cos(np.pi * np.arange(2 * lx) / lx) + 0j)
    gamma[0] = beta + np.log(np.tanh(beta / 2))  # changes sign at the transition
    total = 0j
    scale = None
    for modes in (gamma[1::2], gamma[::2]):
        sign = np.where(modes.real < 0, -1, 1)
        half = sign * modes * ly / 2
        scale = half.sum() if scale is None else scale
        rest = np.exp(-2 * half)
        total += np.exp(half.sum() - scale) * (np.prod(1 + rest) + np.prod(sign * (1 - rest)))
    return complex(lx * ly * (np.log(2 * sinh) / 2 - beta) + scale + np.log(total / 2))


def onsager_magnetization(beta: ArrayLike) -> np.ndarray:
    """The spontaneous magnetisation of the infinite lattice at q = 2.

    Parameters
    ----------
    beta : array_like
        The inverse temperatures.

    Returns
    -------
    ndarray
        The magnetisation per site.
    """
    sinh = np.sinh(np.clip(np.asarray(beta, dtype=float), 0, 100))
    return np.asarray((1 - np.maximum(sinh, 1) ** -4) ** 0.125)


class FirstOrder(NamedTuple):
    """The infinite square lattice at its transition, per site."""

    beta: float
    ln_z: float
    free_energy: float
    ordered_energy: float
    disordered_energy: float
    latent_heat: float


def baxter(q: int) -> FirstOrder:
    """Baxter's values at the first-order transition of q > 4.

    Parameters
    ----------
    q : int
        At least 5.

    Returns
    -------
    FirstOrder
        `beta`, and per site `ln_z`, `free_energy`, the two phases' energies and `latent_heat`.
    """
    q = whole_number("q", q, 5)
    beta = critical_beta(q)
    theta = math.acosh(math.sqrt(q) / 2)
    n = np.arange(1, math.ceil(40 / theta))
    series = float(np.sum(np.exp(-n * theta) * np.tanh(n * theta) / n))
    ln_z = math.log(q) / 2 + theta + 2 * series - 2 * beta
    mean = 1 - 1 / math.sqrt(q)
    latent = 2 * (2 - mean) * math.tanh(theta / 2) * float(np.prod(np.tanh(n * theta) ** 2))
    return FirstOrder(beta, ln_z, -ln_z / beta, mean - latent / 2, mean + latent / 2, latent)


def interface_tension(q: int) -> float:
    """The free energy of a wall between order and disorder, per bond length and over kT.

    Parameters
    ----------
    q : int
        At least 5.

    Returns
    -------
    float
        What `Run.transition`'s `interface_tension` tends to on the square torus.
    """
    root = math.sqrt(whole_number("q", q, 5))
    v = math.log((math.sqrt(root + 2) + math.sqrt(root - 2)) / 2)
    # Beyond an argument of 40, the terms are below rounding.
    arguments = (np.arange(1 + int(80 * v / math.pi**2)) + 0.5) * math.pi**2 / (2 * v)
    w = 1 / (math.sqrt(2) * np.cosh(arguments))
    return float(2 * np.sum(np.log((1 + w) / (1 - w))))
