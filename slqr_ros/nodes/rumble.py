"""Shakes the gamepad for as long as there is an alert."""

from sensor_msgs.msg import JoyFeedback
from std_msgs.msg import String

from slqr_ros.nodes import alerts
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.topics import LATCHED

_RENEWAL_S = 0.5
"""Both joy_node and game_controller_node play each request for one second."""


class Rumble:
    """Sends requests to the node that reads the gamepad."""

    def __init__(self, node: ScenarioNode, joy_topic: str) -> None:
        """That node takes them beside its own topic."""
        self._publisher = node.create_publisher(JoyFeedback, f'{joy_topic}/set_feedback', 10)
        self._on = False
        node.create_subscription(String, alerts.TOPIC, self._on_alert, LATCHED)
        node.every(_RENEWAL_S, self._renew)

    def _on_alert(self, alert: String) -> None:
        if bool(alert.data) != self._on:
            self._on = not self._on
            self._send()

    def _renew(self) -> None:
        if self._on:
            self._send()

    def _send(self) -> None:
        request = JoyFeedback(type=JoyFeedback.TYPE_RUMBLE, id=0, intensity=float(self._on))
        self._publisher.publish(request)
