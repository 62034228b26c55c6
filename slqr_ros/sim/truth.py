"""The matrices that a scenario's plant and human really have at a given time."""

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario


def plant_matrices(scenario: Scenario, t: float = 0.0) -> tuple[Array, Array]:
    """Return A and B at time `t`."""
    sim, n = scenario.sim, len(scenario.states)
    if not sim.A:
        raise InputError('sim.A is missing, so this scenario has no plant to simulate')
    if not (sim.B or scenario.B):
        raise InputError('sim.B is missing: with B left out, the simulated plant needs it')
    A = _in_force(scenario, 'A', sim.A, t)
    return np.reshape(A, (n, n)), np.reshape(sim.B or scenario.B, (n, -1))


def human_gain(scenario: Scenario, t: float = 0.0) -> Array:
    """Return F = K_h C_h at time `t`."""
    if not scenario.sim.human.gain:
        raise InputError('sim.human.gain is missing, so this scenario has no human to simulate')
    gain = _in_force(scenario, 'human_gain', scenario.sim.human.gain, t)
    return np.reshape(gain, (len(scenario.inputs), -1))


def change_times(scenario: Scenario) -> list[float]:
    """Return the times of the scripted changes, in order."""
    return sorted(change.at for change in scenario.sim.changes.values())


def _in_force(
    scenario: Scenario, name: str, value: tuple[float, ...], t: float
) -> tuple[float, ...]:
    for change in sorted(scenario.sim.changes.values(), key=lambda change: change.at):
        if change.at <= t:
            value = getattr(change, name) or value
    return value
