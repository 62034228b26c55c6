"""Stops the base once the vehicle node has died or frozen. Until then it commands nothing."""

import math
import socket
import time
from functools import partial
from typing import Any

from rclpy.duration import Duration
from std_msgs.msg import Header

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.nodes.alerts import Alerts
from slqr_ros.nodes.base import ERROR, OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.clock import Postmark, RosTime
from slqr_ros.nodes.command import OVERHEARING, Command
from slqr_ros.nodes.follow import Follower
from slqr_ros.nodes.heartbeat import alarm_lock, heartbeat_topic
from slqr_ros.nodes.polling import Poller, waiting
from slqr_ros.nodes.topics import NEWEST, SENSOR, seconds, stamp_of
from slqr_ros.sharing.fallback import Fallback
from slqr_ros.sharing.freshness import Inbox
from slqr_ros.sharing.motion import Drivetrain
from slqr_ros.signals.wiring import Wiring

_LINGERING = 10.0
"""The most seconds by which it puts off its own end, to bring a base with no brake to rest."""


class Watchdog(ScenarioNode):
    """Counts its own periods without a heartbeat, so a pause of its own raises no alarm."""

    needs_message_info = True

    def __init__(self) -> None:
        """Wait for a first heartbeat."""
        super().__init__('watchdog', ('vehicle', 'limits', 'sharing'))
        settings = self.scenario
        vehicle, limits, sharing = settings.vehicle, settings.limits, settings.sharing
        if vehicle.shadow:
            raise InputError('in shadow mode nothing is commanded, so there is nothing to watch')
        drive = Drivetrain.of(limits, sharing, settings.envelope, vehicle)
        self._speed = None if vehicle.integrate[drive.index] else Wiring(settings).speed
        self._fallback = Fallback(limits, sharing, settings.envelope, vehicle)
        self._time, self._command, self._alerts = RosTime(self), Command(self), Alerts(self)
        for topic in self._speed.topics if self._speed else ():
            Follower(self, topic, partial(self._on_speed, topic, Postmark()), SENSOR)
        self._poller = Poller(self, OVERHEARING)
        self._command.overhear(self._poller)
        self._beats = self._poller.subscribe(Header, heartbeat_topic(self, vehicle.topic), NEWEST)
        self._pedals = self._poller.subscribe(msg.Input, 'u_h', NEWEST)
        self._lock: socket.socket | None = None
        self._u_h = Inbox(settings.timeout)
        self._missed, self._period = -math.inf, 1 / settings.rate
        self.every(self._period, self._watch)

    @property
    def _alarmed(self) -> bool:
        return self._missed >= self.scenario.sharing.timeout

    def health(self) -> Health:
        """Say whether it waits, watches or stops."""
        if self._alarmed:
            words = f'the vehicle node is silent: stopping {self._command.name}'
            return Health(ERROR, words, {'alert': words})
        if self._missed < 0:
            return Health(WARN, 'waiting for the vehicle node')
        return Health(OK, 'watching')

    def close(self) -> None:
        """The graph ends as soon as the vehicle node does, which is when the stop is needed."""
        start = time.monotonic()
        self._watch()
        while self._missed >= 0 and not self._alarmed:
            self.executor.spin_once(self._period)
            if self._missed == 0 and time.monotonic() - start > self.scenario.timeout:
                return  # The vehicle node lives on.
        while self._alarmed and self._fallback.busy and time.monotonic() - start < _LINGERING:
            self.executor.spin_once(self._period)
        if self._alarmed:
            self._command.send(self._fallback.last_word, stamp_of(self._time.now().clock))
            self._command.publisher.wait_for_all_acked(Duration(seconds=0.5))

    def _on_speed(self, topic: str, postmark: Postmark, message: Any, info: dict[str, Any]) -> None:
        assert self._speed
        now = self._time.now()
        self._speed.put(topic, message, postmark.time_of(message, info, now), now)

    def _watch(self) -> None:
        was_alarmed = self._alarmed
        self._missed = 0 if any(True for _ in waiting(self._beats)) else self._missed + 1
        if self._alarmed:
            self._lock = self._lock or alarm_lock(self)
            self._stop()
        else:
            if self._lock:
                self._lock.close()
                self._lock = None
            self._fallback.overheard(self._command.overheard(), alive=self._missed == 0)
        if self._alarmed != was_alarmed:
            message = self.health().message
            self._alerts.say(message if self._alarmed else '')
            self.get_logger().warning(message)
            self.diagnose()

    def _stop(self) -> None:
        now = self._time.now()
        for pedals in waiting(self._pedals):
            self._u_h.put(pedals.u, seconds(pedals.header.stamp) or now.clock, now)
        reading = self._speed.newest(now) if self._speed else ''
        speed = math.nan if isinstance(reading, str) else reading[0]
        values = self._fallback.step(speed, self._u_h.get(now), self._period)
        self._command.send(values, stamp_of(now.clock))
