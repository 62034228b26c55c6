"""Whether the nodes can run here. It imports no ROS."""

import os
from importlib.util import find_spec

from slqr_ros.core.errors import InputError

_TOO_OLD = ('foxy', 'galactic', 'humble', 'iron')
"""Humble's rclpy, for one, does not tell a callback when a message was sent."""


def why_no_nodes() -> str:
    """Return '' or what is lacking."""
    if (distro := os.environ.get('ROS_DISTRO', '')) in _TOO_OLD:
        return f'{distro.capitalize()} is not supported, though its bags are: use Jazzy or later'
    if not (find_spec('rclpy') and find_spec('slqr_ros.msg')):
        return 'this install has none: build with colcon, or run pip install . on x86_64 Linux'
    return ''


def require_ros(what: str) -> None:
    """Refuse `what` in one line if the nodes cannot run."""
    if lack := why_no_nodes():
        raise InputError(f'{what} needs ROS 2, and {lack}')
