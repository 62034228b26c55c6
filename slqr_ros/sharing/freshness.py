"""The watchdogs: a time that never jumps, and inputs that expire on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from slqr_ros.sharing.readings import Reading

_DRIFT = 0.02
"""Seconds a second by which the offset between two clocks may grow."""


@dataclass(frozen=True)
class Moment:
    """One instant, in seconds."""

    clock: float
    """The ROS time, which stamps are compared with. It may jump or stall."""
    elapsed: float
    """A time that only runs forward, which inputs expire on."""


class Timeline:
    """Follows the ROS clock, even a slow or fast one, and the wall while it jumps or stalls."""

    def __init__(self, timeout: float) -> None:
        """A step or a stall of more than `timeout` seconds is a fault of the clock."""
        self._timeout = timeout
        self._clock = self._wall = math.nan
        self._elapsed, self._catching_up = 0.0, -math.inf
        self.stalled = False

    def at(self, clock: float, wall: float) -> Moment:
        """Return the moment at which the ROS clock and a steady wall clock read so."""
        step, waited = clock - self._clock, wall - self._wall
        if step == 0 and not self.stalled and waited <= self._timeout:
            return Moment(clock, self._elapsed)
        self.stalled = step == 0
        if waited > self._timeout:  # We may have been frozen, and have an old reading of the clock.
            self._elapsed, self._catching_up = self._elapsed + waited, wall + self._timeout
        elif step > self._timeout and wall <= self._catching_up:
            self._elapsed += 2 * self._timeout  # What was taken by that reading is old too.
        elif not math.isnan(step):
            self._elapsed += step if 0 < step <= self._timeout else waited
        self._clock, self._wall = clock, wall
        return Moment(clock, self._elapsed)


class Transit:
    """How long a message was on its way, when the sender's clock may be behind ours.

    The quickest message so far is taken to have needed no time, which gives the clocks' offset.
    """

    def __init__(self) -> None:
        """Start with no offset known."""
        self._offset, self._sent = math.inf, -math.inf

    def age(self, sent: float, now: float) -> float:
        """Return the age of a message sent at `sent` by their clock, at `now` by ours."""
        lag, drift = max(now - sent, 0.0), _DRIFT * min(max(sent - self._sent, 0.0), 1.0)
        self._offset, self._sent = min(lag, self._offset + drift), sent
        return lag - self._offset


class Inbox:
    """The newest value of one input, until it expires."""

    def __init__(self, timeout: float) -> None:
        """A value expires `timeout` seconds after its stamp."""
        self._timeout = timeout
        self._values: Sequence[float] = ()
        self._stamp = self._expiry = -math.inf
        self._absence, self._offset = 'nothing received', math.nan

    def put(self, values: Sequence[float], stamp: float, now: Moment) -> bool:
        """Offer a message. Return whether it was taken."""
        age = now.clock - stamp
        if not abs(age) <= self._timeout:
            if not abs(age - self._offset) < abs(age) / 2:  # The reason must not change each time.
                self._offset = age
            side = 'behind' if age > 0 else 'ahead of'
            self._absence = (
                f'stale, its stamps are {abs(self._offset):.2g} s {side} the clock '
                '(synchronise the hosts, or see use_sim_time)'
            )
            return False
        clock_went_back = self._stamp > now.clock + self._timeout
        if stamp < self._stamp and not clock_went_back and now.elapsed <= self._expiry:
            return False
        if stamp != self._stamp:  # A sender that repeats its stamp earns no more time.
            self._expiry = now.elapsed + self._timeout - max(age, 0.0)
        self._values, self._stamp = values, stamp
        self._absence = f'stale, nothing new for {self._timeout:g} s'
        return True

    def get(self, now: Moment) -> Reading:
        """Return the value, or why there is none."""
        return self._values if now.elapsed <= self._expiry else self._absence
