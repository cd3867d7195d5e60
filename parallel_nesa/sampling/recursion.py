"""The search for multicanonical weights, after Berg's accumulating recursion."""

import numpy as np

# Until a chain has made a round trip, old evidence fades by this at each update. It may stem from
# chains that fell through a range of energies, which confirms whatever slope made them fall.
FORGETTING = 0.5


def is_due(round_number: int) -> bool:
    """Whether to update after this round: sixteen times for each doubling of the search.

    Histograms that stayed short would look flat whatever the weights.
    """
    return round_number % (1 << max(0, round_number.bit_length() - 5)) == 0


def improve_weights(
    ln_weight: np.ndarray, confidence: np.ndarray, histogram: np.ndarray, hot_energy: int
) -> None:
    """Correct the slope of ln w between each two visited energies, in place.

    A round's correction counts in proportion to its statistics, against the `confidence` of all
    rounds before it. Above `hot_energy` the weight is flat, as it is at β = 0.
    """
    visited = np.flatnonzero(histogram)
    if len(visited) < 2:
        return
    counts, gaps = histogram[visited].astype(float), np.diff(visited)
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
