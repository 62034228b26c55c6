"""Finds a log in which the signals of the leader and the follower are swapped."""

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.model.findings import Prediction, Refusal
from slqr_ros.learning.model.machine import Machine


def check(
    record: Record, machine: Machine, prediction: Prediction, problem: Problem
) -> Refusal | None:
    """Refuse a log in which the leader does the following.

    A leader's state is one that no input drives, and that enters some rate just as an input does,
    with the other sign. Swapped with that input, it still makes a linear plant with the same B.
    """
    if problem.B is None:
        return None
    x = np.vstack([segment.x for segment in record.segments])
    effects = machine.A[0] * x.std(axis=0)
    alone = np.abs(effects) > th.MIN_DOMINANT_EFFECT * np.abs(effects).sum(axis=1, keepdims=True)
    mirrored = np.abs(machine.A[0][..., None] + problem.B[:, None]) < th.MAX_MIRROR_ERROR * np.abs(
        problem.B[:, None]
    )
    outside = ~problem.B.any(axis=1) & (prediction.explained < th.MAX_LEADER_EXPLAINED_SHARE)
    for i, j in zip(
        *np.nonzero((mirrored & alone[..., None]).any(axis=0) & outside[:, None]), strict=True
    ):
        ours, theirs = _reactions(record, i, j)
        if theirs > max(th.SWAPPED_REACTION_RATIO * ours, th.MIN_REACTION_SHARE):
            return Refusal(
                f'{problem.states[i]} reacts to the other states as a driver would, and u_h hardly '
                'does.',
                'Check whether the signals of the leader and the follower are swapped.',
            )
    return None


def _reactions(record: Record, state: int, input: int) -> tuple[float, float]:
    """Return what the other signals add to a forecast of u_h from its past, and of that state."""
    step, rows = th.HORIZON_WINDOWS * round(record.window / record.segments[0].period), []
    for segment in record.segments:
        z = np.column_stack(
            [np.delete(segment.x, state, 1), segment.u_h[:, input], segment.x[:, state]]
        )
        rows.append(
            np.stack(
                [
                    z[k * step : max(len(z) - (3 - k) * step, 0)][: max(len(z) - 3 * step, 0)]
                    for k in (0, 1, 3)
                ]
            )
        )
    before, now, later = (part - part.mean(axis=0) for part in np.concatenate(rows, axis=1))

    def left(terms: Array, target: Array) -> float:
        return float(
            np.var(target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]) + 1e-300
        )

    found = []
    for k in (-2, -1):
        own = np.column_stack([before[:, k], now[:, k]])
        share = 1 - left(np.hstack([before[:, [k]], now]), later[:, k]) / left(own, later[:, k])
        found.append(share - 4 * step * now.shape[1] / len(now))  # Less what chance would give.
    return found[0], found[1]
