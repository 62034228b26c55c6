"""Finds jumps of a noisy state, as when a car cuts in or a cart is shoved.

They say nothing of the machine, yet a few of them outweigh a whole drive in a fit that takes its
disturbances as Gaussian.
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.data.segments import LEAST_ROWS, Segment

_RARE, _LARGE = 0.95, 4.0
"""A jump is so many times this quantile of the state's moves over two rows, since averaging may
have spread it over both, and so many times its median move over `_LONG`."""
_LONG = 10
"""Windows. A slow sensor steps too, but no further than the state moves in the meantime."""
_SUDDEN = 3.0
"""A jump is also so many times the moves just before and after it."""
_BETWEEN = 0.2
"""With less of its variance between its jumps, they are how a state moves: the fit needs them."""
_KEPT = 0.7
"""The least part of the rows that cutting may leave."""


def between_jumps(segments: Sequence[Segment], window: float) -> tuple[list[Segment], Array]:
    """Return the parts between the jumps, and each jump as a row."""
    moves, sudden = [s.x[2:] - s.x[:-2] for s in segments], _sudden(segments, window)
    chosen = np.vstack(sudden).sum(axis=0) > 0
    for i in np.flatnonzero(chosen):
        pieces = [
            piece
            for s, found in zip(segments, sudden, strict=True)
            for piece in np.split(s.x[:, i], _starts(found[:, i]) + 2)
        ]
        within = np.concatenate([piece - piece.mean() for piece in pieces])
        chosen[i] = within.var() > _BETWEEN * np.concatenate(pieces).var()
    parts, jumps = [], []
    for segment, move, found in zip(segments, moves, sudden, strict=True):
        rows = _starts(found @ chosen)
        ends = zip([0, *(rows + 2)], [*(rows + 1), len(segment)], strict=True)
        parts += [segment[start:stop] for start, stop in ends if stop - start >= LEAST_ROWS]
        jumps.append(move[rows])
    if sum(map(len, parts)) < _KEPT * sum(map(len, segments)):
        return list(segments), moves[0][:0]
    return parts, np.vstack(jumps)


def _sudden(segments: Sequence[Segment], window: float) -> list[Mask]:
    """Return, for each segment, which states jump from each row to the next but one."""
    sizes = [np.abs(s.x[2:] - s.x[:-2]) for s in segments]
    span = min(round(_LONG * window / segments[0].period), max(map(len, segments)) // 2)
    usual = np.median(np.abs(np.vstack([s.x[span:] - s.x[:-span] for s in segments])), axis=0)
    least = _LARGE * np.maximum(np.quantile(np.vstack(sizes), _RARE, axis=0), usual)
    padded = (np.pad(size, ((2, 2), (0, 0))) for size in sizes)
    return [
        (v[2:-2] > np.maximum(least, _SUDDEN * np.maximum(v[:-4], v[4:])))
        & (v[2:-2] >= np.maximum(v[1:-3], v[3:-1]))
        for v in padded
    ]


def _starts(found: Mask) -> np.ndarray:
    return np.flatnonzero(found & np.diff(found, prepend=False))
