"""The car, the route and the driver as a scenario with `sim.world: steering` describes them."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.settings.simulation import check_world
from slqr_ros.sim.steering.car import Car
from slqr_ros.sim.steering.driver import Driver
from slqr_ros.sim.steering.route import Route

SPEED = 4
"""Its number among the states."""


class SteeringWorld:
    """The car on its route. The state is [offset, heading, yaw rate, curvature, speed]."""

    def __init__(self, scenario: Scenario) -> None:
        """Start at `sim.start`, at time 0."""
        check_world(scenario.sim, len(scenario.states), len(scenario.inputs))
        sim = scenario.sim
        self.car = Car(sim.steering.car, sim.actuator.lag, 1 / scenario.rate)
        self._route, self._start = Route(sim.steering.route, sim.seed), sim.start[:3]
        self.reset(0.0)

    @property
    def x(self) -> Array:
        """The true state."""
        return np.array([*self.car.state[:3].tolist(), self._now.curvature, self._now.speed])

    def reset(self, t: float) -> None:
        """Go back to `sim.start`, with straight wheels, at time `t` of the route."""
        self.car.state = np.pad(self._start, (0, len(self.car.state) - 3))
        self._now = self._route.at(t)

    def advance(self, u: Sequence[float], t: float) -> None:
        """Hold `u` for the period that ends at `t`."""
        self.car.advance(u[0], *self._now)
        self._now = self._route.at(t)


class SteeringHuman:
    """The driver, shown the scenario's states."""

    def __init__(self, scenario: Scenario) -> None:
        """Put them on the same route as the car."""
        check_world(scenario.sim, len(scenario.states), len(scenario.inputs))
        steering, seed = scenario.sim.steering, scenario.sim.seed
        self._driver = Driver(steering.driver, steering.car, Route(steering.route, seed), seed)

    def wish(self, t: float, x: Sequence[float] | Array, elapsed: float) -> Array:
        """Return what the driver wishes to do, on seeing the state `x`."""
        return np.array([self._driver.steer(t, x[0], x[1], min(elapsed, 1.0))])
