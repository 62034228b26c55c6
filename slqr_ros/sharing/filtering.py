"""Runs a policy's filter, by the stamps of the states."""

import math
from collections.abc import Sequence
from operator import add, le, sub

import numpy as np

from slqr_ros.core.policy import Filter, Policy
from slqr_ros.core.problem import Array

_LONGEST_GAP = 5
"""Periods that the filter bridges by prediction. After more, it starts again from the state."""


def _step_matrix(filter: Filter) -> Array:
    """Return the map from [z, innovation, pushed, new error] to [new z, new innovation, push]."""
    size, n = filter.L.shape
    z = np.hstack([filter.A, filter.L, filter.B, np.zeros((size, n))])
    innovation = -z[:n]
    innovation[:, -n:] = np.eye(n)
    return np.vstack([z, innovation, filter.K @ z + filter.direct @ innovation])


class Filtering:
    """Steps at the filter's own period. A quicker controller holds its answer in between.

    A step is one product between lists of floats: each call into NumPy delays the answer.
    """

    def __init__(self, policy: Policy, filter: Filter, period: float) -> None:
        """Start at the first state. The controller is called once a `period`."""
        self._filter, self._step, self._gate = filter, _step_matrix(filter), filter.gate.tolist()
        self._x0, self._u0 = policy.x0.tolist(), policy.u0.tolist()
        self._early = min(period, filter.period) / 2
        self._z = [0.0] * len(filter.A)
        self._pushed = [0.0] * len(policy.u0)
        self._innovation = [0.0] * len(policy.x0)
        self._time, self._answer, self._fresh = math.nan, [0.0] * len(policy.u0), False

    def resume(self, other: 'Filtering') -> None:
        """Go on from where the filter of an earlier gain was, if it is built alike."""
        if len(other._z) == len(self._z) and other._x0 == self._x0:
            self._z, self._innovation, self._time = other._z, other._innovation, other._time
            self._pushed, self._answer = other._pushed, other._answer

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a. Follow it with `sent`."""
        periods = (t - self._time + self._early) / self._filter.period
        self._fresh = not 0 <= periods < 1
        if not self._fresh:
            return self._answer
        error = list(map(sub, x, self._x0))
        if 1 <= periods < _LONGEST_GAP + 1:
            self._time += int(periods) * self._filter.period
            self._time += 0.1 * (t - self._time)  # No clock runs exactly at its rate.
            for _ in range(int(periods) - 1):
                self._advance(error)
                self._innovation = [0.0] * len(error)  # Nothing was measured in that period.
            push = self._advance(error)
            if not all(map(le, map(abs, self._innovation), self._gate)):
                push = self._jump_to(error)
        else:
            self._z, self._time = [0.0] * len(self._z), t
            push = self._jump_to(error)
        self._answer = list(map(add, self._u0, push))
        return self._answer

    def sent(self, u: Sequence[float]) -> None:
        """Take what became of the answer, as far as the controller can know."""
        if self._fresh:
            self._pushed = list(map(sub, u, self._u0))

    def _advance(self, error: list[float]) -> list[float]:
        size, memory = len(self._z), self._z + self._innovation
        after: list[float] = self._step.dot(memory + self._pushed + error).tolist()
        self._z, self._innovation = after[:size], after[size : len(memory)]
        return after[len(memory) :]

    def _jump_to(self, error: list[float]) -> list[float]:
        self._z, self._innovation = error + self._z[len(error) :], [0.0] * len(error)
        push: list[float] = self._filter.K.dot(self._z).tolist()
        return push
