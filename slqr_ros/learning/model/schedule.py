"""How a model varies with one state: as a low polynomial in the logarithm of that state."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th


@dataclass(frozen=True, eq=False)
class Schedule:
    """Powers of a speed, a length or a load are all gentle curves in log |value - origin|.

    The origin is 0, unless the values come near that or cross it.
    """

    state: int | None = None
    low: float = 0.0
    high: float = 0.0
    origin: float = -1.0
    degree: int = 0

    @classmethod
    def over(cls, state: int, values: Array) -> 'Schedule':
        """Return one for the range of these values, with a margin."""
        tails = [th.SCHEDULE_TAIL_SHARE, 1 - th.SCHEDULE_TAIL_SHARE]
        least, most = np.quantile(values, tails)
        sign = 1 if least + most >= 0 else -1
        near, far = sorted((sign * least, sign * most))
        distance = max(near, (far - near) / (th.MAX_SCHEDULE_RATIO - 1), 1e-9)
        origin, ratio = near - distance, (far - near + distance) / distance
        ends = sign * (origin + distance * np.array([1, ratio]) * th.RANGE_MARGINS)
        degree = min(int(np.log(ratio) / th.LOG_SPAN_PER_DEGREE), th.MAX_SCHEDULE_DEGREE)
        return cls(state, float(ends.min()), float(ends.max()), float(sign * origin), degree)

    @property
    def knots(self) -> Array:
        """The values at which laws are designed and tested, rising."""
        if self.state is None:
            return np.zeros(1)
        low, high = self.low - self.origin, self.high - self.origin
        return self.origin + np.geomspace(low, high, 2 + th.KNOTS_PER_DEGREE * self.degree)

    def of(self, x: Array) -> Array:
        """Return its value in each row of states."""
        return np.zeros(len(x)) if self.state is None else x[:, self.state]

    def covers(self, x: Array) -> Array:
        """Return which rows of states lie in its range."""
        return (self.of(x) >= self.low) & (self.of(x) <= self.high)

    def basis(self, values: Array) -> Array:
        """Return the polynomials at these values, as rows. The first is 1."""
        if not self.degree:
            return np.ones((len(values), 1))
        inside = np.append(np.clip(values, self.low, self.high), [self.low, self.high])
        logs = np.log(np.abs(inside - self.origin))
        return legvander(2 * (logs[:-2] - logs[-2]) / (logs[-1] - logs[-2]) - 1, self.degree)


def nearness(values: Array, knots: Array) -> Array:
    """Return each value's weights on the knots, as rows, for linear interpolation."""
    return np.column_stack([np.interp(values, knots, hat) for hat in np.eye(len(knots))])
