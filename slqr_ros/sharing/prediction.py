"""Where the vehicle and its leader will be when a new command begins to act.

The commands of the last `reaction` seconds have yet to act, so they are played forward. A value
that the sensors have lost is reckoned on from the last that they gave.
"""

import math
from collections import deque

from slqr_ros.sharing.motion import Sight

_LEADER_BANDWIDTH = 5.0
"""Rad/s, of the observer for the gap and the leader's motion. Its braking lags by 0.4 s."""


class Prediction:
    """Call `see` and then `commanded` once a step. Forward is positive, and NaN is not known."""

    def __init__(self, reaction: float) -> None:
        """Start as if the vehicle had been holding its speed."""
        self._reaction = self._pending_time = reaction
        self._pending = deque([(0.0, reaction)])
        self.speed = self.travel = self.later = math.nan
        """The speed now, and the distance covered and the speed reached after `reaction`."""
        self.gap = self.lead_speed = math.nan
        self._lead_acceleration = 0.0

    @property
    def lead_braking(self) -> float:
        """The leader's estimated deceleration, or 0."""
        return max(-self._lead_acceleration, 0.0)

    def see(self, sight: Sight, dt: float, *, reversing: bool = False) -> None:
        """Take the believed values. Unless it is `reversing`, braking ends at rest."""
        if known := [v for v in (sight.speed, sight.commanded) if not math.isnan(v)]:
            self.speed = max(known)
        if reversing:
            pushes = sum(acceleration * seconds for acceleration, seconds in self._pending)
            self.travel, self.later = 0.0, self.speed + pushes
        elif not math.isnan(self.speed):
            self.speed = max(self.speed, 0.0)
            self.travel, self.later = self.play_forward(self.speed)
        self._follow_leader(sight, dt)

    def forget_leader(self) -> None:
        """Stop reckoning with a leader that is out of sight."""
        self.gap = self.lead_speed = math.nan

    def commanded(self, acceleration: float, dt: float) -> None:
        """Note what was commanded."""
        pending, reaction = self._pending, self._reaction
        pending.append((acceleration, dt))
        self._pending_time += dt
        while pending and self._pending_time > reaction:
            oldest, seconds = pending.popleft()
            acted = min(seconds, self._pending_time - reaction)
            if acted < seconds:
                pending.appendleft((oldest, seconds - acted))
            self._pending_time = reaction if acted < seconds else self._pending_time - seconds
            self.speed += oldest * acted

    def play_forward(self, speed: float) -> tuple[float, float]:
        """Return the distance covered and the speed reached when a new command begins to act."""
        travel = 0.0
        for acceleration, seconds in self._pending:
            after = speed + acceleration * seconds
            if after < 0:
                after, seconds = 0.0, -speed / acceleration
            travel, speed = travel + (speed + after) / 2 * seconds, after
        return travel, speed

    def _follow_leader(self, sight: Sight, dt: float) -> None:
        expected = self.lead_speed + self._lead_acceleration * dt
        if sight.doubted or not math.isfinite(sight.gap + sight.lead_speed):
            self._lead_acceleration = min(self._lead_acceleration, 0.0)
            self.lead_speed = max(self.lead_speed + self._lead_acceleration * dt, 0.0)
            self.gap += (self.lead_speed - self.speed) * dt
        elif sight.jumped or math.isnan(expected + self.gap):
            self.gap, self.lead_speed, self._lead_acceleration = sight.gap, sight.lead_speed, 0.0
        elif dt:
            pole, innovation = math.exp(-_LEADER_BANDWIDTH * dt), sight.lead_speed - expected
            self.lead_speed = expected + (1 - pole**2) * innovation
            self.gap = sight.gap + pole * (self.gap + (expected - self.speed) * dt - sight.gap)
            self._lead_acceleration += (1 - pole) ** 2 / dt * innovation
