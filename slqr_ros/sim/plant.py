"""The simulated plant: a world, behind an actuator and a sensor."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.core.samples import join_stamp, split_stamp
from slqr_ros.scenario import Scenario
from slqr_ros.sim.linear import LinearWorld
from slqr_ros.sim.steering.world import SteeringWorld


@dataclass(frozen=True, eq=False)
class Measurement:
    """One sample of the state, as the sensor gives it."""

    t: float
    x: Array


class Plant:
    """Steps the world of `sim.world` one period at a time."""

    def __init__(self, scenario: Scenario) -> None:
        """Start at `sim.start`, at time 0."""
        self._scenario, self._sim, self._n = scenario, scenario.sim, len(scenario.states)
        steering = self._sim.world == 'steering'
        self._world = SteeringWorld(scenario) if steering else LinearWorld(scenario)
        self._steps = 0
        self._sensor = np.random.default_rng([self._sim.seed, 2])
        self._noise, self._limit = np.array(self._sim.sensor.noise), self._sim.actuator.limit
        self.reset()

    def reset(self) -> None:
        """Go back to `sim.start`, with the actuator at rest. Time goes on."""
        self._world.reset(self.t)
        late = round(self._sim.actuator.delay * self._scenario.rate)
        self._commands: deque[Sequence[float]] = deque([(0.0,) * len(self._limit)] * late)

    def restart(self, stretch: int | None = None) -> None:
        """Reset it for a person, who needs a straight road to begin on.

        Restarts with the same `stretch` meet the same road, leader, pushes and noise. The simulated
        human does not know of that, and so cannot drive a road after it.
        """
        if stretch is not None:
            self._sensor = np.random.default_rng([self._sim.seed, 2, stretch])
            self._world.replay(stretch, self.t)
        if isinstance(self._world, SteeringWorld):
            self._world.back_to_a_straight(self.t)
        self.reset()

    def bends_ahead(self, distances: Sequence[float]) -> list[float]:
        """Return the road's curvature at these distances, or nothing if it is not known."""
        world = self._world
        return world.bends_ahead(self.t, distances) if isinstance(world, SteeringWorld) else []

    @property
    def t(self) -> float:
        """The true time."""
        return self._steps / self._scenario.rate

    @property
    def x(self) -> Array:
        """The true state."""
        return self._world.x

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
        self._commands.append(command)
        command = self._commands.popleft()
        u = [min(max(u, -limit), limit) for u, limit in zip(command, self._limit, strict=True)]
        self._steps += 1
        self._world.advance(u, self.t)
