"""The heartbeat beside a command topic. It says that a live vehicle node commands there.

Each beat names when and where that node started.
"""

import errno
import hashlib
import os
import socket
import time

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from slqr_ros.core.errors import InputError
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.follow import resolve
from slqr_ros.nodes.polling import Poller, waiting
from slqr_ros.nodes.topics import NEWEST, seconds, stamp_of

LAST_FEW = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Our own beats come back too, and must not push out another's."""
_LISTENING, _MATCHING = 1.0, 4.0
"""Seconds that a newcomer listens, and how long once it has discovered a publisher."""


def heartbeat_topic(node: ScenarioNode, command_topic: str) -> str:
    """Return its full name, which is the same for every node that means the same base."""
    return f'{resolve(node, command_topic)}/slqr_heartbeat'


def this_process() -> str:
    """Return the name that a heartbeat carries."""
    return f'process {os.getpid()} on {socket.gethostname()}'


def lock_on_this_host(domain: int, topic: str) -> socket.socket | None:
    """Return the lock on a heartbeat, or None if another process has it. Closing it frees it.

    Discovery can take seconds. A name that Linux frees at our end answers at once.
    """
    lock = socket.socket(socket.AF_UNIX)
    name = hashlib.sha256(f'{domain} {topic}'.encode()).hexdigest()
    try:
        lock.bind(f'\0slqr_ros {name}')
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            lock.close()
            return None
    return lock


def alarm_lock(node: ScenarioNode) -> socket.socket | None:
    """Return the lock that a watchdog holds while it commands, or None if one does."""
    topic = heartbeat_topic(node, node.scenario.vehicle.topic)
    return lock_on_this_host(node.context.get_domain_id(), f'{topic} alarm')


class Heartbeat:
    """A vehicle node's claim on its command topic. Of two claims, the older one holds."""

    def __init__(self, node: ScenarioNode) -> None:
        """Listen first, and refuse to start if another vehicle node commands already."""
        self._topic = heartbeat_topic(node, node.scenario.vehicle.topic)
        self._lock = lock_on_this_host(node.context.get_domain_id(), self._topic)
        if not self._lock:
            raise self._refusal('on this host')
        self._poller = Poller(node, 'heartbeat')
        self._others = self._poller.subscribe(Header, self._topic, LAST_FEW)
        start = time.monotonic()
        while time.monotonic() - start < (
            _MATCHING if node.count_publishers(self._topic) else _LISTENING
        ):
            for other in waiting(self._others):
                raise self._refusal(other.frame_id)
            time.sleep(0.02)
        self._own = Header(stamp=stamp_of(time.time()), frame_id=this_process())
        self._publisher = node.create_publisher(Header, self._topic, NEWEST)

    @property
    def watched(self) -> bool:
        """Whether a watchdog listens, besides ourselves."""
        return bool(self._publisher.get_subscription_count() > 1)

    def beat(self) -> None:
        """Publish it, or raise InputError if an older claim has come to light."""
        for other in waiting(self._others):
            if _seniority(other) < _seniority(self._own):
                raise self._refusal(other.frame_id)
        self._publisher.publish(self._own)

    def _refusal(self, who: str) -> InputError:
        topic = self._topic.rpartition('/')[0]
        return InputError(
            f'another vehicle node ({who:.100}) already commands {topic}, so this one does not'
        )


def _seniority(beat: Header) -> tuple[float, str]:
    return seconds(beat.stamp), beat.frame_id
