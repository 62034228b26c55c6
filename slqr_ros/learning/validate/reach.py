"""Whether the model holds at the operating point, which the drive may not have come near."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import Machine, spread_of


def check(
    machine: Machine, x: Array, rate: Array, problem: Problem, bent: Sequence[int] = ()
) -> Refusal | None:
    """Refuse a point to hold that lies far beyond the states `x`, in a direction that matters.

    Where the plant is known to be `bent`, a little beyond is too far. A fit that comes to rest
    exactly at that point, with no input, does so by no accident: it is linear all the way.
    """
    beyond = problem.x_ref - np.clip(problem.x_ref, x.min(axis=0), x.max(axis=0))
    sure = np.maximum(np.abs(machine.A[0]) - th.SIGNIFICANT_SIGMAS * spread_of(machine.A), 0)
    gained = (sure * np.abs(beyond) / (rate[:, None] + 1e-300)).max(axis=0)
    drift = np.abs(machine.A @ problem.x_ref + machine.c) / (rate + 1e-300)
    gained *= drift.max() > th.MAX_RATE_AT_REST * gained.max()
    gained[[j for j in bent if abs(beyond[j]) > x[:, j].std() / 2]] = np.inf
    if gained[j := int(np.argmax(gained))] < th.MAX_EXTRAPOLATED_RATE:
        return None
    return too_far(problem, j, x[:, j])


def too_far(problem: Problem, j: int, values: Array) -> Refusal:
    """Say that the `j`th state's operating point lies beyond these values of it."""
    return Refusal(
        f'Takeover must hold {problem.states[j]} at {problem.x_ref[j]:.3g}, but the data only runs '
        f'from {values.min():.3g} to {values.max():.3g}, so nothing shows that the plant is '
        'linear up to there.',
        'Check operating_point, or record a drive near it.',
    )
