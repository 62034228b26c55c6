"""All that the report takes from the model of the person, with person.html.j2."""

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Mask, Problem
from slqr_ros.core.steady import steady_gain
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.outcome import Outcome


def aim_of(model: Model) -> str | None:
    """Return 'moving' or 'fixed', if the model has an aim."""
    aim = getattr(model.human, 'aim', None)
    return aim and ('moving' if aim.moving else 'fixed')


def left_to_person(problem: Problem, outcome: Outcome | None, assist: Policy | None) -> Mask:
    """Return the states along which the person moves their aim, so that no value is an error."""
    assist = assist or (outcome.assist.policy if outcome else None)
    if assist:
        return np.asarray(
            ~steady_gain(assist).any(axis=0) & bool(assist.evidence.get('moving_aim'))
        )
    aim = getattr(outcome.model.human, 'aim', None) if outcome and outcome.model else None
    if aim is None or not aim.moving or aim.leaves_nothing:
        return np.zeros(problem.n, bool)
    return problem.among([problem.states[i] for i in np.abs(aim.free).argmax(axis=0)])
