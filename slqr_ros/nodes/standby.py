"""Which of several controllers answers. That one stays in charge, and the rest stand by."""

import math
import socket
import time
from collections.abc import Callable

from std_msgs.msg import Header

from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.heartbeat import LAST_FEW, heartbeat_topic, lock_on_this_host, this_process
from slqr_ros.nodes.topics import NEWEST, seconds, stamp_of

_BEAT_S = 0.2
_SILENCE_S = 1.0
"""For how long a newcomer listens, and after which a silent controller counts as gone."""


class Standby:
    """Each controller beats with its name, stamped with when it took charge, or else with zero."""

    def __init__(self, node: ScenarioNode, changed: Callable[[], None]) -> None:
        """`changed` is called when this controller may have to publish its status again."""
        self._topic, self._changed = heartbeat_topic(node, 'u_a'), changed
        self._domain, self._started = node.context.get_domain_id(), time.monotonic()
        self._own, self._active = Header(frame_id=this_process()), False
        self._lock: socket.socket | None = None
        self._others: dict[str, tuple[float, float]] = {}
        """By name: since when it is in charge or 0, and when we last heard it."""
        self.speaks = False
        """Whether this controller is the one whose status and answers count."""
        self.note = ''
        """Names the other controller, if there is one."""
        self._publisher = node.create_publisher(Header, self._topic, NEWEST)
        node.create_subscription(Header, self._topic, self._on_beat, LAST_FEW)
        node.every(_BEAT_S, self._beat)

    def set_active(self, active: bool) -> None:
        """A controller that is not active gives way to one that is."""
        self._active = active
        self._beat()

    def _on_beat(self, beat: Header) -> None:
        if beat.frame_id != self._own.frame_id:
            self._others[beat.frame_id[:100]] = seconds(beat.stamp), time.monotonic()
            self._decide()
            if self.speaks and seconds(beat.stamp):  # Its status may have displaced ours.
                self._changed()

    def _beat(self) -> None:
        self._decide()
        self._publisher.publish(self._own)

    def _decide(self) -> None:
        now, since = time.monotonic(), seconds(self._own.stamp)
        self._others = {who: it for who, it in self._others.items() if now - it[1] < _SILENCE_S}
        ours = since or math.inf, self._own.frame_id
        seniors = [who for who, (at, _) in self._others.items() if at and (at, who) < ours]
        speaks, note = not seniors and now - self._started >= _SILENCE_S, ''
        if speaks and self._active:
            self._lock = self._lock or lock_on_this_host(self._domain, self._topic)
            seniors += [] if self._lock else ['on this host']
        elif self._lock:
            self._lock.close()
            self._lock = None
        self._own.stamp = stamp_of((since or time.time()) if self._lock else 0.0)
        if seniors:
            speaks, note = (
                False,
                f'another controller ({seniors[0]}) answers, so this one stands by',
            )
        elif self._others:
            note = f'a second controller ({min(self._others)}) is running, and is not obeyed'
        if (speaks, note) != (self.speaks, self.note):
            self.speaks, self.note = speaks, note
            self._changed()
