"""From a gamepad's axes and buttons to u_h and requests for a mode."""

import math
from collections.abc import Sequence

from slqr_ros.core.errors import counted
from slqr_ros.settings.sharing import Limits, OperatorSettings, SharingSettings
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.readings import Reading, clip

UNPROVEN = 'unproven brake'
"""The frame_id of a u_h that brakes on an axis which has not been seen at rest."""

_NEAR_REST = 0.15
"""Travel that a released axis may still show."""
_GAME_CONTROLLER_SHAPES = ((6, 15), (6, 21))
"""game_controller_node sends all the axes and buttons that SDL names, whatever the pad has."""
_GAME_CONTROLLER_TRIGGERS = {4, 5}
"""They run from 0 to -1. On joy_node a trigger runs from +1 to -1."""


class Gamepad:
    """Reads the messages of one gamepad."""

    def __init__(
        self, settings: OperatorSettings, limits: Limits, sharing: SharingSettings
    ) -> None:
        """Start with no axis seen at rest."""
        self._settings, self._sharing = settings, sharing
        self._rest = max(settings.dead_zone, _NEAR_REST)
        self._up, self._down = limits.full_travel()
        self._buttons = {  # Of two pressed at once, the first wins.
            Mode.MANUAL: settings.manual_button,
            Mode.EXPLORE: settings.explore_button,
            Mode.ASSIST: settings.assist_button,
            Mode.TAKEOVER: settings.takeover_button,
        }
        self.reset()

    def reset(self) -> None:
        """Forget the device, which may have been plugged in anew."""
        self._shape = (0, 0)
        self._touched: set[int] = set()
        self._rested: set[int] = set()
        self._game_controller, self._throttle_slept, self._backwards = True, False, False
        self._held = set(self._buttons)  # A button that is down from the start asks for nothing.
        self.complaint = ''
        """What is wrong with the last message, or which of its axes do not count yet."""
        self.unproven = False
        """Whether the last message brakes on an axis that has not been seen at rest."""

    def read(self, axes: Sequence[float], buttons: Sequence[int]) -> Reading:
        """Return u_h, or why the operator is absent.

        The brake always counts. Anything else does once its axis has been at rest.
        """
        if (len(axes), len(buttons)) != self._shape:
            self.reset()
            self._shape = len(axes), len(buttons)
        settings, pedals = self._settings, self._settings.source == 'pedals'
        triggers = (settings.brake_axis, settings.throttle_axis) if pedals else ()
        used = [axis for axis in (*triggers, *settings.axes[pedals:]) if axis >= 0]
        self.complaint, self.unproven = self._misfit(axes, used, triggers), False
        if self.complaint:
            return self.complaint
        u = []
        for i, axis in enumerate(settings.axes):
            sign = -1 if settings.invert[i] else 1
            if pedals and i == 0:
                travel, axis = sign * self._pedals(axes), settings.brake_axis
            else:
                travel = sign * self._stick(axes, axis, sign * self._sharing.brake[i])
            u.append(travel * (self._up[i] if travel > 0 else self._down[i]))
            self.unproven |= u[i] * self._sharing.brake[i] > 0 and axis not in self._rested
        if waiting := [axis for axis in used if axis not in self._rested and axes[axis]]:
            hint = ', or set operator.pedal_travel' if waiting[0] in triggers else ''
            self.complaint = (
                f'axis {waiting[0]} has not been seen at rest: move and release it{hint}'
            )
            if waiting[0] == used[0] and not self.unproven:  # Nobody drives without their brake.
                return self.complaint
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

    def _misfit(self, axes: Sequence[float], used: list[int], triggers: tuple[int, ...]) -> str:
        """Return why the message cannot be from the device that the settings describe, or ''."""
        settings, buttons = self._settings, self._shape[1]
        if max(used, default=-1) >= len(axes):
            return f'axis {max(used)} is configured, but the gamepad sends {len(axes)} of them'
        if settings.dead_man >= buttons:
            sent = counted(buttons, 'button')
            return f'operator.dead_man is {settings.dead_man}, but the gamepad sends {sent}'
        if not all(math.isfinite(axes[axis]) for axis in used):
            return 'an axis is not finite'
        shaped = self._shape in _GAME_CONTROLLER_SHAPES
        if not shaped or any(axes[axis] > 0 for axis in _GAME_CONTROLLER_TRIGGERS):
            self._game_controller = False
        if settings.driver == 'game_controller_node' and not self._game_controller:
            return 'operator.driver is game_controller_node, but these messages are not from it'
        strays = set(triggers) - _GAME_CONTROLLER_TRIGGERS
        if self._game_controller and strays and not settings.pedal_travel:
            return (
                f'axis {min(strays)} is no trigger on game_controller_node, which this seems to '
                'be: set operator.driver to it'
            )
        return ''

    def _stick(self, axes: Sequence[float], axis: int, brake: int) -> float:
        """Return its travel. `brake` is the sign of the reading that brakes, or 0."""
        if axis < 0:
            return 0.0
        if abs(axes[axis]) <= self._rest:
            self._rested.add(axis)
        counts = axis in self._rested or axes[axis] * brake > 0
        return self._past_dead_zone(axes[axis]) if counts else 0.0

    def _pedals(self, axes: Sequence[float]) -> float:
        """Return the throttle's travel, or minus the brake's.

        joy_node reads 0, which is half way, until a pedal first moves. The brake may go from there
        to any travel. The throttle must really be seen at rest, and the brake with it: pedals that
        run the other way would else count as released once one of them was floored. One that
        first moves from its far end is known to do so.
        """
        settings = self._settings
        released, pressed = settings.pedal_travel or (0.0 if self._game_controller else 1.0, -1.0)
        both = settings.brake_axis, settings.throttle_axis
        self._touched.update(axis for axis in both if axes[axis] or not released)
        brake, throttle = (
            max((axes[axis] - released) / (pressed - released), 0.0) * (axis in self._touched)
            for axis in both
        )
        if self._throttle_slept and not settings.pedal_travel:
            self._backwards = 0.75 < throttle < 1  # A trigger that is a switch jumps to 1 exactly.
        self._throttle_slept = settings.throttle_axis not in self._touched
        if brake <= self._rest:
            self._rested.add(settings.brake_axis)
            if throttle <= self._rest and not (self._throttle_slept or self._backwards):
                self._rested.add(settings.throttle_axis)
        throttle *= settings.throttle_axis in self._rested
        return -self._past_dead_zone(brake) or self._past_dead_zone(throttle)

    def _past_dead_zone(self, travel: float) -> float:
        dead = self._settings.dead_zone
        return math.copysign(clip((abs(travel) - dead) / (1 - dead), 0.0, 1.0), travel)
