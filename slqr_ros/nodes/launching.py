"""What the launch files share: a `composition.Graph` as launch actions."""

import atexit
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from slqr_ros.core.errors import InputError
from slqr_ros.nodes.composition import Options, compose
from slqr_ros.nodes.installation import require_ros

_ARGUMENTS = {
    'config': 'A scenario file, or the name of a shipped one.',
    'duration': "Simulated seconds. 0 runs until stopped. The default is the scenario's.",
    'speed': 'Multiple of real time. 0 is as fast as it can.',
    'out': 'A folder for gains.yaml and report.html.',
    'record': 'A new folder to record a bag into.',
    'gains': 'A gains file to start from.',
    'bag': 'The bag, or the table, to play.',
    'driver': 'Who gives u_h: human (simulated), operator, cockpit or none.',
    'cockpit': 'true serves the live page.',
    'shadow': 'true learns and shows u_a, but never commands.',
    'namespace': 'The ROS namespace of every node.',
}


def describe(lead: str, defaults: Mapping[str, str | None]) -> LaunchDescription:
    """Return the graph around the node `lead`. An argument whose default is None is required."""

    def start(context: LaunchContext) -> list[Any]:
        require_ros('a launch file')
        given = {name: context.launch_configurations[name] for name in defaults}
        cockpit = given.pop('cockpit', 'false').lower()
        if cockpit not in ('true', 'false'):
            raise InputError(f'cockpit must be true or false, not {cockpit!r:.40}')
        shipped = 'drive' if given.get('driver') == 'cockpit' else 'car_following'
        given['config'] = given['config'] or shipped
        given['replay'] = given.pop('bag', '')
        return _actions(Options(lead=lead, cockpit=cockpit == 'true', **given))

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=_ARGUMENTS[name])
        for name, default in defaults.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _actions(options: Options) -> list[Any]:
    graph = compose(options)
    with tempfile.NamedTemporaryFile(
        'w', encoding='utf-8', prefix='slqr_', suffix='.yaml', delete=False
    ) as file:
        file.write(graph.parameters)
    atexit.register(Path(file.name).unlink, missing_ok=True)  # A node may start again until then.
    return [
        Node(
            package='slqr_ros',
            executable=member.name,
            namespace=graph.namespace or None,
            ros_arguments=['--params-file', file.name],
            additional_env=graph.environment,
            output='screen',
            respawn=member.respawn,
            respawn_delay=1.0,
            sigterm_timeout='30',  # The learner may be writing its report.
            on_exit=Shutdown(reason=f'the {member.name} ended') if member.essential else None,
        )
        for member in filter(None, (*graph.members, graph.watchdog))
    ]
