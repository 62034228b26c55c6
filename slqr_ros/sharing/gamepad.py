"""From a gamepad's axes and buttons to u_h and requests for a mode."""

import math
from collections.abc import Sequence

from slqr_ros.core.errors import counted
from slqr_ros.sharing.guard import Reading, clip
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.settings import Limits, OperatorSettings, SharingSettings


class Gamepad:
    """Reads the messages of one gamepad. Full travel gives the limit, or 1 where there is none."""

    def __init__(
        self, settings: OperatorSettings, limits: Limits, sharing: SharingSettings
    ) -> None:
        """Start with no trigger touched."""
        self._settings, self._sharing = settings, sharing
        self._up = [high if math.isfinite(high) else 1.0 for high in limits.max]
        self._down = [-low if math.isfinite(low) else 1.0 for low in limits.min]
        self._buttons = {  # Of two pressed at once, the first wins.
            Mode.MANUAL: settings.manual_button,
            Mode.EXPLORE: settings.explore_button,
            Mode.ASSIST: settings.assist_button,
            Mode.TAKEOVER: settings.takeover_button,
        }
        self.reset()

    def reset(self) -> None:
        """Forget the device, which may have been plugged in anew."""
        self._touched: set[int] = set()
        self._held = set(self._buttons)  # A button that is down from the start asks for nothing.

    def read(self, axes: Sequence[float], buttons: Sequence[int]) -> Reading:
        """Return u_h, or why the operator is absent."""
        settings, pedals = self._settings, self._settings.source == 'pedals'
        triggers = (settings.throttle_axis, settings.brake_axis) if pedals else ()
        used = [axis for axis in (*triggers, *settings.axes[pedals:]) if axis >= 0]
        if max(used, default=-1) >= len(axes):
            return f'axis {max(used)} is configured, but the gamepad sends {len(axes)} of them'
        if settings.dead_man >= len(buttons):
            sent = counted(len(buttons), 'button')
            return f'operator.dead_man is {settings.dead_man}, but the gamepad sends {sent}'
        if not all(math.isfinite(axes[axis]) for axis in used):
            return 'an axis is not finite'
        u = []
        for i, axis in enumerate(settings.axes):
            if pedals and i == 0:
                throttle, brake = (self._trigger(axes, trigger) for trigger in triggers)
                travel = -brake if brake else throttle
            else:
                travel = self._past_dead_zone(axes[axis]) if axis >= 0 else 0.0
            travel = -travel if settings.invert[i] else travel
            u.append(travel * (self._up[i] if travel > 0 else self._down[i]))
        if settings.dead_man < 0 or buttons[settings.dead_man]:
            return u
        return self._brake_alone(u)

    def pressed(self, buttons: Sequence[int]) -> Mode | None:
        """Return the mode whose button has just gone down, if any."""
        down = [mode for mode, i in self._buttons.items() if 0 <= i < len(buttons) and buttons[i]]
        new = next((mode for mode in down if mode not in self._held), None)
        self._held = set(down)
        return new

    def _brake_alone(self, u: list[float]) -> Reading:
        """The brake needs no dead-man, and then brakes no less than the stop would."""
        rows = list(zip(u, self._sharing.brake, self._sharing.stop, strict=True))
        if not any(value * sign > 0 for value, sign, _ in rows):
            return 'the dead-man button is released'
        return [value if value * sign > max(stop * sign, 0) else stop for value, sign, stop in rows]

    def _trigger(self, axes: Sequence[float], axis: int) -> float:
        """A trigger reads 0 until it is first touched, and then +1 (released) to -1."""
        if axes[axis] != 0:
            self._touched.add(axis)
        return self._past_dead_zone(max(1 - axes[axis], 0) / 2) if axis in self._touched else 0.0

    def _past_dead_zone(self, travel: float) -> float:
        dead = self._settings.dead_zone
        return math.copysign(clip((abs(travel) - dead) / (1 - dead), 0.0, 1.0), travel)
