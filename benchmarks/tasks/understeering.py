"""Lane keeping in the package's own single-track cars, which understeer as CommonRoad's do not.

The simulated driver steers for a point ahead and anticipates most of each bend. A trimming one
also integrates their error, and a wandering one keeps changing their line.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import steering
from task import Reaction, Reliance, wandering

from slqr_ros.settings.simulation import CarSettings, DriverSettings, RouteSettings
from slqr_ros.sim.steering.car import Car, steering_per_curvature
from slqr_ros.sim.steering.driver import Driver
from slqr_ros.sim.steering.route import Conditions, Route

PERIOD = steering.PERIOD


class Understeering:
    """The states and the input are those of the task `steering`."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start on the centre line."""
        draw, random = (np.random.default_rng([seed, k]) for k in (5, drive))
        self._build = CarSettings(
            mass=draw.uniform(1200, 2200),
            wheelbase=draw.uniform(2.5, 3.1),
            understeer=draw.uniform(0.001, 0.004),
        )
        self._car = Car(self._build, draw.uniform(0.05, 0.2), PERIOD)
        habits = DriverSettings(
            look_ahead=draw.uniform(1.5, 2.2),
            anticipation=draw.uniform(0.7, 0.95),
            trim=draw.uniform(0.05, 0.15) * (kind == 'trimming'),
        )
        route = Route(RouteSettings(), int(random.integers(2**31)))
        self._driver = Driver(replace(habits, line=0.0, wander=0.0), self._build, route, seed)
        self._route = [route.at(k * PERIOD) for k in range(steps + 1)]
        self._react = Reaction(draw.uniform(0.15, 0.3), 0.01, PERIOD)
        line = np.array(wandering(random, steps, 0.3 * (kind == 'wandering'), 30 / PERIOD))
        self._line = (draw.uniform(-0.2, 0.2) + line).tolist()
        self._remnant = wandering(random, steps, 0.1, 0.5 / PERIOD)
        self._noise = random.normal(size=(steps, 5)) * steering.NOISE
        self._k = 0

    def hold(self, speed: float, side_load: float) -> None:
        """Go straight at this speed from the start, under a steady push in m/s²."""
        self._route = [Conditions(speed, 0.0, side_load + now.side_load) for now in self._route]

    def sense(self) -> list[float]:
        """Return the state with its noise."""
        return (self.errors(driving=False) + self._noise[self._k]).tolist()

    def person(self, relaxed: Reliance) -> float:
        """Return their steering. Their remnant is a lateral acceleration."""
        offset, heading, _, curvature, speed = self.errors(driving=True)
        wish = self._driver.steer(self._k * PERIOD, offset, heading, PERIOD)
        per_curvature = steering_per_curvature(self._build, speed)
        unsteady = self._remnant[self._k] * per_curvature / speed**2
        return self._react(relaxed(wish, per_curvature * curvature)) + unsteady

    def errors(self, *, driving: bool) -> Sequence[float]:
        """Return the true state."""
        (offset, heading, yaw_rate), now = self._car.state[:3].tolist(), self._route[self._k]
        return offset - self._line[self._k] * driving, heading, yaw_rate, now.curvature, now.speed

    def advance(self, command: float) -> bool:
        """Take an exact step at this speed."""
        self._car.advance(command, *self._route[self._k])
        self._k += 1
        if left := abs(self._car.state[0]) > steering.OFF_THE_ROAD_M:
            self._car.state = 0 * self._car.state
            self._react.reset()
        return bool(left)


TASK = replace(steering.TASK, name='understeering', world=Understeering)
