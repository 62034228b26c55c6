"""The linear world, dx/dt = Ax + Bu, with its pushes, its jumps and its scripted changes."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.sim.road import Road
from slqr_ros.sim.truth import change_times, plant_matrices


def discretise(scenario: Scenario, t: float = 0.0) -> tuple[Array, Array, Array]:
    """Return the matrices that take the state, the command and unit white noise one period on.

    An actuator with lag adds its output to the end of the state.
    """
    A, B = plant_matrices(scenario, t)
    n, m = B.shape
    push = np.diag(np.sqrt(np.multiply(scenario.sim.push, scenario.rate)))
    if lag := scenario.sim.actuator.lag:
        A = np.block([[A, B], [np.zeros((m, n)), -np.eye(m) / lag]])
        B = np.vstack([np.zeros((n, m)), np.eye(m) / lag])
        push = np.vstack([push, np.zeros((m, n))])
    held = expm(1 / scenario.rate * np.pad(np.hstack([A, B, push]), ((0, m + n), (0, 0))))
    step, drive, push = np.hsplit(held[: len(A)], [len(A), len(A) + m])
    return step, drive, push


class LinearWorld:
    """Steps dx/dt = Ax + Bu one period at a time."""

    def __init__(self, scenario: Scenario) -> None:
        """Start at `sim.start`, at time 0."""
        self._scenario, self._sim, self._n = scenario, scenario.sim, len(scenario.states)
        self._matrices = discretise(scenario)
        self._changes = change_times(scenario)
        self._pushes, self._leader = (
            np.random.default_rng([self._sim.seed, stream]) for stream in (1, 3)
        )
        self._floor = np.array(self._sim.floor) if max(self._sim.floor) > -math.inf else None
        self._road = Road.of(scenario)
        self.reset(0.0)
        self._next_jump = self._pause() if any(self._sim.leader.jump) else math.inf
        self._last_jump = self._sim.leader.until

    @property
    def x(self) -> Array:
        """The true state."""
        return self._state[: self._n].copy()

    def reset(self, t: float) -> None:
        """Go back to `sim.start`, with the actuator at rest, at time `t`."""
        self._state = np.zeros(len(self._matrices[0]))
        self._state[: self._n] = self._sim.start
        if self._road:
            self._state[:3] += self._road.start(t)

    def replay(self, stretch: int, t: float) -> None:
        """From time `t` on, give the pushes, the jumps and the leader that `stretch` draws."""
        self._pushes, self._leader = (
            np.random.default_rng([self._sim.seed, stream, stretch]) for stream in (1, 3)
        )
        if any(self._sim.leader.jump):
            self._next_jump, self._last_jump = t + self._pause(), math.inf
        if self._road:
            self._road.replay(self._leader.random(), t)

    def advance(self, u: Sequence[float], t: float) -> None:
        """Hold `u` for the period that ends at `t`."""
        step, drive, push = self._matrices
        self._state = step @ self._state + drive @ u
        if any(self._sim.push):
            self._state += push @ self._pushes.standard_normal(self._n)
        if self._floor is not None:
            self._state[: self._n] = np.maximum(self._state[: self._n], self._floor)
        if self._road:
            self._road.settle(t, self._state)
        if self._next_jump <= t <= self._last_jump:
            size = self._leader.uniform(0.5, 1, self._n) * self._leader.choice([-1, 1], self._n)
            self._state[: self._n] += size * self._sim.leader.jump
            self._next_jump += self._pause()
        while self._changes and self._changes[0] <= t:
            self._matrices = discretise(self._scenario, self._changes.pop(0))

    def _pause(self) -> float:
        return self._sim.leader.every * self._leader.uniform(0.5, 1.5)
