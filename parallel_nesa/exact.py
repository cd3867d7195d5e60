"""Exact results for the square lattice, with H = Σ (1 − δ), to check and to draw beside a run."""

from .model.exact import (
    FirstOrder,
    baxter,
    critical_beta,
    interface_tension,
    ising_torus,
    onsager_magnetization,
)

__all__ = [
    "FirstOrder",
    "baxter",
    "critical_beta",
    "interface_tension",
    "ising_torus",
    "onsager_magnetization",
]
