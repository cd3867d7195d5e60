"""The move of `spin_move` on a grid, for all sites of a word that do not touch each other.

Each site is accepted or not under a weight e^(βn), which is local. The word's changes together are
then accepted under W(n) e^(−βn), which makes the move exact. β must not depend on the spins, yet
has to be near the slope of ln W. So the axis of n is cut into windows at random places; a pass
stays within its window, and takes β from the middle of it.
"""

import math
from typing import NamedTuple

import numpy as np

from parallel_nesa.kernels.primitives import lanes
from parallel_nesa.kernels.primitives.bits import (
    lowest_position,
    pack,
    pointer,
    popcount,
    unpack,
    without_lowest,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.streams import advance, random_below, random_fraction

from .grid import Grid

MOST_NEIGHBOURS = 8  # the chances of more would not fit a table of 16
# A window's width, in units of 1/√(curvature of ln W). Walls and a wrong β then reject alike.
_WINDOW = 2.8
_JOIN, _LEAVE = 0, 1

# Those sites of a word that have a neighbour `distance` cells further on, in one direction.
TERM = np.dtype([("distance", "i4"), ("direction", "i4"), ("mask", "i8")])


class GridMove(NamedTuple):
    directions: int
    sets: np.ndarray  # set, word: sites that do not touch each other
    terms: np.ndarray
    first_term: np.ndarray  # word
    random_words: np.ndarray  # a byte a cell for the new colour, then a byte a cell for the test
    random_bytes: np.ndarray  # the same memory
    other_spins: np.ndarray
    weights: np.ndarray  # W(n) e^(−βn) over the window, with a zero on each side
    limits: np.ndarray  # join or leave, gain: the first byte of the chance, as a `lanes` table
    remainders: np.ndarray  # likewise, the rest of it
    scratch: np.ndarray


def make_grid_move(grid: Grid, box: np.ndarray, periodic: bool, edges: int) -> GridMove:
    words, terms = [np.empty(0, dtype=int)], [np.empty(0, dtype=TERM)]
    for link, mask in zip(grid.links, grid.masks, strict=True):
        mirrored = pack(np.roll(unpack(mask), -link["distance"]))
        for side, (sign, sites) in enumerate(((-1, mask), (1, mirrored))):
            words.append(np.flatnonzero(sites))
            terms.append(term := np.empty(len(words[-1]), dtype=TERM))
            term["distance"], term["direction"] = sign * link["distance"], 2 * link["plane"] + side
            term["mask"] = sites[words[-1]]
    word = np.concatenate(words)
    random_words = np.zeros(16 * grid.words, dtype=np.int64)
    return GridMove(
        directions=2 * grid.bond_planes,
        sets=_independent_sets(box, grid.bond_planes > box.ndim, periodic),
        terms=np.concatenate(terms)[np.argsort(word, kind="stable")],
        first_term=np.searchsorted(np.sort(word), np.arange(grid.words + 1)),
        random_words=random_words,
        random_bytes=random_words.view(np.uint8),
        other_spins=np.zeros(64 * grid.words + 128, dtype=np.uint8),
        weights=np.zeros(edges + 3),
        limits=np.zeros((2, 64), dtype=np.uint8),
        remainders=np.zeros((2, 16)),
        scratch=np.zeros(64, dtype=np.uint8),
    )


def _independent_sets(box: np.ndarray, has_diagonals: bool, periodic: bool) -> np.ndarray:
    """A checkerboard, or a finer pattern where there are diagonals or a ring of odd length."""
    label = np.zeros(box.shape, dtype=np.int8)
    for axis, side in enumerate(box.shape):
        along = np.arange(side, dtype=np.int8) % 2
        along[-1:] += 2 * (periodic and side % 2)
        label = label * (3 if has_diagonals else 1) + np.moveaxis(
            along.reshape(-1, *[1] * (box.ndim - 1)), 0, axis
        )
    if not has_diagonals:
        label %= 3 if periodic and any(side % 2 for side in box.shape) else 2
    sets = [pack((box & (label == one)).ravel()) for one in np.unique(label)]
    return np.array(sets, dtype=np.int64, ndmin=2)


@kernel
def move_grid_spins(
    move: GridMove, stream: Buffer, spins: Buffer, q: int, n: int, bonds: int, edges: int
) -> None:
    """Offer each site one move. `spins` has 64 bytes of room on both sides."""
    low, end = _window(random_fraction(stream), n - bonds, bonds, edges, q)
    middle = (low + end) / 2
    damping = middle / (middle + bonds)  # e^(−β)
    _fill_weights(pointer(move.weights, 0), low, end, bonds, damping)
    _fill_chances(move, q, damping)
    counter = stream[0]
    for at in range(len(move.random_words)):
        counter, move.random_words[at] = advance(counter)
    stream[0] = counter
    # Writing to a second array keeps a word from waiting for the store of the one before it.
    source, target, place = spins, pointer(move.other_spins, 64), n - bonds - low + 1
    for chosen in range(len(move.sets)):
        place = _move_set(move, stream, source, target, q, chosen, place, end - low + 1)
        source, target = target, source
    if len(move.sets) % 2:
        for at in range(0, 64 * move.sets.shape[1], 64):
            lanes.store(spins, at, lanes.load(source, at))


@inline
def _window(shift: float, excess: int, bonds: int, edges: int, q: int) -> tuple[int, int]:
    """The first n − D of the window that holds `excess`, and that of the next."""
    width = _WINDOW / 2 * math.sqrt(1 + (edges - bonds) / (q * bonds))  # in √(n − D)
    number = int(math.sqrt(excess) / width + shift)
    while _wall(number, shift, width) > excess:
        number -= 1
    while _wall(number + 1, shift, width) <= excess:
        number += 1
    return _wall(number, shift, width), min(_wall(number + 1, shift, width), edges - bonds + 1)


@inline
def _wall(number: int, shift: float, width: float) -> int:
    root = max(0.0, (number - shift) * width)
    return math.ceil(root * root)


@inline
def _fill_weights(weights: Buffer, low: int, end: int, bonds: int, damping: float) -> None:
    weight = 1.0
    for excess in range(low, end):
        weights[excess - low + 1] = weight
        weight *= damping * (bonds + excess + 1) / (excess + 1)
    weights[end - low + 1] = 0.0


@inline
def _fill_chances(move: GridMove, q: int, damping: float) -> None:
    """Entry gain + directions, less 2 for a join, is the chance of a move that gains so many."""
    colours = 256 / (256 // q)  # one over the chance that a byte proposes a given colour
    for kind in (_JOIN, _LEAVE):
        odds = 1 / colours if kind == _JOIN else colours
        for _ in range(move.directions - (2 if kind == _JOIN else 0)):
            odds *= damping
        for entry in range(2 * move.directions - 1):
            chance = 256 * min(odds, 1.0)
            limit = min(255, int(chance))
            move.remainders[kind, entry] = chance - limit
            for copy in range(entry, 64, 16):
                move.limits[kind, copy] = limit
            odds *= 1 / damping


@inline
def _move_set(
    move: GridMove,
    stream: Buffer,
    source: Buffer,
    target: Buffer,
    q: int,
    chosen: int,
    place: int,
    last_place: int,
) -> int:
    """Move the sites of one set. `place` is that of n in the weights, before and after."""
    words, terms, weights = move.sets.shape[1], move.terms, pointer(move.weights, 0)
    sites, random = pointer(move.sets, chosen * words), pointer(move.random_bytes, 0)
    join_limits, leave_limits = lanes.load(move.limits, 0), lanes.load(move.limits, 64)
    zero, one, minus_one = lanes.filled_with(0), lanes.filled_with(1), lanes.filled_with(-1)
    direction, offset = random_below(stream, move.directions), move.directions
    biased = lanes.filled_with(256 % q)
    for w in range(words):
        at, old = 64 * w, lanes.load(source, 64 * w)
        theirs, movable = old, 0
        for t in range(move.first_term[w], move.first_term[w + 1]):
            if terms[t].direction == direction:
                neighbours = lanes.load(source, at + terms[t].distance)
                theirs = lanes.where(terms[t].mask, neighbours, theirs)
                movable |= terms[t].mask
        leaving, byte = lanes.equal(theirs, old), lanes.load(random, at)
        new = lanes.where(leaving, lanes.high_bytes(byte, q), theirs)
        movable &= sites[w] & ~(leaving & lanes.less(lanes.low_bytes(byte, q), biased))

        gain, loss = lanes.filled_with(offset), zero
        for t in range(move.first_term[w], move.first_term[w + 1]):
            neighbours, mask = lanes.load(source, at + terms[t].distance), terms[t].mask
            gain = lanes.where(lanes.equal(neighbours, new) & mask, lanes.plus(gain, one), gain)
            loss = lanes.where(
                lanes.equal(neighbours, old) & mask, lanes.plus(loss, minus_one), loss
            )
        gain = lanes.plus(gain, loss)
        join_entry = lanes.plus(gain, lanes.filled_with(-2))
        limit = lanes.where(
            leaving, lanes.look_up(leave_limits, gain), lanes.look_up(join_limits, join_entry)
        )
        luck = lanes.load(random, 64 * words + at)
        accepted, tied = lanes.less(luck, limit) & movable, lanes.equal(luck, limit) & movable
        if tied:
            lanes.store(move.scratch, 0, lanes.where(leaving, gain, join_entry))
            accepted |= _break_ties(move, stream, tied, leaving)

        change = lanes.total(lanes.where(accepted, gain, zero)) - offset * popcount(accepted)
        proposed = min(max(place + change, 0), last_place)
        keep = -int(random_fraction(stream) * weights[place] < weights[proposed])
        place += change & keep
        lanes.store(target, at, lanes.where(accepted & keep, new, old))
    return place


@inline
def _break_ties(move: GridMove, stream: Buffer, tied: int, leaving: int) -> int:
    """Draw the further digits where one byte did not decide, so that no chance is rounded."""
    accepted = 0
    while tied:
        lane = lowest_position(tied)
        remainder = move.remainders[(leaving >> lane) & 1, move.scratch[lane]]
        accepted |= int(random_fraction(stream) < remainder) << lane
        tied = without_lowest(tied)
    return accepted
