"""A single-track car with linear tyres, measured against the centre of its lane.

With speed v, side speed w, yaw rate r, wheel angle δ, curvature κ and a side load d in m/s²:

    offset' = w + v heading          m (w' + vr) = F_f + F_r + md     F_f = C_f (δ - (w + ar) / v)
    heading' = r - vκ                m a b r' = a F_f - b F_r         F_r = -C_r (w - br) / v

a and b are the distances from the centre of mass to the axles. Left is positive.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from slqr_ros.core.problem import Array
from slqr_ros.settings.simulation import CarSettings

_SPEED_DECIMALS = 2


class Car:
    """Its state is [offset, heading, yaw rate, side speed], then the wheel angle if that lags."""

    def __init__(self, settings: CarSettings, lag: float, period: float) -> None:
        """Start on the centre line. `lag` is the steering's time constant in seconds."""
        self._settings, self._lag, self._period = settings, lag, period
        self._sampled = lru_cache(maxsize=8192)(self.sampled)
        self.state = np.zeros(4 + bool(lag))

    def matrices(self, speed: float) -> tuple[Array, Array]:
        """Return A and B at this speed. The inputs are [steering, curvature, side load]."""
        car = self._settings
        a, b = car.wheelbase * (1 - car.front_share), car.wheelbase * car.front_share
        rear_slip = car.mass * (1 - car.front_share) / car.rear_stiffness
        _, heading, r, w, wheel, steering, curvature, load = np.eye(8)
        wheel = wheel if self._lag else steering
        # Each axle's force over the mass that it carries.
        front = (wheel - (w + a * r) / speed) / (rear_slip + car.understeer)
        rear = -(w - b * r) / speed / rear_slip
        rows = [
            w + speed * heading,
            r - speed * curvature,
            (front - rear) / car.wheelbase,
            car.front_share * front + (1 - car.front_share) * rear + load - speed * r,
        ]
        both = np.array(rows + ([(steering - wheel) / self._lag] if self._lag else []))
        return both[:, : len(both)], both[:, 5:]

    def sampled(self, speed: float) -> tuple[Array, Array]:
        """Return the A and B that take it one period on, with the inputs held."""
        A, B = self.matrices(speed)
        n = len(A)
        held = expm(np.vstack([np.hstack([A, B]), np.zeros((3, n + 3))]) * self._period)
        return held[:n, :n], held[:n, n:]

    def advance(self, steering: float, speed: float, curvature: float, side_load: float) -> None:
        """Go one period on."""
        A, B = self._sampled(round(speed, _SPEED_DECIMALS))
        self.state = A @ self.state + B @ (steering, curvature, side_load)


def steering_per_curvature(car: CarSettings, speed: float) -> float:
    """Return the wheel angle that holds a curvature of 1/m."""
    return car.wheelbase + car.understeer * speed**2
