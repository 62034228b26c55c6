"""A real vehicle and its operator, with the watchdog, the controller and the learner."""

from launch import LaunchDescription
from slqr_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Return the vehicle's graph."""
    optional = ('shadow', 'out', 'record', 'gains', 'driver', 'namespace')
    return describe('vehicle', {'config': None, 'cockpit': 'false', **dict.fromkeys(optional, '')})
