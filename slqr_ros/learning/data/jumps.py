"""Finds jumps of a noisy state, as when a car cuts in or a cart is shoved.

They say nothing of the machine, yet a few of them outweigh a whole drive in a fit that takes its
disturbances as Gaussian.
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment


def between_jumps(
    segments: Sequence[Segment], among: Mask | bool = True
) -> tuple[list[Segment], Array]:
    """Return the parts between the jumps of the states `among`, and each jump as a row."""
    moves = [s.x[2:] - s.x[:-2] for s in segments]
    usual = np.quantile(np.abs(np.vstack(moves)), th.JUMP_QUANTILE, axis=0)
    leaps = [sudden(move, usual) for move in moves]
    chosen = (np.vstack(leaps).sum(axis=0) > 0) & among
    for i in np.flatnonzero(chosen):
        pieces = [
            piece
            for s, found in zip(segments, leaps, strict=True)
            for piece in np.split(s.x[:, i], starts(found[:, i]) + 2)
        ]
        within = np.concatenate([piece - piece.mean() for piece in pieces])
        chosen[i] = within.var() > th.MIN_VARIANCE_BETWEEN_JUMPS * np.concatenate(pieces).var()
    parts, jumps = [], []
    for segment, move, found in zip(segments, moves, leaps, strict=True):
        rows = starts(found @ chosen)
        ends = zip([0, *(rows + 2)], [*(rows + 1), len(segment)], strict=True)
        parts += [
            segment[start:stop] for start, stop in ends if stop - start >= th.MIN_SEGMENT_ROWS
        ]
        jumps.append(move[rows])
    if sum(map(len, parts)) < th.MIN_ROWS_BETWEEN_JUMPS * sum(map(len, segments)):
        return list(segments), moves[0][:0]
    return parts, np.vstack(jumps)


def sudden(moves: Array, usual: Array) -> Mask:
    """Return which states jump from each row to the next but one."""
    size = np.pad(np.abs(moves), ((2, 2), (0, 0)))
    beside, beyond = np.maximum(size[1:-3], size[3:-1]), np.maximum(size[:-4], size[4:])
    return (size[2:-2] >= beside) & (
        size[2:-2] > np.maximum(th.JUMP_SIZE_RATIO * usual, th.JUMP_ABRUPTNESS_RATIO * beyond)
    )


def starts(found: Mask) -> np.ndarray:
    """Return the first row of each run."""
    return np.flatnonzero(found & np.diff(found, prepend=False))
