"""How a model varies with one state: as a sum of a few powers of that state."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th

_POWERS = np.array([0, 1, -1, 2, -2])


@dataclass(frozen=True, eq=False)
class Schedule:
    """The powers are of |value - origin|. Physics is mostly made of them: v, v², 1/length, 1/mass.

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
        degree = min(int(np.log(ratio) / th.LOG_SPAN_PER_DEGREE), len(_POWERS) - 1)
        return cls(state, float(ends.min()), float(ends.max()), float(sign * origin), degree)

    @property
    def knots(self) -> Array:
        """The values at which laws are designed and tested, rising."""
        if self.state is None:
            return np.zeros(1)
        low, high = self.low - self.origin, self.high - self.origin
        return self.origin + np.geomspace(
            low, high, 2 + int(abs(np.log(high / low)) / np.log(th.KNOT_RATIO))
        )

    def of(self, x: Array) -> Array:
        """Return its value in each row of states."""
        return np.zeros(len(x)) if self.state is None else x[:, self.state]

    def covers(self, x: Array) -> Array:
        """Return which rows of states lie in its range."""
        return (self.of(x) >= self.low) & (self.of(x) <= self.high)

    def basis(self, values: Array) -> Array:
        """Return its powers at these values, as rows. The first is 1, as all are mid-range."""
        middle = np.sqrt((self.low - self.origin) * (self.high - self.origin))
        ratio = np.abs(np.clip(values, self.low, self.high) - self.origin) / middle
        return ratio[:, None] ** _POWERS[: 1 + self.degree]


def nearness(values: Array, knots: Array) -> Array:
    """Return each value's weights on the knots, as rows, for linear interpolation."""
    return np.column_stack([np.interp(values, knots, hat) for hat in np.eye(len(knots))])
