"""What is known exactly at β = 0, where each site draws its colour by itself."""

import numpy as np

from .lattice import Lattice


def _ln_chances(field: np.ndarray) -> np.ndarray:
    """By site and colour."""
    return np.asarray(field - np.logaddexp.reduce(field, axis=1, keepdims=True))


def chances_of_a_match(field: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each pair of sites."""
    return np.asarray(sum(np.exp(colour[one] + colour[other]) for colour in _ln_chances(field).T))


def variance_of_plain_energy(lattice: Lattice, q: int) -> float:
    """As `variance_of_energy`, but without its matrix, for which a plain scan has no room."""
    codes = lattice.edge_codes()
    repeats = np.unique(codes[1:][codes[1:] == codes[:-1]], return_counts=True)[1]
    squared_couplings = lattice.n_edges + repeats @ (repeats + 1)
    return float(squared_couplings) * (q - 1) / q**2


def variance_of_energy(
    lattice: Lattice, q: int, couplings: np.ndarray, field: np.ndarray | None
) -> float:
    """That of H. Edges are independent in pairs, unless they share a site that is in a field."""
    from scipy.sparse import coo_array

    # Edges between the same two sites act as one.
    merged = coo_array(
        (couplings, np.sort(lattice.edges, axis=1).T), (lattice.n_sites,) * 2
    ).tocsr()
    if field is None:
        return float(merged.data @ merged.data) * (q - 1) / q**2

    pairs = merged.tocoo()
    match = chances_of_a_match(field, pairs.row, pairs.col)
    of_each_edge = pairs.data**2 @ (match * (1 - match))

    # Given its own colour, the edges of a site are independent. So they covary through their means.
    chances = np.exp(_ln_chances(field))
    both_ways = merged + merged.T
    matched_by_colour = both_ways @ chances
    matched = np.sum(chances * matched_by_colour, axis=1, keepdims=True)
    of_all_means = np.sum(chances * (matched_by_colour - matched) ** 2)
    of_single_means = np.sum(chances * (both_ways.power(2) @ chances**2))
    of_single_means -= 2 * pairs.data**2 @ match**2
    return float(of_each_edge + of_all_means - of_single_means)
