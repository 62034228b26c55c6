"""Refusing a lifecycle transition that the current state does not allow.

rclpy raises from its own service callback when such a transition is asked for by its id, which
would end the process. See https://github.com/ros2/rclpy/issues/1209.
"""

from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


def refuse_invalid_transitions(node: Node) -> None:
    """Make a lifecycle node answer them with `success: false`. Call it before the node is spun."""

    def change_state(callback: Any, request: Any, response: Any) -> Any:
        try:
            return callback(request, response)
        except rclpy_implementation.RCLError:
            asked = request.transition.label or request.transition.id
            node.get_logger().warning(f'refused: the transition {asked} is not possible now')
            response.success = False
            return response

    for service in node.services:
        if service.srv_type is ChangeState:
            service.callback = partial(change_state, service.callback)
