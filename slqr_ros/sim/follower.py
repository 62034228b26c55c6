"""A simulated driver in real units, who chooses their own gap and may change their mind.

They accelerate by the interaction term of Treiber's intelligent driver model, a(1 - (s*/s)²) with
s* = 2 + vT + vΔv / (2√(ab)). Every setting may be an array, to drive many people at once.
"""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array

STANDSTILL_GAP = 2.0
_MOST_INSISTENCE = 2.0

Number = Array | float


@dataclass(frozen=True, eq=False)
class Habits:
    """What tells one such driver from another. `sim.road` has the meanings."""

    time_gap: Number
    acceleration: Number
    braking: Number
    wander: Number
    wander_time: Number
    insistence: Number


class Follower:
    """Says what they wish to do. Their delay and their remnant are added elsewhere."""

    def __init__(self, habits: Habits) -> None:
        """Start at their usual time gap."""
        self._habits = habits
        self._mood: Number = 0.0
        self._insisted: Number = 0.0

    def wanted_gap(self, speed: Number) -> Number:
        """Return the gap that they want at this moment."""
        return STANDSTILL_GAP + speed * self._habits.time_gap * np.exp(self._mood)

    def wish(
        self, gap: Number, speed: Number, lead_speed: Number, dt: float, luck: Number
    ) -> Number:
        """Return their acceleration, `dt` after the last. `luck` is a standard normal number."""
        habits, kept = self._habits, np.exp(-dt / self._habits.wander_time)
        self._mood = kept * self._mood + np.sqrt(1 - kept**2) * habits.wander * luck
        wanted = self.wanted_gap(speed)
        insisted = self._insisted + habits.insistence * (gap / wanted - 1) * dt
        self._insisted = np.minimum(np.maximum(insisted, -_MOST_INSISTENCE), _MOST_INSISTENCE)
        closing = speed * (speed - lead_speed) / (2 * np.sqrt(habits.acceleration * habits.braking))
        safe = np.maximum(wanted + closing, STANDSTILL_GAP)
        return habits.acceleration * (1 - (safe / np.maximum(gap, 0.1)) ** 2) + self._insisted
