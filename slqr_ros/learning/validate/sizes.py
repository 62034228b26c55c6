"""Finds a state that is in another unit than its cost was meant for, or that wraps."""

import numpy as np

from slqr_ros.core.angles import WrapCount
from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.model.findings import Refusal


def beside_costs(record: Record, problem: Problem) -> tuple[str, ...]:
    """Warn of a state whose usual size is absurd beside its cost, and beside the input's too."""
    if not record.segments:
        return ()
    x = np.vstack([segment.x for segment in record.segments]).std(axis=0)
    u = np.vstack([segment.u_h + segment.u_a for segment in record.segments]).std(axis=0)
    effort = np.linalg.norm(u * np.sqrt(np.maximum(problem.M.diagonal(), problem.R.diagonal())))
    sizes = x * np.sqrt(problem.Q.diagonal())
    absurd = (sizes > th.MAX_STATE_SIZE) & (sizes > th.ABSURD_COST_RATIO * effort) & (effort > 0)
    return tuple(
        f'{problem.states[i]} usually varies by {x[i]:.3g}, which is {sizes[i]:.3g} times what its '
        f"cost accepts, and outweighs the input's cost {(sizes[i] / effort) ** 2:.0f} times. Check "
        'its unit, such as degrees or centimetres, and cost.Q.'
        for i in np.flatnonzero(absurd)
    )


def wrapping(record: Record, problem: Problem) -> Refusal | None:
    """Refuse an angle that still wraps, because nothing showed it to be one or where it rests."""
    if not record.segments:
        return None
    signals = np.vstack([np.hstack([segment.x, segment.u_h]) for segment in record.segments])
    for name, values in zip(problem.columns, signals.T, strict=False):
        (count := WrapCount(values)).add(values)
        if name not in problem.external and (turn := count.turn(angle=False)):
            return Refusal(
                f'{name} leaps by a whole turn of {turn:.4g}, as an angle does where it wraps.',
                'Put wrap() around its formula in signals, in radians, and set operating_point to '
                'the angle that is held.',
            )
    return None
