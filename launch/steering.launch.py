"""A simulated car that is steered at changing speed, with the controller and the learner."""

from launch import LaunchDescription
from slqr_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Return the simulation's graph."""
    optional = ('duration', 'speed', 'out', 'record', 'gains', 'driver', 'namespace')
    return describe(
        'plant', {'config': 'steering', 'cockpit': 'false', **dict.fromkeys(optional, '')}
    )
