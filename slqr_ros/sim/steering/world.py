"""The car, the route and the driver as a scenario with `sim.world: steering` describes them."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.settings.simulation import check_world
from slqr_ros.sim.steering.car import Car
from slqr_ros.sim.steering.driver import Driver
from slqr_ros.sim.steering.route import LENGTH, Route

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
        self._seed, self._shift = sim.seed, 0.0
        """The shift is what the route's time is ahead of ours."""
        self.reset(0.0)

    @property
    def x(self) -> Array:
        """The true state."""
        return np.array([*self.car.state[:3].tolist(), self._now.curvature, self._now.speed])

    def reset(self, t: float) -> None:
        """Go back to `sim.start`, with straight wheels, at time `t` of the route."""
        self.car.state = np.pad(self._start, (0, len(self.car.state) - 3))
        self._now = self._route.at(t + self._shift)

    def replay(self, stretch: int, t: float) -> None:
        """From time `t` on, drive the part of the route that `stretch` draws."""
        self._shift = np.random.default_rng([self._seed, 11, stretch]).uniform(0, LENGTH) - t

    def back_to_a_straight(self, t: float) -> None:
        """At time `t`, go back along the route to where it last was straight."""
        self._shift = self._route.straight_before(t + self._shift) - t

    def bends_ahead(self, t: float, distances: Sequence[float]) -> list[float]:
        """Return the curvature at these distances from the car, in m."""
        return self._route.ahead(t + self._shift, distances)

    def advance(self, u: Sequence[float], t: float) -> None:
        """Hold `u` for the period that ends at `t`."""
        self.car.advance(u[0], *self._now)
        self._now = self._route.at(t + self._shift)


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
