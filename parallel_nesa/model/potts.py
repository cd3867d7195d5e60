"""The Potts model: Z(β) = Σ_spins exp(−βH + Σ_sites f), with H = Σ_edges J (1 − δ(s_i, s_j))."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parallel_nesa.errors import InputError, whole_number
from parallel_nesa.tables.table import Facts

from . import hot_end
from .lattice import Lattice
from .unit_cells import UNIT_CELLS
from .weights import checked_couplings, checked_field, warn_of_probabilities

MAX_COLOURS = 256


@dataclass(frozen=True, eq=False, repr=False)
class Potts:
    """The ferromagnetic q-state Potts model on a lattice.

    Parameters
    ----------
    lattice : Lattice
        From `lattice`, `read_mask`, `read_points` or `read_graph`.
    q : int
        The number of colours, from 2 to 256.
    couplings : array_like, optional
        J ≥ 0 for each row of `lattice.edges`. By default the graph's `weights`, or else 1.
    field : array_like, optional
        The ln weight of each colour at each site, which β does not multiply: N × q, or the shape
        of the mask with q added. −inf forbids a colour.
    """

    lattice: Lattice
    q: int
    couplings: np.ndarray | None = None
    field: np.ndarray | None = None

    def __post_init__(self) -> None:
        lattice = self.lattice
        if not isinstance(lattice, Lattice):
            raise InputError(f"{lattice!r} is no lattice; make one with lattice.square(32)")
        object.__setattr__(self, "q", whole_number("q", self.q, 2, MAX_COLOURS))
        couplings = lattice.weights if self.couplings is None else self.couplings
        if couplings is not None:
            object.__setattr__(self, "couplings", checked_couplings(lattice, couplings))
        if lattice.weights is not None:
            object.__setattr__(self, "lattice", replace(lattice, weights=None))
        if self.field is not None:
            field = checked_field(lattice, self.q, self.field)
            warn_of_probabilities(field)
            object.__setattr__(self, "field", field)

    def __repr__(self) -> str:
        given = "".join(f", {name}=…" for name in self._weighted_parts)
        return f"Potts(lattice={self.lattice!r}, q={self.q}{given})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Potts):
            return NotImplemented
        return (self.q, self.checksum) == (
            other.q,
            other.checksum,
        ) and self.lattice == other.lattice

    def __hash__(self) -> int:
        return hash((self.lattice, self.q))

    @cached_property
    def checksum(self) -> str:
        """Of the couplings and the field, however the edges are listed. Empty if it has neither."""
        digest = hashlib.sha256()
        if self.couplings is not None:
            digest.update(
                self.couplings[np.lexsort((self.couplings, *np.sort(self.lattice.edges).T))].data
            )
        if self.field is not None:
            digest.update(self.field.data)
        return "" if self.is_plain else digest.hexdigest()[:12]

    @property
    def is_plain(self) -> bool:
        """Whether all couplings are 1, and there is no field."""
        return not self._weighted_parts

    @property
    def without_disorder(self) -> "Potts":
        """The plain model on the same lattice."""
        return Potts(self.lattice, self.q)

    @property
    def _weighted_parts(self) -> list[str]:
        return [name for name in ("couplings", "field") if getattr(self, name) is not None]

    @property
    def coupling_of_each_edge(self) -> np.ndarray:
        """The `couplings`, or else ones."""
        return np.ones(self.lattice.n_edges) if self.couplings is None else self.couplings

    @cached_property
    def total_coupling(self) -> float:
        """Σ J, which is S + H."""
        return self.lattice.n_edges if self.couplings is None else float(self.couplings.sum())

    @cached_property
    def energies_of_a_flip(self) -> tuple[float, float]:
        """The least and the most that one spin can cost, if it costs anything."""
        if self.couplings is None:
            return 1, self.lattice.most_neighbours
        at_site = np.bincount(self.lattice.edges.ravel(), self.couplings.repeat(2))
        return self.couplings[self.couplings > 0].min(), at_site.max()

    @cached_property
    def ln_z_hot(self) -> float:
        """ln Z at β = 0, which is also ln G(0)."""
        if self.field is None:
            return self.lattice.n_sites * math.log(self.q)
        return float(np.logaddexp.reduce(self.field, axis=1).sum())

    @cached_property
    def ln_z_cold(self) -> float:
        """ln Z at β = ∞, where each connected piece has one colour."""
        if self.is_plain:
            return self.lattice.n_components * math.log(self.q)
        return float(np.logaddexp.reduce(self._field_of_pieces, axis=1).sum())

    @cached_property
    def ln_chance_of_a_match(self) -> float:
        """That of an edge at β = 0, on average by coupling."""
        if self.field is None:
            return -math.log(self.q)
        matches = hot_end.chances_of_a_match(self.field, *self.lattice.edges.T)
        with np.errstate(divide="ignore"):
            return float(np.log(matches @ self.coupling_of_each_edge / self.total_coupling))

    @cached_property
    def hot_variance(self) -> float:
        """That of H at β = 0."""
        if self.is_plain:
            return hot_end.variance_of_plain_energy(self.lattice, self.q)
        couplings = self.coupling_of_each_edge
        return hot_end.variance_of_energy(self.lattice, self.q, couplings, self.field)

    @property
    def hot_spins(self) -> np.ndarray:
        """The likeliest colour of each site by itself."""
        sites = self.lattice.n_sites
        return np.zeros(sites, dtype=int) if self.field is None else self.field.argmax(axis=1)

    @property
    def cold_spins(self) -> np.ndarray:
        """Each connected piece in its likeliest colour, as far as the field allows."""
        if self.field is None:
            return self.hot_spins
        colours = self._field_of_pieces.argmax(axis=1)[self._pieces]
        is_allowed = np.isfinite(self.field[np.arange(len(colours)), colours])
        return np.where(is_allowed, colours, self.hot_spins)

    @cached_property
    def _pieces(self) -> np.ndarray:
        """The number of each site's piece. An edge of coupling 0 joins none."""
        from scipy.sparse import coo_array, csgraph

        edges = self.lattice.edges[self.coupling_of_each_edge > 0]
        joined = coo_array((np.ones(len(edges)), edges.T), (self.lattice.n_sites,) * 2)
        return np.asarray(csgraph.connected_components(joined, directed=False)[1])

    @property
    def _field_of_pieces(self) -> np.ndarray:
        if self.field is None:
            return np.zeros((self._pieces.max() + 1, self.q))
        return np.column_stack([np.bincount(self._pieces, colour) for colour in self.field.T])

    @cached_property
    def favoured_colour(self) -> int | None:
        """If the field is the same at every site, the one colour that it favours most."""
        if self.field is None or (self.field != self.field[0]).any():
            return None
        best = np.flatnonzero(self.field[0] == self.field[0].max())
        return int(best[0]) if len(best) == 1 else None

    @property
    def ordered_phases(self) -> int | None:
        """How many coexist with the disordered one. Only the symmetry of the colours tells."""
        return self.q if self.field is None else None

    @property
    def lifetime_of_a_flip(self) -> int:
        """In sweeps: a lone flipped spin draws the colour around it once in so many."""
        return self.q

    @property
    def beta_past_every_peak(self) -> float:
        """Even a chain of spins has the peak of its heat capacity well below this."""
        return (math.log(self.q) + 5) / self.energies_of_a_flip[0]

    @property
    def hot_energy(self) -> int:
        """Of the plain model: the mean at β = 0, rounded down but above the ground state."""
        return max(1, self.lattice.n_edges * (self.q - 1) // self.q)

    @property
    def critical_beta(self) -> float | None:
        """The transition of the infinite lattice, where it is known exactly."""
        return critical_beta(self.lattice.name, self.q) if self.is_plain else None

    @property
    def label(self) -> str:
        parts = " and ".join(self._weighted_parts)
        return f"{self.lattice.label}, q={self.q}" + (
            f", {parts} {self.checksum[:6]}" if parts else ""
        )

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
            **dict.fromkeys(self._weighted_parts, True),
        }


def critical_beta(lattice: str, q: int) -> float | None:
    v = UNIT_CELLS[lattice].critical_v(q) if lattice in UNIT_CELLS else None
    return None if v is None else math.log1p(v)
