"""The simulated plant with its actuator, its disturbances and its sensor."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from slqr_ros.core.problem import Array
from slqr_ros.core.samples import join_stamp, split_stamp
from slqr_ros.scenario import Scenario
from slqr_ros.sim.road import Road
from slqr_ros.sim.truth import change_times, plant_matrices


@dataclass(frozen=True, eq=False)
class Measurement:
    """One sample of the state, as the sensor gives it."""

    t: float
    x: Array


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


class Plant:
    """Steps dx/dt = Ax + Bu one period at a time."""

    def __init__(self, scenario: Scenario) -> None:
        """Start at `sim.start`, at time 0."""
        self._scenario, self._sim, self._n = scenario, scenario.sim, len(scenario.states)
        self._matrices = discretise(scenario)
        self._changes = change_times(scenario)
        self._steps = 0
        self._pushes, self._sensor, self._leader = (
            np.random.default_rng([self._sim.seed, stream]) for stream in (1, 2, 3)
        )
        self._noise, self._limit = np.array(self._sim.sensor.noise), self._sim.actuator.limit
        self._floor = np.array(self._sim.floor) if max(self._sim.floor) > -math.inf else None
        self._road = Road.of(scenario)
        self.reset()
        self._next_jump = self._pause() if any(self._sim.leader.jump) else math.inf

    def reset(self) -> None:
        """Go back to `sim.start`, with the actuator at rest. Time goes on."""
        self._state = np.zeros(len(self._matrices[0]))
        self._state[: self._n] = self._sim.start
        if self._road:
            self._state[:3] += self._road.start(self.t)
        late = round(self._sim.actuator.delay * self._scenario.rate)
        self._commands: deque[Sequence[float]] = deque([(0.0,) * len(self._limit)] * late)

    @property
    def t(self) -> float:
        """The true time."""
        return self._steps / self._scenario.rate

    @property
    def x(self) -> Array:
        """The true state."""
        return self._state[: self._n].copy()

    def measure(self) -> Measurement | None:
        """Return this step's sample, or None if it was lost. Call it once a step."""
        sensor, random, t, x = self._sim.sensor, self._sensor, self.t, self.x
        if sensor.drop and random.random() < sensor.drop:
            return None
        if any(sensor.noise):
            x += self._noise * random.standard_normal(self._n)
        if sensor.outliers and random.random() < sensor.outliers:
            x[random.integers(self._n)] += sensor.outlier_size * random.standard_normal()
        if sensor.jitter:
            t = max(0.0, t + random.uniform(-1, 1) * sensor.jitter / self._scenario.rate)
        return Measurement(join_stamp(*split_stamp(t)), x)  # As a message would carry it.

    def advance(self, command: Sequence[float]) -> None:
        """Hold `command` for one period."""
        step, drive, push = self._matrices
        self._commands.append(command)
        command = self._commands.popleft()
        u = [min(max(u, -limit), limit) for u, limit in zip(command, self._limit, strict=True)]
        self._state = step @ self._state + drive @ u
        if any(self._sim.push):
            self._state += push @ self._pushes.standard_normal(self._n)
        if self._floor is not None:
            self._state[: self._n] = np.maximum(self._state[: self._n], self._floor)
        self._steps += 1
        if self._road:
            self._road.settle(self.t, self._state)
        if self._next_jump <= self.t <= self._sim.leader.until:
            size = self._leader.uniform(0.5, 1, self._n) * self._leader.choice([-1, 1], self._n)
            self._state[: self._n] += size * self._sim.leader.jump
            self._next_jump += self._pause()
        while self._changes and self._changes[0] <= self.t:
            self._matrices = discretise(self._scenario, self._changes.pop(0))

    def _pause(self) -> float:
        return self._sim.leader.every * self._leader.uniform(0.5, 1.5)
