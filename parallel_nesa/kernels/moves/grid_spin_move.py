"""The move of `spin_move` on a grid, for all sites of a word that do not touch each other.

At D bonds, spins weigh W(n) = binom(n, D). That couples all sites through n, so their moves could
only be decided one after another. Write instead

    W(n) = e^(βn) × W(n) e^(−βn),

and accept in two stages (Christen and Fox's delayed acceptance):

1. Each site accepts its own move under e^(βn). That is local, so a word's sites decide at once.
2. The accepted moves of a word are kept or undone together, under W(n) e^(−βn).

Stage 1 is reversible under the first factor, so stage 2 makes the whole exact for any β. It
seldom undoes anything if β is near the slope of ln W. But β must not depend on the spins. So the
axis of n is cut into *windows* at random places. A pass takes β from the middle of the window that
it starts in, and may not leave that window. `grid_spin_layout` explains the tables.
"""

import math

from parallel_nesa.kernels.primitives import lanes
from parallel_nesa.kernels.primitives.bits import lowest_position, pointer, popcount, without_lowest
from parallel_nesa.kernels.primitives.compiler import Buffer, inline, kernel
from parallel_nesa.kernels.primitives.lanes import Lanes
from parallel_nesa.kernels.primitives.streams import (
    advance,
    fraction_of,
    random_below,
    random_fraction,
)

from .grid_spin_layout import (
    ACCEPTED,
    BIASED,
    DISTANCES_OF_A_DIRECTION,
    ENTRIES,
    FLAGS_OF_A_WORD,
    HAS_NEIGHBOUR,
    JOIN,
    KINDS,
    LANES,
    LEAVE,
    LEAVING,
    MASKS_OF_A_DIRECTION,
    TIED,
    USUAL,
    WRAPPED,
    WRAPS,
    GridMove,
)

# A window's width, in units of 1/√(curvature of ln W). A narrower one holds n back, and
# in a wider one β is too far off.
_WINDOW = 5.5
# A join wins one neighbour and cannot lose that one, so its stored gain is at least this. Its
# table starts there, and so has room for eight directions.
_LEAST_JOIN = 2
_BYTE_VALUES = 256


@kernel
def move_grid_spins(
    move: GridMove, stream: Buffer, spins: Buffer, q: int, n: int, bonds: int, edges: int
) -> None:
    """Offer each site one move. `spins` has the move's `room` on both sides."""
    low, end = _window(random_fraction(stream), n - bonds, bonds, edges, q)
    middle = (low + end) / 2
    damping = middle / (middle + bonds)  # e^(−β)
    _fill_chances(move, q, damping)
    _fill_weights(pointer(move.weights, 0), low, end, bonds, damping)
    place = n - bonds - low + 1  # of n among the weights
    _draw_bytes(move, stream, q)

    # Each set reads one array of spins and writes the other.
    source = spins
    target = pointer(move.other_spins, move.room)
    directions = len(move.distances)
    for chosen in range(len(move.sets)):
        _copy_halo(source, move.cells, move.halo)
        looks_at = random_below(stream, directions)
        if directions == 4:  # constants let the compiler unroll the loop over them
            _decide_each_site(move, 4, 2, source, target, chosen, looks_at)
        else:
            _decide_each_site(move, directions, directions, source, target, chosen, looks_at)
        _break_ties(move, stream)
        place = _keep_or_undo_each_word(move, stream, source, target, place, end - low + 1)
        source, target = target, source
    if len(move.sets) % 2:
        for at in range(0, LANES * move.words, LANES):
            lanes.store(spins, at, lanes.load(source, at))


@inline
def _copy_halo(spins: Buffer, cells: int, halo: int) -> None:
    for at in range(0, halo, LANES):
        lanes.store(spins, -at - LANES, lanes.load(spins, cells - at - LANES))
    for at in range(0, halo, LANES):
        lanes.store(spins, cells + at, lanes.load(spins, at))


@inline
def _window(shift: float, excess: int, bonds: int, edges: int, q: int) -> tuple[int, int]:
    """The first n − D of the window that holds `excess`, and that of the next.

    The curvature of ln W falls as 1/(n − D), so the walls are evenly spaced in √(n − D).
    """
    width = _WINDOW / 2 * math.sqrt(1 + (edges - bonds) / (q * bonds))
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
def _fill_chances(move: GridMove, q: int, damping: float) -> None:
    """For stage 1: Metropolis's chance of each kind of move, by its stored gain."""
    # One over the chance that a byte proposes a given colour.
    colours = _BYTE_VALUES / (_BYTE_VALUES // q)
    directions = len(move.distances)
    growth = 1 / damping
    limits = pointer(move.limits, 0)
    remainders = pointer(move.remainders, 0)
    for kind in range(KINDS):
        # The way back from a join has to draw the old colour, and that from a leave is certain.
        odds = 1 / colours if kind == JOIN else colours
        for _ in range(directions - _LEAST_JOIN * (kind == JOIN)):  # the loss of entry 0
            odds *= damping
        for entry in range(2 * directions - 1):
            chance = _BYTE_VALUES * min(odds, 1.0)
            limit = min(_BYTE_VALUES - 1, int(chance))
            remainders[ENTRIES * kind + entry] = chance - limit
            for copy in range(0, LANES, ENTRIES):
                limits[LANES * kind + copy + entry] = limit
            odds *= growth


@inline
def _fill_weights(weights: Buffer, low: int, end: int, bonds: int, damping: float) -> None:
    """For stage 2: W(n) e^(−βn) within the window, and 0 beside it."""
    weight = 1.0
    for excess in range(low, end):
        weights[excess - low + 1] = weight
        weight *= damping * (bonds + excess + 1) / (excess + 1)
    weights[end - low + 1] = 0.0


@inline
def _draw_bytes(move: GridMove, stream: Buffer, q: int) -> None:
    """A random colour and a random byte for each cell.

    The colour is byte × q/256. The few bytes that would favour some colours are marked as BIASED,
    and a site does not leave with one of those.
    """
    counter = stream[0]
    random_words = pointer(move.random_words, 0)
    for at in range(len(move.random_words)):
        counter, random_words[at] = advance(counter)
    stream[0] = counter

    colours = pointer(move.random_bytes, 0)
    surplus = lanes.filled_with(_BYTE_VALUES % q)
    for word in range(move.words):
        byte = lanes.load(colours, LANES * word)
        _flags_of(move, word)[BIASED] = lanes.less(lanes.low_bytes(byte, q), surplus)
        lanes.store(colours, LANES * word, lanes.high_bytes(byte, q))


@inline
def _flags_of(move: GridMove, word: int) -> Buffer:
    return pointer(move.flags, FLAGS_OF_A_WORD * word)


@inline
def _neighbours(
    spins: Buffer, distances: Buffer, masks: Buffer, direction: int, wrapping: int
) -> Lanes:
    """The spins beside a word's. Only the first `wrapping` directions may wrap."""
    own_distances = DISTANCES_OF_A_DIRECTION * direction
    usual = lanes.load(spins, distances[own_distances + USUAL])
    if direction >= wrapping:
        return usual
    wrapped = lanes.load(spins, distances[own_distances + WRAPPED])
    return lanes.where(masks[MASKS_OF_A_DIRECTION * direction + WRAPS], wrapped, usual)


@inline
def _decide_each_site(
    move: GridMove,
    directions: int,
    wrapping: int,
    source: Buffer,
    target: Buffer,
    chosen: int,
    looks_at: int,
) -> None:
    """Stage 1 for the sites of one set, as far as one random byte decides it.

    Writes the proposed colours to `target`, and their gains and flags to `move`.
    """
    words = move.words
    distances = pointer(move.distances, 0)
    in_set = pointer(move.sets, chosen * words)
    random_colours = pointer(move.random_bytes, 0)
    random_tests = pointer(move.random_bytes, LANES * words)
    join_limits = lanes.load(move.limits, LANES * JOIN)
    leave_limits = lanes.load(move.limits, LANES * LEAVE)
    one = lanes.filled_with(1)
    minus_one = lanes.filled_with(-1)
    for word in range(words):
        at = LANES * word
        spins = pointer(source, at)
        masks = pointer(move.masks, MASKS_OF_A_DIRECTION * directions * word)
        old = lanes.load(spins, 0)
        theirs = _neighbours(spins, distances, masks, looks_at, wrapping)
        leaving = lanes.equal(theirs, old)
        new = lanes.where(leaving, lanes.load(random_colours, at), theirs)

        gain = lanes.filled_with(directions)
        loss = lanes.filled_with(0)
        for direction in range(directions):
            others = _neighbours(spins, distances, masks, direction, wrapping)
            exists = masks[MASKS_OF_A_DIRECTION * direction + HAS_NEIGHBOUR]
            gain = lanes.where(lanes.equal(others, new) & exists, lanes.plus(gain, one), gain)
            loss = lanes.where(lanes.equal(others, old) & exists, lanes.plus(loss, minus_one), loss)
        gain = lanes.plus(gain, loss)

        if_joining = lanes.look_up(join_limits, lanes.plus(gain, lanes.filled_with(-_LEAST_JOIN)))
        limit = lanes.where(leaving, lanes.look_up(leave_limits, gain), if_joining)
        test = lanes.load(random_tests, at)
        flags = _flags_of(move, word)
        sees_one = masks[MASKS_OF_A_DIRECTION * looks_at + HAS_NEIGHBOUR]
        movable = in_set[word] & sees_one & ~(leaving & flags[BIASED])
        flags[ACCEPTED] = lanes.less(test, limit) & movable
        flags[TIED] = lanes.equal(test, limit) & movable
        flags[LEAVING] = leaving
        lanes.store(target, at, new)
        lanes.store(move.gains, at, gain)


@inline
def _break_ties(move: GridMove, stream: Buffer) -> None:
    """The rest of stage 1. Where one byte did not decide, draw more, so no chance is rounded."""
    tied_words = pointer(move.tied_words, 0)
    count = 0
    for word in range(move.words):  # listed first, as a test of each would be mispredicted
        tied_words[count] = word
        count += _flags_of(move, word)[TIED] != 0
    for index in range(count):
        word = tied_words[index]
        flags = _flags_of(move, word)
        while flags[TIED]:
            lane = lowest_position(flags[TIED])
            kind = LEAVE if (flags[LEAVING] >> lane) & 1 else JOIN
            entry = move.gains[LANES * word + lane] - _LEAST_JOIN * (kind == JOIN)
            flags[ACCEPTED] |= int(random_fraction(stream) < move.remainders[kind, entry]) << lane
            flags[TIED] = without_lowest(flags[TIED])


@inline
def _keep_or_undo_each_word(
    move: GridMove, stream: Buffer, source: Buffer, target: Buffer, place: int, last_place: int
) -> int:
    """Stage 2. `place` is that of n among the weights. Returns the new one."""
    weights = pointer(move.weights, 0)
    zero = lanes.filled_with(0)
    counter = stream[0]
    for word in range(move.words):
        at = LANES * word
        accepted = _flags_of(move, word)[ACCEPTED]
        change = lanes.total(lanes.where(accepted, lanes.load(move.gains, at), zero))
        change -= len(move.distances) * popcount(accepted)
        proposed = min(max(place + change, 0), last_place)
        counter, random = advance(counter)
        keep = -int(fraction_of(random) * weights[place] < weights[proposed])  # all bits, or none
        place += change & keep
        new = lanes.where(accepted & keep, lanes.load(target, at), lanes.load(source, at))
        lanes.store(target, at, new)
    stream[0] = counter
    return place
