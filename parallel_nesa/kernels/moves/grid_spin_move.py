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
    words_for,
)
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.lanes import Lanes
from parallel_nesa.kernels.primitives.streams import (
    advance,
    fraction_of,
    random_below,
    random_fraction,
)

from .grid import Grid

# A window's width, in units of 1/√(curvature of ln W). A narrower one holds n back, and
# in a wider one β is too far off.
_WINDOW = 5.5
_JOIN, _LEAVE = 0, 1
_LEAST_JOIN = 2  # a join gains at least 2 − directions

# A site's neighbour in one direction is at one of two distances, as the spins are copied beyond
# both their ends. The columns of the distances, and those of a word's masks:
_USUAL, _WRAPPED = 0, 1
_HAS_NEIGHBOUR, _WRAPS = 0, 1
# The columns of a word's flags, and their number.
_BIASED, _LEAVING, _ACCEPTED, _TIED, _FLAGS = range(5)


class GridMove(NamedTuple):
    cells: int
    halo: int  # how many spins are copied beyond each end
    sets: np.ndarray  # set, word: sites that do not touch each other
    distances: np.ndarray  # direction, column
    masks: np.ndarray  # word, direction, column
    random_words: np.ndarray  # a byte a cell for the new colour, then a byte a cell for the test
    random_bytes: np.ndarray  # the same memory
    other_spins: np.ndarray
    weights: np.ndarray  # W(n) e^(−βn) over the window, with a zero on each side
    limits: np.ndarray  # join or leave, gain: the first byte of the chance, as a `lanes` table
    remainders: np.ndarray  # likewise, the rest of it
    gains: np.ndarray  # cell: the change in n, plus the number of directions
    flags: np.ndarray  # word, column
    tied_words: np.ndarray

    @property
    def room(self) -> int:
        """The bytes that the spins need on both sides."""
        return (len(self.other_spins) - 64 * self.sets.shape[1]) // 2


def make_grid_move(grid: Grid, box: np.ndarray, periodic: bool, edges: int) -> GridMove:
    distances = np.zeros((grid.bond_planes, 2, 2), dtype=np.int64)
    masks = np.zeros((grid.words, grid.bond_planes, 2, 2), dtype=np.int64)
    for link, mask in zip(grid.links, grid.masks, strict=True):
        plane, distance = int(link["plane"]), int(link["distance"])
        usual = int(grid.links[plane]["distance"])
        nearest = (distance - usual + grid.cells // 2) % grid.cells + usual - grid.cells // 2
        backwards_and_forwards = np.column_stack([mask, pack(np.roll(unpack(mask), -distance))])
        masks[:, plane, :, _HAS_NEIGHBOUR] |= backwards_and_forwards
        if nearest != usual:
            masks[:, plane, :, _WRAPS] |= backwards_and_forwards
        distances[plane, :, _USUAL if nearest == usual else _WRAPPED] = -nearest, nearest
    reach = int(np.abs(distances).max(initial=0))
    random_words = np.zeros(16 * grid.words, dtype=np.int64)
    return GridMove(
        cells=grid.cells,
        halo=reach if periodic else 0,
        sets=_independent_sets(box, grid.bond_planes > box.ndim, periodic),
        distances=distances.reshape(-1, 2),
        masks=masks.reshape(grid.words, 2 * grid.bond_planes, 2),
        random_words=random_words,
        random_bytes=random_words.view(np.uint8),
        other_spins=np.zeros(64 * (grid.words + 2 * words_for(reach) + 2), dtype=np.uint8),
        weights=np.zeros(edges + 3),
        limits=np.zeros((2, 64), dtype=np.uint8),
        remainders=np.zeros((2, 16)),
        gains=np.zeros(64 * grid.words, dtype=np.uint8),
        flags=np.zeros((grid.words, _FLAGS), dtype=np.int64),
        tied_words=np.zeros(grid.words + 1, dtype=np.int64),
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
    move: GridMove, stream: Buffer, spins: Buffer, room: int, q: int, n: int, bonds: int, edges: int
) -> None:
    """Offer each site one move. `spins` has the move's `room` on both sides."""
    low, end = _window(random_fraction(stream), n - bonds, bonds, edges, q)
    middle = (low + end) / 2
    damping = middle / (middle + bonds)  # e^(−β)
    _fill_weights(pointer(move.weights, 0), low, end, bonds, damping)
    _fill_chances(move, q, damping)
    source, target, directions = spins, pointer(move.other_spins, room), len(move.distances)
    place = n - bonds - low + 1
    _draw_bytes(move, stream, q)
    for chosen in range(len(move.sets)):
        _copy_halo(source, move.cells, move.halo)
        looks_at = random_below(stream, directions)
        if directions == 4:  # constants let the compiler unroll the loop over them
            _propose(move, 4, 2, source, target, chosen, looks_at)
        else:
            _propose(move, directions, directions, source, target, chosen, looks_at)
        _break_ties(move, stream)
        place = _accept_words(move, stream, source, target, place, end - low + 1)
        source, target = target, source
    if len(move.sets) % 2:
        for at in range(0, 64 * move.sets.shape[1], 64):
            lanes.store(spins, at, lanes.load(source, at))


@inline
def _copy_halo(spins: Buffer, cells: int, halo: int) -> None:
    for at in range(0, halo, 64):
        lanes.store(spins, -at - 64, lanes.load(spins, cells - at - 64))
    for at in range(0, halo, 64):
        lanes.store(spins, cells + at, lanes.load(spins, at))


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
    directions, growth = len(move.distances), 1 / damping
    limits, remainders = pointer(move.limits, 0), pointer(move.remainders, 0)
    for kind in range(2):
        odds = 1 / colours if kind == _JOIN else colours
        for _ in range(directions - _LEAST_JOIN * (kind == _JOIN)):
            odds *= damping
        for entry in range(2 * directions - 1):
            chance = 256 * min(odds, 1.0)
            limit = min(255, int(chance))
            remainders[16 * kind + entry] = chance - limit
            for copy in range(4):
                limits[64 * kind + 16 * copy + entry] = limit
            odds *= growth


@inline
def _draw_bytes(move: GridMove, stream: Buffer, q: int) -> None:
    """A random colour and a random byte for each cell. A colour from a biased byte is not used."""
    counter, words = stream[0], pointer(move.random_words, 0)
    for at in range(len(move.random_words)):
        counter, words[at] = advance(counter)
    stream[0] = counter
    colours, flags, biased = pointer(move.random_bytes, 0), pointer(move.flags, 0), 256 % q
    for w in range(move.sets.shape[1]):
        byte = lanes.load(colours, 64 * w)
        flags[_FLAGS * w + _BIASED] = lanes.less(
            lanes.low_bytes(byte, q), lanes.filled_with(biased)
        )
        lanes.store(colours, 64 * w, lanes.high_bytes(byte, q))


@inline
def _neighbours(
    spins: Buffer, distances: Buffer, masks: Buffer, direction: int, last: int
) -> Lanes:
    """Along the last axis, from direction `last` on, the halo leaves nothing to wrap."""
    usual = lanes.load(spins, distances[2 * direction + _USUAL])
    if direction >= last:
        return usual
    wrapped = lanes.load(spins, distances[2 * direction + _WRAPPED])
    return lanes.where(masks[2 * direction + _WRAPS], wrapped, usual)


@inline
def _propose(
    move: GridMove,
    directions: int,
    last: int,
    source: Buffer,
    target: Buffer,
    chosen: int,
    looks_at: int,
) -> None:
    """For the sites of one set: the new colours, their gains, and what the first byte decides."""
    words, distances = move.sets.shape[1], pointer(move.distances, 0)
    sites, random = pointer(move.sets, chosen * words), pointer(move.random_bytes, 0)
    join_limits, leave_limits = lanes.load(move.limits, 0), lanes.load(move.limits, 64)
    one, minus_one = lanes.filled_with(1), lanes.filled_with(-1)
    for w in range(words):
        at, spins, masks = 64 * w, pointer(source, 64 * w), pointer(move.masks, 2 * directions * w)
        old, theirs = lanes.load(spins, 0), _neighbours(spins, distances, masks, looks_at, last)
        leaving, flags = lanes.equal(theirs, old), pointer(move.flags, _FLAGS * w)
        new = lanes.where(leaving, lanes.load(random, at), theirs)
        gain, loss = lanes.filled_with(directions), lanes.filled_with(0)
        for direction in range(directions):
            others = _neighbours(spins, distances, masks, direction, last)
            mask = masks[2 * direction + _HAS_NEIGHBOUR]
            gain = lanes.where(lanes.equal(others, new) & mask, lanes.plus(gain, one), gain)
            loss = lanes.where(lanes.equal(others, old) & mask, lanes.plus(loss, minus_one), loss)
        gain = lanes.plus(gain, loss)
        joining = lanes.look_up(join_limits, lanes.plus(gain, lanes.filled_with(-_LEAST_JOIN)))
        limit, luck = (
            lanes.where(leaving, lanes.look_up(leave_limits, gain), joining),
            lanes.load(random, 64 * words + at),
        )
        movable = sites[w] & masks[2 * looks_at + _HAS_NEIGHBOUR] & ~(leaving & flags[_BIASED])
        flags[_ACCEPTED], flags[_TIED] = (
            lanes.less(luck, limit) & movable,
            lanes.equal(luck, limit) & movable,
        )
        flags[_LEAVING] = leaving
        lanes.store(target, at, new)
        lanes.store(move.gains, at, gain)


@inline
def _break_ties(move: GridMove, stream: Buffer) -> None:
    """Draw the further digits where one byte did not decide, so that no chance is rounded."""
    tied_words, count = pointer(move.tied_words, 0), 0
    for w in range(move.sets.shape[1]):  # listed first, as a test of each would be mispredicted
        tied_words[count] = w
        count += pointer(move.flags, _FLAGS * w)[_TIED] != 0
    for index in range(count):
        w = tied_words[index]
        flags = pointer(move.flags, _FLAGS * w)
        while flags[_TIED]:
            lane = lowest_position(flags[_TIED])
            kind = (flags[_LEAVING] >> lane) & 1
            entry = move.gains[64 * w + lane] - _LEAST_JOIN * (kind == _JOIN)
            flags[_ACCEPTED] |= int(random_fraction(stream) < move.remainders[kind, entry]) << lane
            flags[_TIED] = without_lowest(flags[_TIED])


@inline
def _accept_words(
    move: GridMove, stream: Buffer, source: Buffer, target: Buffer, place: int, last_place: int
) -> int:
    """Keep or undo each word's changes. `place` is that of n in the weights, before and after."""
    weights, zero, counter = pointer(move.weights, 0), lanes.filled_with(0), stream[0]
    for w in range(move.sets.shape[1]):
        at, accepted = 64 * w, pointer(move.flags, _FLAGS * w)[_ACCEPTED]
        change = lanes.total(lanes.where(accepted, lanes.load(move.gains, at), zero))
        change -= len(move.distances) * popcount(accepted)
        counter, word = advance(counter)
        proposed = min(max(place + change, 0), last_place)
        keep = -int(fraction_of(word) * weights[place] < weights[proposed])
        place += change & keep
        new = lanes.where(accepted & keep, lanes.load(target, at), lanes.load(source, at))
        lanes.store(target, at, new)
    stream[0] = counter
    return place
