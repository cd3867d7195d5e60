"""The tables and the scratch space of `grid_spin_move`, and how they are laid out.

A *word* is 64 cells in a row: 64 bits of a mask, or 64 bytes of spins, each in a *lane* of a
vector. A *direction* is one of a site's neighbours: backwards and forwards along each bond.
"""

from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pack, unpack, words_for

from .grid import Grid

LANES = 64

# A site's neighbour in one direction is at the usual distance, or else across the boundary.
USUAL, WRAPPED, DISTANCES_OF_A_DIRECTION = range(3)
# Which sites of a word have a neighbour in one direction, and for which of them it wraps.
HAS_NEIGHBOUR, WRAPS, MASKS_OF_A_DIRECTION = range(3)
# What is known of each site of a word while it is moved.
BIASED, LEAVING, ACCEPTED, TIED, FLAGS_OF_A_WORD = range(5)

# The chance of a move is looked up by its kind, and then by its gain in n.
JOIN, LEAVE, KINDS = range(3)
# The processor looks up within each quarter of a vector, so a table has 16 entries, four times.
ENTRIES = 16


class GridMove(NamedTuple):
    cells: int
    words: int
    halo: int  # how many spins are copied beyond each end, so that the last axis needs no wrap
    room: int  # the bytes that an array of spins needs on both sides
    sets: np.ndarray  # set, word: sites that do not touch each other
    distances: np.ndarray  # direction, USUAL or WRAPPED
    masks: np.ndarray  # word, direction, HAS_NEIGHBOUR or WRAPS
    random_words: np.ndarray  # a byte a cell for the new colour, then a byte a cell for the test
    random_bytes: np.ndarray  # the same memory
    other_spins: np.ndarray
    weights: np.ndarray  # W(n) e^(−βn) over the window, with a zero on each side
    limits: np.ndarray  # kind, entry: the first byte of the chance
    remainders: np.ndarray  # kind, entry: the rest of it
    gains: np.ndarray  # cell: the change in n, plus the number of directions, so never negative
    flags: np.ndarray  # word, flag
    tied_words: np.ndarray


def make_grid_move(grid: Grid, box: np.ndarray, periodic: bool, edges: int) -> GridMove:
    distances, masks = _neighbour_tables(grid)
    reach = int(np.abs(distances).max())
    room = LANES * (words_for(reach) + 1)
    padded_cells = LANES * grid.words
    random_bytes = np.zeros(2 * padded_cells, dtype=np.uint8)
    return GridMove(
        cells=grid.cells,
        words=grid.words,
        halo=reach if periodic else 0,
        room=room,
        sets=_independent_sets(box, grid.bond_planes > box.ndim, periodic),
        distances=distances,
        masks=masks,
        random_words=random_bytes.view(np.int64),
        random_bytes=random_bytes,
        other_spins=np.zeros(padded_cells + 2 * room, dtype=np.uint8),
        weights=np.zeros(edges + 3),
        limits=np.zeros((KINDS, LANES), dtype=np.uint8),
        remainders=np.zeros((KINDS, ENTRIES)),
        gains=np.zeros(padded_cells, dtype=np.uint8),
        flags=np.zeros((grid.words, FLAGS_OF_A_WORD), dtype=np.int64),
        tied_words=np.zeros(grid.words + 1, dtype=np.int64),
    )


def _neighbour_tables(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The `distances` and the `masks`, from the grid's links, which only point backwards."""
    directions = 2 * grid.bond_planes
    distances = np.zeros((directions, DISTANCES_OF_A_DIRECTION), dtype=np.int64)
    masks = np.zeros((grid.words, directions, MASKS_OF_A_DIRECTION), dtype=np.int64)
    for link, backwards in zip(grid.links, grid.masks, strict=True):
        plane = int(link["plane"])
        distance = int(link["distance"])
        usual = int(grid.links[plane]["distance"])
        # Thanks to the halo, a distance counts only modulo the number of cells.
        half = grid.cells // 2
        nearest = usual + (distance - usual + half) % grid.cells - half
        forwards = pack(np.roll(unpack(backwards), -distance))
        for direction, sites, sign in ((2 * plane, backwards, -1), (2 * plane + 1, forwards, 1)):
            masks[:, direction, HAS_NEIGHBOUR] |= sites
            if nearest == usual:
                distances[direction, USUAL] = sign * nearest
            else:
                distances[direction, WRAPPED] = sign * nearest
                masks[:, direction, WRAPS] |= sites
    return distances, masks


def _independent_sets(box: np.ndarray, has_diagonals: bool, periodic: bool) -> np.ndarray:
    """A checkerboard, or a finer pattern where there are diagonals or a ring of odd length."""
    label = np.zeros(box.shape, dtype=np.int8)
    for axis, side in enumerate(box.shape):
        along = np.arange(side, dtype=np.int8) % 2
        if periodic and side % 2:
            along[-1] = 2  # it touches both a 0 and a 1
        if has_diagonals:
            label *= 3  # then each axis is a digit of its own
        label += along.reshape(-1, *[1] * (box.ndim - 1 - axis))
    if not has_diagonals:
        label %= 3 if periodic and any(side % 2 for side in box.shape) else 2
    sets = [pack((box & (label == one)).ravel()) for one in np.unique(label)]
    return np.array(sets, dtype=np.int64)
