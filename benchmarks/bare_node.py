"""The floor: an rclpy node on the default executor that only echoes each state as an input."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from slqr_ros.msg import Input, State

if __name__ == '__main__':
    rclpy.init()
    node = rclpy.create_node('bare')
    publisher = node.create_publisher(Input, 'u_a', 100)
    node.create_subscription(
        State,
        'state',
        lambda state: publisher.publish(Input(header=state.header, u=state.x[:1])),
        QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
    )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
