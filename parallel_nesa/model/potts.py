"""The Potts model H = Σ_edges (1 − δ(s_i, s_j))."""

import math
from dataclasses import dataclass

from parallel_nesa.errors import InputError, whole_number
from parallel_nesa.tables.table import Facts

from .lattice import Lattice
from .unit_cells import UNIT_CELLS

MAX_COLOURS = 256


@dataclass(frozen=True)
class Potts:
    """The ferromagnetic q-state Potts model on a lattice, with J = 1.

    Parameters
    ----------
    lattice : Lattice
        From `lattice`, `read_mask` or `read_graph`.
    q : int
        The number of colours, from 2 to 256.
    """

    lattice: Lattice
    q: int

    def __post_init__(self) -> None:
        if not isinstance(self.lattice, Lattice):
            raise InputError(f"{self.lattice!r} is no lattice; make one with lattice.square(32)")
        object.__setattr__(self, "q", whole_number("q", self.q, 2, MAX_COLOURS))

    @property
    def ln_z_hot(self) -> float:
        """ln Z at β = 0, which is also ln G(0)."""
        return self.lattice.n_sites * math.log(self.q)

    @property
    def ln_z_cold(self) -> float:
        """ln Z at β = ∞, which is also ln G(Np)."""
        return self.lattice.n_components * math.log(self.q)

    # What follows from the symmetry of the colours:

    @property
    def ln_chance_of_a_match(self) -> float:
        """That two sites of different clusters have one colour."""
        return -math.log(self.q)

    @property
    def ordered_phases(self) -> int:
        """How many coexist with the disordered one at a first-order transition."""
        return self.q

    @property
    def lifetime_of_a_flip(self) -> int:
        """In sweeps: a lone flipped spin draws the colour around it once in so many."""
        return self.q

    @property
    def beta_past_every_peak(self) -> float:
        """Even a chain of spins has the peak of its heat capacity well below this."""
        return math.log(self.q) + 5

    @property
    def hot_energy(self) -> int:
        """The mean energy at β = 0, rounded down but above the ground state."""
        return max(1, self.lattice.n_edges * (self.q - 1) // self.q)

    @property
    def critical_beta(self) -> float | None:
        """The transition of the infinite lattice, where it is known exactly."""
        return critical_beta(self.lattice.name, self.q)

    @property
    def label(self) -> str:
        return f"{self.lattice.label}, q={self.q}"

    def summary(self) -> str:
        """The label, with the numbers of sites and edges."""
        lattice = self.lattice
        pieces = f", {lattice.n_components:,} piece{'s' * (lattice.n_components > 1)}"
        is_regular = lattice.shape and lattice.mask is None
        size = f"{self.label}: {lattice.n_sites:,} sites, {lattice.n_edges:,} edges"
        return size if is_regular else size + pieces

    def describe(self) -> Facts:
        lattice = self.lattice
        return {
            "lattice": lattice.name,
            "shape": list(lattice.shape),
            "periodic": lattice.periodic,
            "sites": lattice.n_sites,
            "edges": lattice.n_edges,
            "q": self.q,
            "critical_beta": self.critical_beta,
        }


def critical_beta(lattice: str, q: int) -> float | None:
    v = UNIT_CELLS[lattice].critical_v(q) if lattice in UNIT_CELLS else None
    return None if v is None else math.log1p(v)
