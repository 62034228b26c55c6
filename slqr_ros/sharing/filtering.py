"""Runs a policy's filter, by the stamps of the states."""

import math
from collections.abc import Sequence

import numpy as np

from slqr_ros.core.policy import Filter, Policy

_LONGEST_GAP = 5
"""Periods that the filter bridges by prediction. After more, it starts again from the state."""


class Filtering:
    """Steps at the filter's own period. A quicker controller holds its answer in between."""

    def __init__(self, policy: Policy, filter: Filter, period: float) -> None:
        """Start at the first state. The controller is called once a `period`."""
        self._filter, self._x0, self._u0 = filter, policy.x0, policy.u0
        self._early = min(period, filter.period) / 2
        self._z = np.zeros(len(filter.A))
        self._pushed = np.zeros(len(policy.u0))
        self._innovation = np.zeros(len(policy.x0))
        self._time, self._answer, self._fresh = math.nan, [0.0] * len(policy.u0), False

    def resume(self, other: 'Filtering') -> None:
        """Go on from where the filter of an earlier gain was, if it is built alike."""
        if other._z.shape == self._z.shape and np.array_equal(other._x0, self._x0):
            self._z, self._innovation, self._time = other._z, other._innovation, other._time
            self._pushed, self._answer = other._pushed, other._answer

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a. Follow it with `sent`."""
        filter, n = self._filter, len(x)
        periods = (t - self._time + self._early) / filter.period
        self._fresh = not 0 <= periods < 1
        if not self._fresh:
            return self._answer
        error = x - self._x0
        if 1 <= periods < _LONGEST_GAP + 1:
            driven = filter.B @ self._pushed
            self._z = filter.A @ self._z + driven + filter.L @ self._innovation
            for _ in range(int(periods) - 1):
                self._z = filter.A @ self._z + driven
            self._time += int(periods) * filter.period
            self._time += 0.1 * (t - self._time)  # No clock runs exactly at its rate.
            self._innovation = error - self._z[:n]
            jumped = not (np.abs(self._innovation) <= filter.gate).all()
        else:
            self._z, self._time, jumped = np.zeros_like(self._z), t, True
        if jumped:
            self._z[:n], self._innovation = error, 0 * error
        self._answer = (self._u0 + filter.K @ self._z + filter.direct @ self._innovation).tolist()
        return self._answer

    def sent(self, u: Sequence[float]) -> None:
        """Take what became of the answer, as far as the controller can know."""
        if self._fresh:
            self._pushed = u - self._u0
