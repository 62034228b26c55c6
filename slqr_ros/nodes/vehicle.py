"""A real vehicle: its own topics in, one guarded command out."""

import math
import time
from collections import deque
from functools import partial
from typing import Any

from rclpy.duration import Duration

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.nodes.base import ERROR, WARN, Health
from slqr_ros.nodes.clock import Postmark, RosTime
from slqr_ros.nodes.command import OVERHEARING, Command
from slqr_ros.nodes.follow import Follower, resolve
from slqr_ros.nodes.guarded import GuardedNode, applied_message
from slqr_ros.nodes.heartbeat import Heartbeat, alarm_lock
from slqr_ros.nodes.polling import Poller
from slqr_ros.nodes.topics import SENSOR, stamp_of
from slqr_ros.settings.sharing import check_no_echo, reversing
from slqr_ros.sharing.actuation import Actuation
from slqr_ros.sharing.decision import Decision
from slqr_ros.sharing.freshness import Moment
from slqr_ros.sharing.gamepad import UNPROVEN
from slqr_ros.sharing.readings import why_unusable
from slqr_ros.signals.selection import holds
from slqr_ros.signals.sensing import Sensing
from slqr_ros.signals.wiring import Wiring

_DISCOVERY_S = 10.0
"""For how long it waits to hear what a watchdog on this host is sending."""


class Vehicle(GuardedNode):
    """Commands once a period, whatever has or has not arrived."""

    needs_message_info = True

    def __init__(self) -> None:
        """Check the settings, then start in manual."""
        super().__init__('vehicle', ('signals', 'vehicle'), real=True)
        settings = self.scenario
        self._wiring, self._time = Wiring(settings), RosTime(self)
        check_no_echo(settings.operator, settings.vehicle, partial(resolve, self))
        self._command = None if settings.vehicle.shadow else Command(self)
        self._heartbeat = self._claim(self._command) if self._command else None
        self._unproven = False
        self._beaten, self._postmark = time.monotonic(), Postmark()
        self.join()
        self._warn_of_no_stop()
        self._actuation = Actuation(settings.vehicle, settings.limits, settings.sharing)
        self._followers = [
            Follower(self, topic, partial(self._on_signal, topic, readers, Postmark()), SENSOR)
            for topic, readers in self._wiring.by_topic().items()
        ]
        self._unsent: deque[tuple[Moment, bool, Decision]] = deque()
        self._last = self._time.now()
        self.every(self.period / 2 if self._time.simulated else self.period, self._on_timer)
        self.announce()

    def on_u_h(self, message: msg.Input, info: dict[str, Any]) -> None:
        """Keep the operator's input until it expires."""
        now = self._time.now()
        if self.u_h.put(message.u, self._postmark.time_of(message, info, now), now):
            self._unproven = message.header.frame_id == UNPROVEN

    def on_u_a(self, message: msg.Input) -> None:
        """Keep the controller's answer until it expires."""
        self.take_u_a(message, self._time.now())

    def health(self) -> Health:
        """Add any topic that is miswired to the mode and its reason."""
        health = super().health()
        if self._heartbeat:
            health.values['watchdog'] = 'listening' if self._heartbeat.watched else 'none'
        idle = self.guard.shadow and not self.guard.degraded  # Only one source of u_h is needed.
        problems = [follower.problem for follower in self._followers if not idle]
        problems.append(self._command.problem() if self._command else '')
        problems.append('/clock is not running' if self._time.timeline.stalled else '')
        if not any(problems):
            return health
        message = '; '.join(filter(None, [health.message, *problems]))
        return Health(ERROR if health.level == ERROR else WARN, message, health.values)

    def close(self) -> None:
        """Leave the stop on the actuator, unless that is another node's."""
        if self._heartbeat and not self._command:
            return
        self.stamp = stamp_of(self._time.now().clock)
        if self._command:
            self._command.send(self._actuation.last_word(self.guard.command), self.stamp)
            self._command.publisher.wait_for_all_acked(Duration(seconds=0.5))
        self.guard.halt('the vehicle node has ended')
        self.announce()

    def _claim(self, command: Command) -> Heartbeat:
        """Listen for another vehicle node, and meanwhile for a watchdog that is braking."""
        poller = Poller(self, OVERHEARING)
        command.overhear(poller)
        heartbeat, deadline = Heartbeat(self), time.monotonic() + _DISCOVERY_S
        while not (left := command.overheard()) and time.monotonic() < deadline:
            if lock := alarm_lock(self):
                lock.close()
                break
            time.sleep(self.period)  # The watchdog brakes meanwhile.
        poller.close()
        if not isinstance(left, str) and not why_unusable(left, len(self.scenario.inputs)):
            speeds = self.scenario.vehicle.integrate
            self.guard.inherit(
                tuple(0.0 if speed else u for u, speed in zip(left, speeds, strict=True))
            )
        return heartbeat

    def _warn_of_no_stop(self) -> None:
        settings = self.scenario
        pairs = zip(
            reversing(settings.vehicle, settings.limits), settings.sharing.stop, strict=True
        )
        if self._command and not settings.envelope.speed and any(map(all, pairs)):
            self.get_logger().warning(
                'sharing.stop could drive this base backwards, so 0 is sent in its place: give '
                'envelope.speed to brake until rest, or set vehicle.reverses to false'
            )

    def _on_signal(
        self,
        topic: str,
        readers: list[Sensing],
        postmark: Postmark,
        message: Any,
        info: dict[str, Any],
    ) -> None:
        now = self._time.now()
        stamp = postmark.time_of(message, info, now)
        for sensing in readers:
            sensing.put(topic, message, stamp, now)
        if self._time.simulated and self._wiring.state.covers(now.clock):
            self._step_if_due(now)  # A simulator that is faster than real time outruns the timer.

    def _on_timer(self) -> None:
        self._beat()
        if self._time.simulated:
            self._step_if_due(self._time.now())
        else:
            self._step(self._time.now())

    def _beat(self) -> None:
        """Tell the watchdog that we live. It has stopped the base if we were silent for long."""
        if self._heartbeat:
            try:
                self._heartbeat.beat()
            except InputError:
                self._command = None
                raise
            before, self._beaten = self._beaten, time.monotonic()
            if self._beaten - before > self.scenario.timeout:
                self._actuation.reset()

    def _step_if_due(self, now: Moment) -> None:
        if now.elapsed - self._last.elapsed >= 0.9 * self.period:
            self._step(now)

    def _step(self, now: Moment) -> None:
        dt = min(max(now.elapsed - self._last.elapsed, 1e-6), 2 * self.period)
        self._last, self.stamp = now, stamp_of(now.clock)
        drive, integrate = self.guard.drive, self.scenario.vehicle.integrate
        commanded = self._actuation.speeds[drive.index] if integrate[drive.index] else math.nan
        measured = self._wiring.state.newest(now)
        seen = self._wiring.sight(now, drive.forward * commanded)
        steers_on = seen.no_target and self.scenario.lateral.speed
        x, sight = self.guard.believe(
            self._wiring.state.known(now) if steers_on else measured, seen, dt
        )
        if sight.doubted:
            self._wiring.disregard()
        if not why_unusable(x, len(self.scenario.states)):
            state = msg.State(x=list(x))
            state.header.stamp = self.stamp
            self.states.publish(state)
        u_h = self._wiring.u_h(now, self.u_h.get(now))
        if self._unproven and self._actuation.would_reverse(drive, sight):
            u_h = 'its brake has not been seen at rest, and would drive the base backwards'
        decision = self.decide(x, u_h, self.u_a.get(now), sight, dt)
        if self._command:
            readings = (speed.newest(now) if speed else '' for speed in self._wiring.speeds)
            speeds = [None if isinstance(reading, str) else reading[0] for reading in readings]
            values, decision = self._actuation.step(decision, speeds, dt)
            self._command.send(values, self.stamp)
        if self.tracks:
            self.tell_acted(decision)
        if self._wiring.hindsight and self._unsent:
            self._unsent[-1] = (*self._unsent[-1][:2], decision)
        self._unsent.append((now, not isinstance(measured, str), decision))
        self._send_samples(now)

    def _send_samples(self, now: Moment) -> None:
        """Publish `applied` for each step that the slowest topic has caught up with."""
        sensing, n = self._wiring.learning, len(self.scenario.states)
        while len(self._unsent) > self._wiring.hindsight:
            then, present, decision = self._unsent[0]
            covered = sensing.covers(then.clock)
            if present and not covered and now.elapsed - then.elapsed < self.scenario.timeout:
                return
            self._unsent.popleft()
            values = sensing.at(then.clock)
            usable = present and covered and all(map(holds, values[n:]))
            x = values[:n] if usable else [math.nan] * n
            self.applied.publish(applied_message(stamp_of(then.clock), x, decision))
