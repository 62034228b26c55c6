"""Finds a person who hunts: they hold a push until a threshold is passed, and then reverse it.

Such a cycle needs no outside cause. Feedback that damps it only delays the threshold, so they push
for longer, whatever a linear model of them predicts. A driver with keys does not hunt, since they
let go between two pushes.
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment, seconds_of


def hunts(segments: Sequence[Segment], window: float, acting: Mask) -> bool:
    """Return whether they hunt with any input that acts."""
    seconds = [
        [_rows_hunted(u, max(round(window / s.period), 1)) * s.period for u in s.u_h.T[acting]]
        for s in segments
    ]
    return bool(
        (np.sum(seconds, axis=0) > np.multiply(th.MIN_HUNTING_SHARES, seconds_of(segments))).any()
    )


def _rows_hunted(u: Array, window: int) -> Array:
    """Count the rows of held pushes that begin or end in a reversal, and of the level ones."""
    starts = np.flatnonzero(np.diff(np.sign(u), prepend=np.nan))
    lengths, soon = np.diff(starts, append=len(u)), th.REVERSAL_WINDOWS * window
    means, held = (
        np.add.reduceat(u, starts) / lengths,
        lengths >= th.MIN_HUNTING_PUSH_WINDOWS * window,
    )
    (after,) = np.nonzero(held[:-1] & held[1:] & (means[:-1] * means[1:] < 0))
    after += 1
    last, first = u[starts[after] - soon], u[starts[after] + soon - 1]
    full = np.minimum(last / means[after - 1], first / means[after]) > th.FULL_PUSH_SHARE
    hunted = np.union1d(after[full] - 1, after[full])
    level = np.add.reduceat(u**2, starts) / lengths < (1 + th.LEVEL_PUSH_SPREAD**2) * means**2
    return np.array([lengths[hunted].sum(), (lengths * level)[hunted].sum()], float)
