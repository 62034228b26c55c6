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
have spread it over both."""
_SUDDEN = 3.0
"""A jump is also so many times the moves just before and after it."""
_BETWEEN = 0.2
"""With less of its variance between its jumps, they are how a state moves, as a set point or a slow
sensor does. Then the fit needs them."""
_KEPT = 0.7
"""The least part of the rows that cutting may leave."""


def between_jumps(segments: Sequence[Segment]) -> tuple[list[Segment], Array]:
    """Return the parts between the jumps, and each jump as a row."""
    moves = [s.x[2:] - s.x[:-2] for s in segments]
    least = _LARGE * np.quantile(np.abs(np.vstack(moves)), _RARE, axis=0)
    sudden = [_sudden(move, least) for move in moves]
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


def _sudden(moves: Array, least: Array) -> Mask:
    """Return which states jump from each row to the next but one."""
    size = np.pad(np.abs(moves), ((2, 2), (0, 0)))
    beside, beyond = np.maximum(size[1:-3], size[3:-1]), np.maximum(size[:-4], size[4:])
    return (size[2:-2] >= beside) & (size[2:-2] > np.maximum(least, _SUDDEN * beyond))


def _starts(found: Mask) -> np.ndarray:
    return np.flatnonzero(found & np.diff(found, prepend=False))
