"""An input gets a gain only if it surely moves a state that carries a cost."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import Machine, sure_steps
from slqr_ros.learning.model.model import Model


def costed(problem: Problem) -> Mask:
    """Return the states that a gain is meant to move."""
    return (np.diag(problem.Q) > 0) | problem.among(problem.integral_action)


def of_machine(model: Model, record: Record, problem: Problem) -> Mask:
    """Return, states by inputs, where a step surely shows, or a given B says that it must."""
    assert model.machine
    soon, late = (steps_of(model.machine, k * model.window, th.EFFECT_WINDOWS) for k in (1, 10))
    given = problem.B is not None and problem.B != 0
    sure = sure_steps(soon).any(axis=0) | given
    if model.exact_plant:
        return np.asarray(sure)
    usual = np.vstack([segment.u_h + segment.u_a for segment in record.segments]).std(axis=0)
    felt = ~(np.abs(late[0]) * usual < th.MIN_EFFECT_SHARE * model.spread[:, None]).all(axis=0)
    return np.asarray(sure & (felt | given | sure_steps(model.machine.B)))


def steps_of(machine: Machine, period: float, count: int) -> Array:
    """Return x after a step of each input as it acts: (versions, count, states, inputs)."""
    move, gather = machine.discrete(period)
    found = [gather @ machine.B]
    while len(found) < count:
        found.append(move @ found[-1] + found[0])
    return np.stack(found, axis=1)


def agree(state_space: Model, regression: Model, problem: Problem) -> bool:
    """Return whether the two answer a step of each input alike, where the regression is sure."""
    machine, arx = state_space.machine, regression.arx
    if machine is None or arx is None or regression.refusal:
        return False
    count = 2 * round(th.HORIZON_WINDOWS * arx.window / arx.period)
    move, gather = (part[0] for part in machine.only(slice(1)).discrete(arx.period))
    for j, step in enumerate(np.eye(problem.m)):
        inputs = np.vstack([0 * step, np.tile(step, (count, 1))])
        pushes, x = machine.forcing(inputs, arx.period)[1:] - machine.c[0], [np.zeros(problem.n)]
        for push in pushes:
            x.append(move @ x[-1] + gather @ push)
        sure = arx.effects[0, :count, :, j] / regression.spread
        apart = np.array(x[1:]) / regression.spread * (sure != 0) - sure
        if not np.linalg.norm(apart) < th.MAX_STEP_DISAGREEMENT * np.linalg.norm(sure):
            return False
    return True


def only(machine: Machine, acting: Mask) -> Machine:
    """Return it with the other inputs cut off, so that no design gives them a gain."""
    return replace(machine, B=machine.B * acting)


def check(sure: Mask, problem: Problem) -> tuple[Mask, Refusal | str | None]:
    """Return the inputs that may have a gain, and a refusal or a warning about the others."""
    wanted = costed(problem)
    acting = np.asarray(sure[wanted].any(axis=0)) if wanted.any() else problem.acting
    if not (idle := problem.acting & ~acting).any():
        return acting, None
    inputs, states = ' and '.join(np.array(problem.inputs)[idle]), np.array(problem.states)[wanted]
    found = f'The data shows no sure effect of {inputs} on {" or ".join(states)}, where the cost is'
    if acting.any():
        return acting, f'{found}, so there is no gain for {inputs}.'
    return acting, Refusal(
        f'{found}.',
        f'Check the signals of {" and ".join(states)}, and add the states and external signals '
        'that lie between. If they are right, drive for longer, with nudges.',
    )
