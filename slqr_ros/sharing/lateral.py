"""Bounds on the autonomy's steering, and the alert before the lane is left. Nothing is learned.

A lateral acceleration a needs the wheel angle a L / v² by geometry, and some more for the tyres'
slip. With a measured yaw rate r, that slip is the recent angle less r L / v. The ceiling is then
met exactly at a = vr, whatever the understeer. With none, the slip is `understeer` times a.
"""

import math
from collections.abc import Callable, Sequence

from slqr_ros.settings.sharing import LateralSettings
from slqr_ros.sharing.envelope import RELEASE
from slqr_ros.sharing.readings import WILD, between, clip

CORNERING = 'the envelope limits the lateral acceleration'
LEAVING = 'the vehicle is about to leave its lane'

_RESPONSE_S = 0.3
"""In which the yaw rate follows the command. A quicker vehicle only meets the ceiling later."""
_ACTUATOR_S = 0.1
"""The limits hold for the command after this lag, so a sensor's noise does not use them up."""
_MOST_SPARE = 2.0
"""Times the room that the lagged command has left, by which one command may pass the ceiling."""
_JERK_WINDOW_S = 0.5
"""The jerk is an average over this. The body's middle moves ahead of the yaw rate within it."""
_WITHHOLD_S = 2.0
"""The time constant with which takeover gets back what the limits have cut."""
_WITHHOLD_RATES = 12.0
"""Times the angle's own rate, at which that may build up. A wrong sample so leaves little."""
_NEGLIGIBLE = 0.001
"""In m/s². So little is given back at once."""
_DRIFT_S = 0.25
"""The time constant of the offset's slope."""
_SLIP_MARGIN = 2.0
"""Times `understeer`, beyond which no slip is believed. A dead yaw sensor so leaves a limit."""
_SURE_ACCELERATION = 0.4
"""In m/s². Well below it, the slip tells little of the understeer gradient."""
_LEAST_SPEED = 0.1
_SPEED_SLOPE = 20.0
"""In m/s². No speed changes faster, so one wrong sample does not lift the limits."""
_ASSIST_SHARE = 0.5
"""The most of the person's input that the assist may cancel, once that input is firm."""


class Lateral:
    """Call `see`, perhaps `alone` or `beside`, and `applied` once a step, in the input's unit."""

    def __init__(
        self,
        settings: LateralSettings,
        index: int,
        firm: float,
        read: Callable[[Sequence[float]], Sequence[float]],
    ) -> None:
        """`read` gives the speed, the yaw rate and the offset in a state, or NaN."""
        self.index, self._settings, self._firm, self._read = index, settings, firm, read
        self._ratio = abs(settings.steering_ratio)
        self._low = self._high = self._per_acceleration = self._rate = 0.0
        self._turned = self._lagged = self._own = math.nan
        """The command as the yaw rate and as the actuator follow it, and u_a as the latter does."""
        self._speed, self._offset, self._drift = math.nan, math.nan, 0.0
        self._leaving = self._cornering = 0.0
        self._withheld = self._withholds = 0.0
        """Of takeover's wish, at this step and at the next."""
        self.saturated = False
        """Whether the last wish asked for more acceleration than is allowed."""

    @property
    def reason(self) -> str:
        """Says so if it has lately held the acceleration down."""
        return CORNERING if self._cornering > 0 else ''

    @property
    def alert(self) -> str:
        """Says so if the vehicle has lately been about to leave its lane, or outside it."""
        return LEAVING if self._leaving > 0 else ''

    def see(self, x: Sequence[float], dt: float) -> str:
        """Take the believed state, or an empty one. Return why it is not enough, or ''."""
        speed, yaw_rate, offset = self._read(x) if len(x) else (math.nan,) * 3
        self._watch_lane(offset, dt)
        self._cornering, self.saturated = self._cornering - dt, False
        before, self._speed = self._speed, math.nan
        if not abs(speed) < WILD:
            return 'lateral.speed is not finite'
        before = speed if math.isnan(before) else before
        self._speed = clip(speed, before - _SPEED_SLOPE * dt, before + _SPEED_SLOPE * dt)
        speed = max(speed, self._speed, key=abs)
        settings, most = self._settings, self._settings.acceleration
        geometry = self._ratio * settings.wheelbase / max(abs(speed), _LEAST_SPEED) ** 2
        gradient = self._ratio * settings.understeer
        slip, reach = 0.0, most * (geometry + gradient)
        if abs(yaw_rate) < WILD and not math.isnan(self._turned):
            measured = speed * yaw_rate * math.copysign(1, settings.steering_ratio)
            gradient, reach = _SLIP_MARGIN * gradient, most * geometry
            slip = clip(self._turned - measured * geometry, -most * gradient, most * gradient)
            gradient = clip(slip * measured / (measured**2 + _SURE_ACCELERATION**2), 0.0, gradient)
        low, high, lagged = min(slip - reach, 0.0), max(slip + reach, 0.0), self._lagged
        spare = min(_ACTUATOR_S / dt, _MOST_SPARE) if dt else 0.0
        self._low = low - spare * (lagged - low) if low < lagged < high else low
        self._high = high + spare * (high - lagged) if low < lagged < high else high
        self._per_acceleration = geometry + gradient
        lead = settings.wheelbase / 2 / max(abs(speed), _LEAST_SPEED)
        self._rate = settings.jerk * self._per_acceleration / (1 + lead / _JERK_WINDOW_S)
        return ''

    def alone(self, wish: float, dt: float) -> float:
        """Return the command for a wish of takeover's.

        What the limits cut stays off for a while. So the command turns back as soon as the wish
        does, where a plain rate limit would lag behind it and make the vehicle weave.
        """
        asked = wish + self._withheld
        command = self._smooth(clip(asked, self._low, self._high), self._lagged, dt)
        self._note(not self._low <= asked <= self._high)
        step = _WITHHOLD_RATES * self._rate * dt
        cut = clip(command - wish, self._withheld - step, self._withheld + step)
        self._withholds = cut * math.exp(-dt / _WITHHOLD_S)
        return command

    def forget(self) -> None:
        """Withhold nothing from the next wish."""
        self._withholds = 0.0

    def beside(self, u_h: float, wish: float, dt: float) -> float:
        """Return u_a beside a person. It takes away from the wish, and never adds to it."""
        most = self._settings.acceleration * self._per_acceleration
        within = between(
            clip(wish, self._low - u_h, self._high - u_h), 0.0, clip(wish, -most, most)
        )
        self._note(within != wish)
        share = _ASSIST_SHARE * max(self._firm, abs(u_h))
        return between(self._smooth(within, self._own, dt), 0.0, clip(within, -share, share))

    def applied(self, command: float, u_a: float, dt: float) -> None:
        """Note what was commanded in the end."""
        self._turned = _lag(self._turned, command, _RESPONSE_S, dt)
        self._lagged = _lag(self._lagged, command, _ACTUATOR_S, dt)
        self._own = _lag(self._own, u_a, _ACTUATOR_S, dt)
        matters = abs(self._withholds) > _NEGLIGIBLE * self._per_acceleration
        self._withheld, self._withholds = self._withholds * matters, 0.0

    def _note(self, saturated: bool) -> None:
        self.saturated = saturated
        if saturated:
            self._cornering = RELEASE

    def _smooth(self, wish: float, lagged: float, dt: float) -> float:
        reach = self._rate * (_ACTUATOR_S + dt)
        start = 0.0 if math.isnan(lagged) else lagged
        return clip(wish, start - reach, start + reach)

    def _watch_lane(self, offset: float, dt: float) -> None:
        change, self._offset, self._leaving = offset - self._offset, offset, self._leaving - dt
        drift = self._drift + (change - self._drift * dt) / (_DRIFT_S + dt)
        self._drift = drift if abs(drift) < WILD else 0.0
        ahead = offset + self._settings.warning * self._drift
        if max(abs(offset), abs(ahead)) > self._settings.half_width:
            self._leaving = RELEASE


def _lag(old: float, new: float, seconds: float, dt: float) -> float:
    return new if math.isnan(old) else old + (new - old) * dt / (seconds + dt)
