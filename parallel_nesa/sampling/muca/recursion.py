"""The search for multicanonical weights, after Berg's accumulating recursion.

It explores with quick updates until a chain has made a round trip. Then it refines: it holds the
weights for several trips at a time, until their histogram is flat.
"""

import numpy as np

from parallel_nesa.records.muca import EXPLORING, PRODUCING, REFINING

# While exploring, old evidence fades by this at each update. It may stem from chains that fell
# through a range of energies, which confirms whatever slope made them fall.
_FORGETTING = 0.5
_FEWEST_CROSSINGS = 16
_BLOCKS = 8
_FLAT_ENOUGH = 3.0


def is_due(stage: int, round_number: int, crossings: np.ndarray) -> bool:
    """Whether to update after this round: by the trips made, and at each doubling of the search.

    Exploring updates sixteen times a doubling. Histograms that stayed short would look flat
    whatever the weights.
    """
    if stage == EXPLORING:
        return round_number % (1 << max(0, round_number.bit_length() - 5)) == 0
    return stage == REFINING and (_enough(crossings) or round_number.bit_count() == 1)


def update(
    stage: int,
    ln_weight: np.ndarray,
    confidence: np.ndarray,
    histogram: np.ndarray,
    crossings: np.ndarray,
    hot_energy: int,
) -> int:
    """Improve the weights in place, and return the next stage."""
    if stage == EXPLORING:
        confidence *= _FORGETTING
    _improve_weights(ln_weight, confidence, histogram, hot_energy)
    if stage == EXPLORING and crossings.max() < 2:
        return EXPLORING
    done = stage == REFINING and _enough(crossings) and _is_flat(histogram[: hot_energy + 1])
    crossings[:] = 0
    return PRODUCING if done else REFINING


def _enough(crossings: np.ndarray) -> bool:
    return bool(crossings.sum() >= max(_FEWEST_CROSSINGS, len(crossings)))


def _is_flat(histogram: np.ndarray) -> bool:
    seen = histogram[histogram > 0]
    levels = [block.mean() for block in np.array_split(seen, min(_BLOCKS, len(seen)))]
    return bool(max(levels) <= _FLAT_ENOUGH * min(levels))


def _improve_weights(
    ln_weight: np.ndarray, confidence: np.ndarray, histogram: np.ndarray, hot_energy: int
) -> None:
    """Correct the slope of ln w between each two visited energies, in place.

    A correction counts in proportion to its statistics, against the `confidence` of all
    those before it. Above `hot_energy` the weight is flat, as it is at β = 0.
    """
    visited = np.flatnonzero(histogram)
    if len(visited) < 2:
        return
    counts = histogram[visited].astype(float)
    gaps = np.diff(visited)
    correction = np.repeat(-np.diff(np.log(counts)) / gaps, gaps)
    evidence = np.repeat(counts[1:] * counts[:-1] / (counts[1:] + counts[:-1]), gaps)
    span = slice(visited[0], visited[-1])
    slope = np.diff(ln_weight)
    confidence[span] += evidence
    slope[span] += correction * evidence / confidence[span]
    slope[hot_energy:] = 0.0
    # Below what is known, go on at the temperature of its edge, so that the chains press on.
    lowest = int(np.argmax(confidence > 0))
    edge = slice(lowest, lowest + max(4, int(np.sqrt(len(slope)))))
    slope[:lowest] = min(0.0, np.average(slope[edge], weights=np.sqrt(confidence[edge])))
    ln_weight[1:] = np.cumsum(slope)
