"""Coming to rest without reversing, and staying there until a person asks to move."""

import math

from slqr_ros.settings.sharing import Limits, SharingSettings, VehicleSettings, reversing
from slqr_ros.sharing.motion import Drivetrain, Sight

_SMOOTHING = 0.2
"""Seconds over which the speed is averaged, so that its noise asks for no motion."""
_EASING = 2.5
"""Reaction times in which the last of the speed decays. A lagging actuator cannot overshoot."""


class Standstill:
    """Call `update` once a step. While the speed has never been known, it is never parked."""

    def __init__(
        self,
        drive: Drivetrain,
        limits: Limits,
        sharing: SharingSettings,
        vehicle: VehicleSettings | None,
        reaction: float,
    ) -> None:
        """`reaction` is the seconds that a command takes to act."""
        self._drive, self._sharing = drive, sharing
        self._reverses = reversing(vehicle, limits)
        self._easing = _EASING * max(reaction, _SMOOTHING)
        self._speed = self._smooth = math.nan
        self._leave = False
        self.parked = False

    def release(self) -> None:
        """A person has asked for takeover, which may drive off once."""
        self._leave, self.parked = True, False

    def update(self, sight: Sight, u_h: float, dt: float, *, takeover: bool) -> None:
        """Take the speed, and the person's own drive input."""
        drive, before = self._drive, self._speed
        speed = sight.speed if math.isnan(sight.commanded) else sight.commanded
        self._speed = speed
        change = (speed - self._smooth) * dt / (_SMOOTHING + dt)
        self._smooth = speed if math.isnan(change) else self._smooth + change
        asks = u_h * drive.forward > 0 if self._sharing.brake[drive.index] else u_h != 0
        under_way = abs(self._smooth) > drive.crawl and abs(speed) > drive.crawl
        self._leave = asks or (self._leave and takeover and not under_way)
        misread = sight.jumped and abs(speed) > drive.crawl  # Nothing drives off that fast.
        if self._leave or misread or not drive.still:
            self.parked = False
        elif abs(speed) < drive.still or speed * before < 0:
            self.parked = True

    @property
    def settled(self) -> bool:
        """Whether it is parked, and the average speed bears that out."""
        return self.parked and abs(self._smooth) < self._drive.still

    @property
    def unknown(self) -> bool:
        """Whether it may stand or not, for all that the signals say."""
        return math.isnan(self._speed)

    @property
    def halted(self) -> bool:
        """Whether it is known to have no forward speed that braking could take off."""
        return self.parked or self._speed <= 0

    @property
    def reversing(self) -> bool:
        """Whether it is known to move backwards."""
        return self._speed < 0 and self._rolling() < 0

    def stop(self) -> tuple[float, ...]:
        """Return `sharing.stop`, eased off near rest. With no speed, what could reverse is zero."""
        drive, stops = self._drive, self._sharing.stop
        if self.unknown:
            pairs = zip(stops, self._reverses, strict=True)
            return tuple(0.0 if reverses else stop for stop, reverses in pairs)
        full = -stops[drive.index] * drive.forward
        strength = full if full > 0 else drive.hardest if self.parked else 0.0
        braking = -self._sharing.hold[drive.index] * drive.forward + self._rolling() / self._easing
        braking = min(max(braking, -strength), strength)
        part = braking / full if full > 0 else 0.0
        command = [part * u if eased else u for u, eased in zip(stops, self._reverses, strict=True)]
        command[drive.index] = 0.0 - braking * drive.forward
        return tuple(command)

    def settling(self, u_h: tuple[float, ...]) -> tuple[float, ...]:
        """Return u_a while parked: it takes off the last speed, if the human does nothing."""
        i, wish = self._drive.index, [0.0] * len(u_h)
        stop = self.stop()[i]
        wish[i] = stop if stop * self._drive.forward < 0 and not u_h[i] else 0.0
        return tuple(wish)

    def _rolling(self) -> float:
        """The speed that both the reading and its average show. Noise never asks to go forward."""
        low, high = sorted((self._speed, self._smooth))
        return low if low > 0 else high if high < -self._drive.still / 2 else 0.0
