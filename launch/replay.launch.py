"""Plays a bag into the learner."""

from launch import LaunchDescription
from slqr_ros.nodes.launching import describe


def generate_launch_description() -> LaunchDescription:
    """Return the player and the learner."""
    optional = ('speed', 'out', 'namespace')
    return describe(
        'player', {'bag': None, 'config': '', 'cockpit': 'false', **dict.fromkeys(optional, '')}
    )
