"""A subscription that fits itself to the type and the reliability of the topic's publishers."""

from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.validate_topic_name import validate_topic_name

from slqr_ros.core.errors import InputError
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.topics import message_type


def resolve(node: ScenarioNode, topic: str) -> str:
    """Return the full name of a topic that a user gave, after remapping."""
    try:
        validate_topic_name(topic)
        return str(node.resolve_topic_name(topic))
    except (InvalidTopicNameException, RuntimeError, ValueError):
        raise InputError(f'{topic!r:.80} is not a valid topic name') from None


class Follower:
    """Subscribes once the type is known, and again whenever the publishers call for it."""

    def __init__(
        self,
        node: ScenarioNode,
        topic: str,
        callback: Callable[..., None],
        qos: QoSProfile,
        *,
        kind: Any = None,
        raw: bool = False,
    ) -> None:
        """`kind` fixes the type. A reliable `qos` gives way if a publisher is best-effort."""
        self._node, self._topic, self._callback, self._qos = node, topic, callback, qos
        self._kind, self._raw = kind, raw
        self.name = resolve(node, topic)
        self.problem = ''
        """Why nothing can arrive, or ''."""
        self.subscription: Any = None
        if kind:
            self._subscribe(kind, qos.reliability)
        self._look()
        node.every(0.25, self._look)

    def _look(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.name)
        types = sorted({publisher.topic_type for publisher in publishers})
        self.problem = '' if types else f'nothing publishes {self.name}'
        if not types:
            return
        try:
            kind = self._kind or message_type(types[0])
        except InputError as error:
            self.problem = f'{self.name}: {error}'
            return
        if others := [name for name in types if name.split('/')[-1] != kind.__name__]:
            self.problem = f'{self.name} is published as {others[0]}, not as {kind.__name__}'
        lossy = ReliabilityPolicy.BEST_EFFORT
        offered = [publisher.qos_profile.reliability for publisher in publishers]
        reliability = lossy if lossy in offered else self._qos.reliability
        if self.subscription is None or (kind, reliability) != self._fit:
            self._subscribe(kind, reliability)

    def _subscribe(self, kind: Any, reliability: ReliabilityPolicy) -> None:
        if self.subscription is not None:
            self._node.destroy_subscription(self.subscription)
            self.subscription = None
        qos = QoSProfile(depth=self._qos.depth, durability=self._qos.durability)
        qos.reliability = reliability
        self._fit = kind, reliability
        try:
            self.subscription = self._node.create_subscription(
                kind, self._topic, self._callback, qos, raw=self._raw
            )
        except RuntimeError:  # DDS allows a process one type for each topic.
            self.problem = (
                f'{self.name} is a {kind.__name__}, but this node uses another type for it'
            )
