"""The latched `alert` topic: why the person must drive, now or soon."""

from std_msgs.msg import String

from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.topics import LATCHED

TOPIC = 'alert'


class Alerts:
    """Publishes each change.

    The vehicle node and the watchdog share the topic, and a late subscriber gets their latched
    messages in any order. So an alert is repeated once a second for as long as it lasts.
    """

    def __init__(self, node: ScenarioNode) -> None:
        """Publish nothing until there is something to `say`."""
        self._publisher = node.create_publisher(String, TOPIC, LATCHED)
        self.text: str | None = None
        node.every(1.0, self._repeat)

    def say(self, text: str) -> bool:
        """Raise this alert, or end it with ''. Return whether that is a change."""
        changed, self.text = text != self.text, text
        if changed:
            self._publisher.publish(String(data=text))
        return changed

    def _repeat(self) -> None:
        if self.text:
            self._publisher.publish(String(data=self.text))
