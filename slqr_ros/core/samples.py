"""What every source of data, live or recorded, hands to the learner."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slqr_ros.core.problem import Array, Mask

PINNED = 'standstill'
"""The frame of a sample on `applied` whose input brakes a vehicle that stands, or may."""


class Row(NamedTuple):
    """What acted on the plant from one stamp to the next: one row of `Samples`."""

    t: float
    x: Sequence[float]
    u_h: Sequence[float]
    u_a: Sequence[float]
    driving: bool
    engaged: bool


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
    driving: Mask | None = None
    """Shape (N,): whether the human was in the loop. None if the source does not say."""
    engaged: Mask | None = None
    """Shape (N,): whether a learned gain acted. None if the source does not say."""

    @classmethod
    def of_rows(cls, rows: Sequence[Row]) -> 'Samples':
        """Return one or more rows as arrays."""
        return cls(*map(np.array, zip(*rows, strict=True)))


def split_stamp(t: float) -> tuple[int, int]:
    """Return the seconds and nanoseconds nearest to `t` that a ROS stamp can hold."""
    whole, part = divmod(min(max(t, 0.0), 2.0**31 - 2), 1.0)
    carry, nanoseconds = divmod(round(part * 1e9), 10**9)
    return int(whole) + carry, nanoseconds


def join_stamp(seconds: int, nanoseconds: int) -> float:
    """Return a stamp in seconds."""
    return seconds + nanoseconds * 1e-9
