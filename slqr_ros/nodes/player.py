"""Plays a log into the learner, no faster than the learner takes it in."""

import math
import sys
import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

from slqr_ros import msg, srv
from slqr_ros.core.errors import InputError, one_line
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.reading import read_samples
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.topics import EVERY, LATCHED, seconds, stamp_of

_BATCH = 250


class Player(ScenarioNode):
    """Publishes any log that `slqr learn` reads as `applied`, then calls `learn` and ends."""

    def __init__(self) -> None:
        """Open the log named by `replay`. `sim.speed` sets the pace."""
        super().__init__('player', ('replay', 'signals', 'log', 'sim'))
        if not self.scenario.replay:
            raise InputError('replay is missing: name the log to play')
        self._rows = self._read()
        self._unread = next(self._rows, None)
        """The last sample sent, until the learner confirms it."""
        if self._unread is None:
            raise InputError(f'{self.scenario.replay} holds no samples')
        self._sent, self._due, self._ended = time.monotonic(), 0.0, False
        self._applied = self.create_publisher(msg.Applied, 'applied', EVERY)
        self._learn = self.create_client(srv.Learn, 'learn')
        self._last = seconds(self._unread.header.stamp)
        self.create_subscription(msg.LearnerStatus, 'learner_status', self._on_learner, LATCHED)
        self.every(0.02, self._play)
        self.every(0.5, self._remind)

    def _read(self) -> Iterator[msg.Applied]:
        shift, t, observer = math.nan, 0.0, Observer()
        for chunk in read_samples(self.scenario.replay, self.scenario, observer):
            columns = (chunk.t, chunk.x, chunk.u_h, chunk.u_a)
            for i, (when, x, u_h, u_a) in enumerate(
                zip(*(c.tolist() for c in columns), strict=True)
            ):
                if math.isnan(shift) and math.isfinite(when):
                    shift = 0.0 if 0 <= when < 2**31 - 1e6 else -when  # What a stamp can hold.
                if math.isfinite(when):
                    t = when + shift
                else:
                    t, x = t + 1e-6, [math.nan] * len(x)
                row = msg.Applied(x=x, u_h=u_h, u_a=u_a)
                row.driving = chunk.driving is None or bool(chunk.driving[i])
                row.engaged = chunk.engaged is not None and bool(chunk.engaged[i])
                row.header.stamp = stamp_of(t)
                yield row
        for warning in observer.warnings:
            self.get_logger().warning(one_line(warning))

    def _on_learner(self, status: msg.LearnerStatus) -> None:
        if self._unread and status.seen and status.header.stamp == self._unread.header.stamp:
            self._unread = None
            self._play()

    def _play(self) -> None:
        now, speed = time.monotonic(), self.scenario.sim.speed
        if self._unread or self._ended or now < self._due:
            return
        self._due = max(self._due, now - 0.1)
        for row in islice(self._rows, _BATCH):
            self._applied.publish(row)
            self._unread, self._sent, t = row, now, seconds(row.header.stamp)
            step, self._last = t - self._last, t
            self._due += min(max(step, 0.0), 1.0) / speed if speed else 0.0
            if self._due > now + 0.02:
                break
        if self._unread:
            self._applied.publish(self._unread)  # The repeat asks for a confirmation.
        elif self._learn.service_is_ready():
            self._ended = True
            self._learn.call_async(srv.Learn.Request()).add_done_callback(self._on_learned)

    def _remind(self) -> None:
        if self._unread:
            self._applied.publish(self._unread)
            if time.monotonic() - self._sent > 3:
                self.get_logger().warning('waiting for the learner', throttle_duration_sec=3)

    def _on_learned(self, future: Any) -> None:
        result = future.result()
        stream = sys.stdout if result.success else sys.stderr
        print(f'End of the log: {result.message}', file=stream, flush=True)
        self.exit_code = 0 if result.success else 3
