"""Lane keeping in CommonRoad's single-track model, at 8 to 30 m/s, in bends of up to 2 m/s².

The simulated driver follows Salvucci and Gray's two-point model: they steer by the angles to a near
and a far point of the lane. The far point shows them a bend before they reach it. A trimming driver
also integrates the near angle, and a wandering one keeps changing their line. Side slip and the
angle of the wheels are not measured.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from task import Reaction, Reliance, Task, levels, wandering
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

PERIOD, OFF_THE_ROAD_M = 0.05, 5.0
NOISE = np.array([0.02, 0.002, 0.003, 0.0001, 0.05])
NEAR_S = 0.6


@cache
def car(seed: int) -> Any:
    """Return one of CommonRoad's three passenger vehicles."""
    return setup_vehicle_parameters(vehicle_id=1 + seed // 3 % 3)


def _speeds(random: np.random.Generator, count: int) -> np.ndarray:
    """Return rounds of six in random order, each with the lowest speed and the highest."""
    rounds = [random.permutation([8, 30, *random.uniform(8, 30, 4)]) for _ in range(count)]
    return np.concatenate(rounds)[:count]


class Steering:
    """The states are offset, heading, yaw rate, curvature and speed. The input is at the wheels."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start on the centre line."""
        draw, random = (
            np.random.default_rng([seed, 2]).uniform,
            np.random.default_rng([seed, drive]),
        )
        self._car, self._servo = car(seed), draw(0.05, 0.2)
        self._far_s, self._anticipation = draw(1.5, 2.2), draw(0.7, 0.95)
        self._near_gain, self._trim_gain = draw(0.25, 0.45), draw(0.03, 0.08) * (kind == 'trimming')
        self._react = Reaction(draw(0.15, 0.3), 0.1, PERIOD)
        ahead = round(self._far_s / PERIOD)
        speed = levels(random, lambda n: _speeds(random, n), steps + ahead, 1200, 400)
        sideways = levels(random, lambda n: random.uniform(-2, 2, n), steps + ahead, 300, 80)
        curvature = np.clip(sideways / speed**2, -0.01, 0.01) * np.minimum(
            np.arange(len(speed)) / 80, 1
        )
        # How far the road turns the far point aside weighs the nearer curvature more.
        weights = np.arange(ahead, 0, -1.0)
        self._seen = np.correlate(curvature, weights / weights.sum(), 'valid').tolist()
        self._curvature, self._speed = curvature.tolist(), speed.tolist()
        line = np.array(wandering(random, steps, 0.3 * (kind == 'wandering'), 30 / PERIOD))
        self._line = (draw(-0.2, 0.2) + line).tolist()
        self._gust = wandering(random, steps, 0.15, 2 / PERIOD)
        self._remnant = wandering(random, steps, 0.1, 0.5 / PERIOD)
        self._noise = (random.normal(size=(steps, 5)) * NOISE).tolist()
        self._k = 0
        self._restart()

    def hold(self, speed: float, side_load: float) -> None:
        """Go straight at this speed from the start, under a steady push in m/s²."""
        self._speed, self._curvature = [speed] * len(self._speed), [0.0] * len(self._speed)
        self._seen, self._gust = self._curvature, [side_load + gust for gust in self._gust]
        self._restart()

    def sense(self) -> list[float]:
        """Return the state with its noise."""
        rows = zip(self.errors(driving=False), self._noise[self._k], strict=True)
        return [true + noise for true, noise in rows]

    def person(self, relaxed: Reliance) -> float:
        """Return their steering. They know how much of it their speed needs."""
        offset, heading, _, _, speed = self.errors(driving=True)
        course, far = heading + self._x[4], self._far_s * speed
        to_near = -course - offset / (NEAR_S * speed)
        to_far = self._anticipation * self._seen[self._k] * far / 2 - course - offset / far
        self._trim += self._trim_gain * to_near * speed * PERIOD
        sideways = (2 / self._far_s * to_far + self._near_gain * to_near) * speed + self._trim
        unit, bend = (self._car.a + self._car.b) / speed**2, self._seen[self._k] * speed**2
        return (self._react(relaxed(sideways, bend, unit)) + self._remnant[self._k]) * unit

    def errors(self, *, driving: bool) -> Sequence[float]:
        """Return the true state."""
        (offset, heading, _, yaw_rate, _), k = self._x, self._k
        line = self._line[k] if driving else 0.0
        return offset - line, heading, yaw_rate, self._curvature[k], self._speed[k]

    def advance(self, command: float) -> bool:
        """Take a step of Runge and Kutta."""
        x, slopes = self._x, [self._rates(self._x, command)]
        for part in (PERIOD / 2, PERIOD / 2, PERIOD):
            ahead = [v + part * rate for v, rate in zip(x, slopes[-1], strict=True)]
            slopes.append(self._rates(ahead, command))
        rows = zip(x, *slopes, strict=True)
        self._x = [v + PERIOD * (a + 2 * b + 2 * c + d) / 6 for v, a, b, c, d in rows]
        self._k += 1
        if left := abs(self._x[0]) > OFF_THE_ROAD_M:
            self._restart()
        return left

    def _rates(self, x: Sequence[float], command: float) -> list[float]:
        """The car is CommonRoad's. The servo, the gust and the road's frame are added here."""
        (offset, heading, wheels, yaw_rate, slip), k = x, self._k
        speed, curvature = self._speed[k], self._curvature[k]
        inputs = (command - wheels) / self._servo, (self._speed[k + 1] - speed) / PERIOD
        state = [0.0, offset, wheels, speed, heading, yaw_rate, slip]
        along, across, turning, _, _, yawing, slipping = vehicle_dynamics_st(
            state, inputs, self._car
        )
        road = curvature * along / (1 - curvature * offset)
        return [across, yaw_rate - road, turning, yawing, slipping + self._gust[k] / speed]

    def _restart(self) -> None:
        curvature, self._trim = self._curvature[self._k], 0.0
        self._react.reset()
        wheels = math.atan(curvature * (self._car.a + self._car.b))
        self._x = [0.0, 0.0, wheels, curvature * self._speed[self._k], 0.0]


def _values(_: int) -> dict[str, Any]:
    return {
        'states': ['offset', 'heading', 'yaw_rate', 'curvature', 'speed'],
        'inputs': ['steering'],
        'external': ['curvature', 'speed'],
        'schedule': 'speed',
        'integral_action': ['offset'],
        'operating_point': [0, 0, 0, 0, 20],
        'cost.Q': [1, 20, 0, 0, 0],
        'cost.M': 300,
        'cost.R': 3000,
        'rate': 1 / PERIOD,
        'limits.min': -0.15,
        'limits.max': 0.15,
        'limits.assist': 0.03,
        'sharing.firm': 0.02,
        'learning.nudge.size': 0,
    }


def _basis(x: list[float]) -> tuple[float, ...]:
    return 1.0, 20 / x[4], (20 / x[4]) ** 2


KINDS = ('proportional', 'trimming', 'wandering')
TASK = Task('steering', KINDS, Steering, _values, 600, 200, 'm', (-0.001, -0.02, 0, 0.3, 0), _basis)
