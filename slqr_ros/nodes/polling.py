"""Subscriptions that are read when it suits the node, so that a fast topic wakes no executor."""

from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile


class Poller:
    """Holds a node's polled subscriptions, on a hidden node that is never spun."""

    def __init__(self, node: Node, purpose: str) -> None:
        """`purpose` names the hidden node."""
        self._owner = node
        self._node = Node(
            f'_{node.get_name()}_{purpose}',
            namespace=node.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )

    def subscribe(self, kind: Any, topic: str, qos: QoSProfile) -> Any:
        """Return a subscription for `waiting`. The owner's remappings apply."""
        name = self._owner.resolve_topic_name(topic)
        return self._node.create_subscription(kind, name, lambda _: None, qos)

    def close(self) -> None:
        """End all its subscriptions."""
        self._node.destroy_node()


def waiting(subscription: Any) -> Iterator[Any]:
    """Yield the messages that wait, and no more than the queue holds."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if not taken:
            return
        yield taken[0]
