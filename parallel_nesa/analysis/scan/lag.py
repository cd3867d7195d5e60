"""Where chains have not settled, and which direction can be trusted there.

A chain that lags behind its level has too low an s going up, and too high a one going down.
"""

import itertools

import numpy as np
from scipy import ndimage, optimize

from parallel_nesa.model.marks import ScanLadder

# In errors. Noise alone goes this far at about one level in a thousand.
_SIGNIFICANT = 3.5
# Lag lasts over several levels, so each is judged together with its neighbours.
_NEIGHBOURHOOD = np.array([1, 2, 3, 2, 1])
# In D/Np. At q=10, the last few chains lose their droplets this far from a significant lag.
_REACH = 0.04


def find_lagging(half_apart: np.ndarray, error: np.ndarray) -> np.ndarray:
    """By level, whether the down chains have a higher ln s than noise can explain."""
    in_errors = half_apart / (error + 1e-30)
    together = ndimage.convolve1d(in_errors, _NEIGHBOURHOOD, mode="constant")
    return np.asarray((together > _SIGNIFICANT * np.linalg.norm(_NEIGHBOURHOOD)) & (half_apart > 0))


def within_reach(levels: np.ndarray, is_lagging: np.ndarray, ladder: ScanLadder) -> np.ndarray:
    """By level, whether one that lags is near."""
    distances = np.abs(levels[:, None] - levels[is_lagging])
    return np.asarray((distances <= _REACH * ladder.span(levels[is_lagging])).any(axis=1))


def share_of_down_chains(
    levels: np.ndarray,
    ln_share: np.ndarray,
    error: np.ndarray,
    is_slow: np.ndarray,
    ladder: ScanLadder,
) -> np.ndarray:
    """By level, the weight of the down chains. It is ½, which cancels most of any lag, but:

    Chains that come out of a coexistence of phases carry droplets of the other phase into the pure
    one. There, only those count that come from that phase's own end, and so have no lag.
    """
    share = np.full(len(levels), 0.5)
    has_room = ladder.room(levels) > 0
    betas = ladder.beta_at(levels[has_room], ln_share[has_room])
    # Phases coexist where β falls as D rises. This is Maxwell's construction.
    blocks = optimize.isotonic_regression(betas, weights=np.gradient(levels)[has_room]).blocks
    for first, end in itertools.pairwise(blocks):
        hot = first + betas[first:end].argmax()
        cold = hot + betas[hot:end].argmin()
        if betas[hot] - betas[cold] > _SIGNIFICANT * np.hypot(error[hot], error[cold]):
            # Lag that is further off than half the width of the coexistence has another cause.
            low = levels[first]
            high = levels[end - 1]
            is_near = is_slow & (np.abs(levels - (low + high) / 2) <= high - low)
            share[is_near & (levels < levels[hot])] = 0
            share[is_near & (levels > levels[cold])] = 1
    return share
