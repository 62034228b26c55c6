"""From the guard's command to the numbers that a base takes."""

from collections.abc import Sequence
from dataclasses import replace

from slqr_ros.settings.sharing import Limits, SharingSettings, VehicleSettings, reversing
from slqr_ros.sharing.decision import Decision
from slqr_ros.sharing.motion import Drivetrain, Sight
from slqr_ros.sharing.readings import Vector, clip

_SLACK = 1.0
"""Seconds of full input by which a speed command may lead the measured speed."""


class Actuation:
    """Passes each input through, or integrates it where the base takes a speed."""

    def __init__(self, vehicle: VehicleSettings, limits: Limits, sharing: SharingSettings) -> None:
        """Start from rest."""
        self._vehicle, self._limits, self._stop = vehicle, limits, sharing.stop
        self._brake = sharing.brake
        self.reset()

    def reset(self) -> None:
        """Start from rest again, since the base has been stopped by other means."""
        self.speeds = [0.0] * len(self._stop)
        """The last value of each integrated field."""

    def last_word(self, command: Vector) -> Vector:
        """Return what to leave on after `command`. Only a true brake stays, and no weaker."""
        reverses = reversing(self._vehicle, self._limits)
        rows = zip(command, self._stop, self._brake, self._vehicle.integrate, reverses, strict=True)
        return tuple(
            0.0 if integrated or motor else u if u * sign > stop * sign else stop
            for u, stop, sign, integrated, motor in rows
        )

    def would_reverse(self, drive: Drivetrain, sight: Sight) -> bool:
        """Return whether braking now may drive the base backwards, and not just slow it."""
        vehicle, i = self._vehicle, drive.index
        if vehicle.integrate[i]:
            backwards = vehicle.speed_min[i] if drive.forward > 0 else vehicle.speed_max[i]
            return bool(backwards) and sight.commanded <= 0
        return reversing(vehicle, self._limits)[i] and not sight.speed > drive.crawl

    def step(
        self, decision: Decision, measured: Sequence[float | None], dt: float
    ) -> tuple[Vector, Decision]:
        """Return the fields' values, and the decision with the inputs that really act."""
        values, u_h, u_a = list(decision.command), list(decision.u_h), list(decision.u_a)
        command = list(decision.command)
        for i, integrated in enumerate(self._vehicle.integrate):
            if not integrated:
                continue
            before = self.speeds[i]
            free = before + decision.command[i] * dt
            if decision.stopping:
                values[i] = self._slowed(i, before, decision.command[i], dt)
            else:
                values[i] = clip(free, *self._bounds(i, before, measured[i], dt))
            self.speeds[i] = values[i]
            if values[i] != free:
                command[i] = acting = (values[i] - before) / dt
                u_a[i] = clip(acting - u_h[i], min(u_a[i], 0.0), max(u_a[i], 0.0))
                if decision.driving:
                    u_h[i] = acting - u_a[i]
                else:
                    u_a[i] = acting
        return tuple(values), replace(
            decision, command=tuple(command), u_h=tuple(u_h), u_a=tuple(u_a)
        )

    def _slowed(self, i: int, speed: float, command: float, dt: float) -> float:
        """Towards rest from either side. A stop of 0 would hold the speed, so it takes a limit."""
        hardest = -self._limits.min[i] if speed > 0 else self._limits.max[i]
        asked = -command if speed > 0 else command  # The envelope may ask for more than the stop.
        change = min(max(abs(self._stop[i]) or hardest, asked), hardest) * dt
        return clip(0.0, speed - change, speed + change)

    def _bounds(
        self, i: int, speed: float, measured: float | None, dt: float
    ) -> tuple[float, float]:
        low, high = self._vehicle.speed_min[i], self._vehicle.speed_max[i]
        if measured is not None:  # It may hold the command back, gently. It never raises it.
            down, up = self._limits.min[i], self._limits.max[i]
            high = min(high, max(measured + up * _SLACK, speed + down * dt, 0.0))
            low = max(low, min(measured + down * _SLACK, speed + up * dt, 0.0))
        return low, high
