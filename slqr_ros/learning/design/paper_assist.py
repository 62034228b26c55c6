"""The assist for the paper's human, who is a fixed linear law with no noise, aim or reliance."""

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.ensemble import Ensemble, by_chance
from slqr_ros.learning.design.risk import Candidate
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.paper.kleinman import Iterates


def design(human: Human, models: Ensemble, plan: Iterates) -> list[Candidate]:
    """Return the gain that policy iteration ends in, and then parts of it for a slow rate."""
    iterates = tuple(gain for _, gain in plan)
    whole = Controller.static(iterates[-1], _set_point(human, models))
    return [
        Candidate(whole.scaled(part), iterates, part, plan[-1][0] if part == 1 else None)
        for part in th.ASSIST_FRACTIONS
    ]


def _set_point(human: Human, models: Ensemble) -> Array:
    """Return where the human brings the state to rest, or `x_ref` if that may well be the same."""
    machine, person, x_ref = models.machine, models.person, models.problem.x_ref
    assert person is not None
    drift = machine.c[..., None] + machine.B @ person.f[..., None]
    rests = -(np.linalg.pinv(machine.A + machine.B @ person.F) @ drift)[..., 0]
    return np.where(np.abs(rests[0] - x_ref) > by_chance(rests, human.spread), rests[0], x_ref)
