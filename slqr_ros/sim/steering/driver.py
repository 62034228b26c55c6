"""A simulated driver who steers for a point ahead, and anticipates most of each bend.

At the distance d = v look_ahead they would miss their line by e = offset - line + d heading. They
ask for the curvature of the arc that ends there, on top of a share of the road's:

    curvature = anticipation κ(t + preview) - 2 (e + trimmed) / d²
    trimmed' = trim (offset - line)

They know what wheel angle a curvature takes in their car.
"""

import math

import numpy as np

from slqr_ros.settings.simulation import CarSettings, DriverSettings
from slqr_ros.sim.steering.car import steering_per_curvature
from slqr_ros.sim.steering.route import Route

_MOST_TRIMMED = 2.0
"""Metres by which the trim may shift their aim."""
"""In m."""


class Driver:
    """Says what they wish to do. Their delay and their remnant are added elsewhere."""

    def __init__(self, habits: DriverSettings, car: CarSettings, route: Route, seed: int) -> None:
        """Start on their usual line, with nothing trimmed."""
        self._habits, self._car, self._route = habits, car, route
        self._random = np.random.default_rng([seed, 10])
        self._drift = self._trimmed = 0.0

    def steer(self, t: float, offset: float, heading: float, dt: float) -> float:
        """Return their wheel angle at time `t`, which is `dt` after the last."""
        habits, kept = self._habits, math.exp(-dt / self._habits.wander_time)
        fresh = habits.wander * self._random.standard_normal()
        self._drift = kept * self._drift + math.sqrt(1 - kept**2) * fresh
        error = offset - habits.line - self._drift
        trimmed = self._trimmed + habits.trim * error * dt
        self._trimmed = min(max(trimmed, -_MOST_TRIMMED), _MOST_TRIMMED)
        speed = self._route.at(t).speed
        distance = speed * habits.look_ahead
        bend = habits.anticipation * self._route.at(t + habits.preview).curvature
        correction = -2 * (error + distance * heading + self._trimmed) / distance**2
        return steering_per_curvature(self._car, speed) * (bend + correction)
