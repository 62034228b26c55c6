"""Simulated drivers of other kinds. Each has the aims of a `Follower`, and pursues them otherwise.

Their habits `acceleration` (1 to 2) and `braking` (1.5 to 2.5) serve as two random numbers.
"""

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.sim.follower import Follower, Habits


class _Other(Follower):
    def __init__(self, habits: Habits) -> None:
        super().__init__(habits)
        self._keen, self._brisk = habits.acceleration - 1, habits.braking - 1.5
        self._before: Array | None = None


class Loose(_Other):
    """Helly's linear driver, who may take over half a minute to mend their gap."""

    def wish(self, gap: Array, speed: Array, lead_speed: Array, dt: float, luck: Array) -> Array:
        """Return their acceleration."""
        super().wish(gap, speed, lead_speed, dt, luck)
        error, closing = gap - self.wanted_gap(speed), lead_speed - speed
        return (0.012 + 0.04 * self._keen) * error + (0.25 + 0.4 * self._brisk) * closing


class Bouncing(_Other):
    """They seek the speed that suits their gap, and mind the leader's speed little."""

    def wish(self, gap: Array, speed: Array, lead_speed: Array, dt: float, luck: Array) -> Array:
        """Return their acceleration."""
        super().wish(gap, speed, lead_speed, dt, luck)
        too_slow = np.clip((gap - self.wanted_gap(speed)) / self._habits.time_gap, -3, 3)
        closing = lead_speed - speed
        return (0.12 + 0.15 * self._keen) * too_slow + (0.15 + 0.2 * self._brisk) * closing


class Anticipating(_Other):
    """They also copy a part of the leader's acceleration."""

    def wish(self, gap: Array, speed: Array, lead_speed: Array, dt: float, luck: Array) -> Array:
        """Return their acceleration."""
        ahead = 0 if self._before is None else (lead_speed - self._before) / dt
        self._before = lead_speed
        return super().wish(gap, speed, lead_speed, dt, luck) + (0.3 + 0.4 * self._brisk) * ahead


class Intermittent(_Other):
    """They keep their foot still until it is clearly wrong."""

    def wish(self, gap: Array, speed: Array, lead_speed: Array, dt: float, luck: Array) -> Array:
        """Return their acceleration."""
        right = super().wish(gap, speed, lead_speed, dt, luck)
        held = 0.0 if self._before is None else self._before
        self._before = np.where(np.abs(right - held) > 0.15 + 0.25 * self._brisk, right, held)
        return self._before


KINDS = (Loose, Bouncing, Anticipating, Intermittent)
