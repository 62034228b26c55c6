"""What every source of data, live or recorded, hands to the learner."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slqr_ros.problem import Array


@dataclass(frozen=True, eq=False)
class Samples:
    """Consecutive rows of one drive. A row's inputs hold until the next row.

    A value that is not finite marks a break: no segment spans that row. Stamps are as they were
    recorded, so they may repeat, jitter, skip or jump back.
    """

    t: Array
    """Seconds, shape (N,)."""
    x: Array
    """Shape (N, n)."""
    u_h: Array
    """Shape (N, m), as applied."""
    u_a: Array
    """Shape (N, m), as applied, nudges included."""
    driving: NDArray[np.bool_] | None = None
    """Shape (N,): whether the human was in the loop. None if the source does not say."""
    engaged: NDArray[np.bool_] | None = None
    """Shape (N,): whether a learned gain acted. None if the source does not say."""
