"""A lattice whose sites are cells of an array, laid out so that 64 of them are treated at once.

Cell i = x + width·(y + height·z) is bit i of a plane of words. A bond set has a plane for each
bond of the unit cell, in which bit i joins cell i to its neighbour one such bond *back*: first the
left neighbour, then the one above. Open boundaries and masks only leave bits unused.
"""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives.bits import pack, pointer, words_for
from parallel_nesa.kernels.primitives.compiler import Buffer, inline

# The rows of `Grid.planes`. From UP on, each further bond of the unit cell has one.
SITES, GIANT, STARTS, RUNS_BEFORE, LEFT, UP = range(6)

# The edges of one plane whose ends are `distance` cells apart, as a row of `Grid.masks`. Each plane
# has one link for its inner edges, in the order of the planes; those that wrap around follow.
LINK = np.dtype([(name, "i8") for name in ("plane", "distance", "first_word", "end_word")])


class Grid(NamedTuple):
    cells: int
    words: int
    bond_planes: int
    padding: int  # zero words on both sides of a plane, so that shifts by a bond need no tests
    planes: np.ndarray
    links: np.ndarray
    masks: np.ndarray
    colours: np.ndarray  # scratch: of each run, with room for a vector beyond the last


def make_grid(box: np.ndarray, offsets: list[tuple[int, ...]], periodic: bool) -> Grid:
    """`box` says which cells are sites, with x along its last axis. `offsets` have x first."""
    cell = np.arange(box.size, dtype=np.int32).reshape(box.shape)
    axes = tuple(range(box.ndim))
    strides = [math.prod(box.shape[::-1][:axis]) for axis in axes]
    inner = []
    wrapping = []
    for plane, offset in enumerate(offsets):
        distance = (cell - np.roll(cell, offset[::-1], axes)).ravel()
        joined = (box & np.roll(box, offset[::-1], axes)).ravel()
        plain = int(np.dot(offset, strides))
        inner.append((plane, plain, pack(joined & (distance == plain))))
        for other in np.unique(distance[distance != plain]) if periodic else ():
            wrapping.append((plane, other, pack(joined & (distance == other))))
    words = words_for(box.size)
    padding = max((link[1] for link in inner), default=0) // 64 + 2
    planes = np.zeros((LEFT + max(2, len(offsets)), words + 2 * padding), dtype=np.int64)
    planes[SITES, padding:-padding] = pack(box.ravel())
    every = inner + wrapping
    links = np.array([(plane, far, *_used_words(mask)) for plane, far, mask in every], dtype=LINK)
    masks = np.array([mask for _, _, mask in every], dtype=np.int64).reshape(len(every), words)
    colours = np.zeros(np.count_nonzero(box) + 32, dtype=np.uint8)
    return Grid(box.size, words, len(offsets), padding, planes, links, masks, colours)


def all_grid_edges(grid: Grid) -> np.ndarray:
    """The full bond set."""
    edges = np.zeros((grid.bond_planes, grid.words), dtype=np.int64)
    np.bitwise_or.at(edges, grid.links["plane"], grid.masks)
    return edges.ravel()


def _used_words(mask: np.ndarray) -> tuple[int, int]:
    used = np.flatnonzero(mask)
    return (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 0)


@inline
def plane_of(grid: Grid, row: int) -> Buffer:
    return pointer(grid.planes, row * grid.planes.shape[1] + grid.padding)


@inline
def mask_of(grid: Grid, link: int) -> Buffer:
    return pointer(grid.masks, link * grid.words)
