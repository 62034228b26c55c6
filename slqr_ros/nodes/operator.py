"""The real operator: u_h from a gamepad, or from the Twist of a teleop node.

It publishes only in answer to the device, so nothing repeats an input once the device is silent.
"""

import math
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from sensor_msgs.msg import Joy

from slqr_ros import msg, srv
from slqr_ros.core.errors import InputError
from slqr_ros.nodes.base import OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.clock import Postmark, RosTime
from slqr_ros.nodes.follow import Follower, resolve
from slqr_ros.nodes.heartbeat import heartbeat_topic
from slqr_ros.nodes.rumble import Rumble
from slqr_ros.nodes.topics import NEWEST, SIGNAL, message_type, stamp_of
from slqr_ros.settings.sharing import check_no_echo
from slqr_ros.sharing.freshness import Inbox, Moment
from slqr_ros.sharing.gamepad import UNPROVEN, Gamepad
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.readings import Reading, why_unusable
from slqr_ros.signals import fields


class Operator(ScenarioNode):
    """Turns each message of the device into one u_h, which is empty if the operator has let go."""

    needs_message_info = True

    def __init__(self) -> None:
        """Follow the device's topic."""
        super().__init__('operator', ('operator', 'limits'))
        settings, vehicle = self.scenario, self.scenario.vehicle
        check_no_echo(settings.operator, vehicle, partial(resolve, self))
        self._settings, self._time = settings.operator, RosTime(self)
        self._device_mark, self._command_mark = Postmark(), Postmark()
        self._gamepad = Gamepad(settings.operator, settings.limits, settings.sharing)
        self._heard, self._absence, self._said = -math.inf, '', ''
        self._u_h = self.create_publisher(msg.Input, 'u_h', SIGNAL)
        self._set_mode = self.create_client(srv.SetMode, 'set_mode')
        self._request: Any = None
        if self._settings.source != 'twist':
            self._device = Follower(self, self._settings.topic, self._on_joy, NEWEST, kind=Joy)
            self._rumble = Rumble(self, self._device.name)
            return
        self._wishes = [
            fields.getter(path.removeprefix('twist.')) for path in self._settings.fields
        ]
        for wish in self._wishes:
            wish(Twist())  # Refuses a misspelt field now.
        self._device = Follower(self, self._settings.topic, self._on_twist, NEWEST)
        self._speeds, self._heartbeat = (
            Inbox(settings.timeout),
            heartbeat_topic(self, self._settings.topic),
        )
        self.every(0.25, self._refuse_an_echo)
        if any(vehicle.integrate) and not vehicle.shadow:
            self._commanded = [fields.getter(path) for path in vehicle.fields]
            Follower(self, vehicle.topic, self._on_command, NEWEST, kind=message_type(vehicle.type))

    def health(self) -> Health:
        """Say why there is no input, if there is none."""
        silent = self._time.now().elapsed - self._heard > self.scenario.timeout
        problem = self._device.problem or self._gamepad.complaint or self._absence
        problem = problem or (f'{self._device.name} is silent' if silent else '')
        return Health(WARN, problem) if problem else Health(OK, 'driving')

    def close(self) -> None:
        """Let go at once, so that the guard need not wait for its timeout."""
        now = self._time.now()
        self._send('the operator node has ended', now.clock, now)

    def _on_joy(self, joy: Joy, info: dict[str, Any]) -> None:
        now = self._time.now()
        if now.elapsed - self._heard > max(self.scenario.timeout, 0.5):
            self._gamepad.reset()
        stamp = self._device_mark.time_of(joy, info, now)
        self._send(self._gamepad.read(joy.axes, joy.buttons), stamp, now)
        if self._gamepad.complaint not in ('', self._said):
            self.get_logger().warning(self._gamepad.complaint)
        self._said = self._gamepad.complaint
        mode = self._gamepad.pressed(joy.buttons)
        if mode and abs(now.clock - stamp) <= self.scenario.timeout:
            self._ask_for(mode)

    def _on_twist(self, message: Any, info: dict[str, Any]) -> None:
        now, twist = self._time.now(), getattr(message, 'twist', message)
        if not isinstance(twist, Twist):
            kind = type(message).__name__
            self._send(
                f'{self._device.name} is a {kind}, not a Twist or TwistStamped', now.clock, now
            )
            return
        self._send(
            self._from_speeds(twist, now), self._device_mark.time_of(message, info, now), now
        )

    def _refuse_an_echo(self) -> None:
        """The vehicle node may have been remapped to our topic, which only the graph shows."""
        if self.count_publishers(self._heartbeat):
            raise InputError(
                f'operator.topic is {self._device.name}, which a vehicle node commands, so it '
                'would hear itself as the person'
            )

    def _from_speeds(self, twist: Twist, now: Moment) -> Reading:
        """A Twist asks for speeds. Where the input is an acceleration, it closes the difference."""
        u = [wish(twist) for wish in self._wishes]
        speeds, vehicle = self._speeds.get(now), self.scenario.vehicle
        for i, integrated in enumerate(vehicle.integrate):
            if integrated:
                if vehicle.shadow:
                    return f'in shadow mode u_h is read from {vehicle.topic}'
                if isinstance(speeds, str):
                    return f'the commanded speed is not known: {speeds}'
                difference = u[i] - speeds[i]
                # The last millimetre a second must not count as braking for ever.
                u[i] = 0.0 if abs(difference) < 1e-3 else difference / self._settings.response
        return u

    def _on_command(self, message: Any, info: dict[str, Any]) -> None:
        now = self._time.now()
        stamp = self._command_mark.time_of(message, info, now)
        self._speeds.put([get(message) for get in self._commanded], stamp, now)

    def _send(self, u: Reading, stamp: float, now: Moment) -> None:
        self._heard, self._absence = now.elapsed, why_unusable(u, len(self.scenario.inputs))
        message = msg.Input(u=[] if self._absence else [float(value) for value in u])
        message.header.stamp = stamp_of(stamp)
        message.header.frame_id = UNPROVEN if self._gamepad.unproven else ''
        self._u_h.publish(message)

    def _ask_for(self, mode: Mode) -> None:
        if not self._set_mode.service_is_ready():
            self.get_logger().warning(f'{mode.value} refused: nothing serves set_mode')
            return
        if self._request is not None and not self._request.done():
            self._set_mode.remove_pending_request(self._request)
        self._request = self._set_mode.call_async(srv.SetMode.Request(mode=mode.value))
        self._request.add_done_callback(self._on_reply)

    def _on_reply(self, future: Any) -> None:
        if not future.result().success:
            self.get_logger().warning(f'refused: {future.result().message}')
