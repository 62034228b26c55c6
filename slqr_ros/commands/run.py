"""`slqr run`: starts the same nodes as the launch files, or else simulates in this process."""

import argparse
from typing import TYPE_CHECKING

from slqr_ros.core.errors import InputError

if TYPE_CHECKING:
    from slqr_ros.nodes.composition import Graph

_NEED_ROS = {
    'vehicle': 'a vehicle',
    'player': 'a replay, unlike slqr learn,',
    'cockpit': 'the cockpit',
    'operator': 'a gamepad',
    'recorder': 'recording a bag',
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add('scenario', metavar='SCENARIO', help='a parameter file, or the name of a shipped one')
    add('--duration', metavar='S', default='', help='simulated seconds; 0 runs until stopped')
    add('--speed', metavar='X', default='', help='multiple of real time; 0 is as fast as it can')
    add('--out', metavar='DIR', default='', help='write gains.yaml and report.html here')
    add('--record', metavar='BAG', default='', help='record into this new folder')
    add('--replay', metavar='LOG', default='', help='play this log into the learner')
    add('--gains', metavar='FILE', default='', help='start from these gains')
    add('--driver', default='', help='who gives u_h: human, cockpit, operator or none')
    add('--shadow', action='store_true', help='learn and show u_a, but never command')
    add('--cockpit', action='store_true', help='serve the live page')
    add('--no-ros', action='store_true', help='simulate in this process, as where ROS is missing')
    add('--namespace', default='', help='the ROS namespace of every node')
    add('--set', metavar='KEY=VALUE', action='append', default=[], help='override a key')


def run(arguments: argparse.Namespace) -> int:
    """Run until the simulation or the lead node ends, or a signal comes."""
    from slqr_ros.nodes.composition import Options, compose
    from slqr_ros.nodes.installation import why_no_nodes

    options = Options(
        config=arguments.scenario,
        overrides=tuple(arguments.set),
        cockpit=arguments.cockpit,
        shadow='true' if arguments.shadow else '',
        **{
            name: getattr(arguments, name)
            for name in ('duration', 'speed', 'out', 'record', 'replay', 'gains', 'driver')
        },
        namespace=arguments.namespace,
    )
    graph = compose(options)
    if lack := '--no-ros was given' if arguments.no_ros else why_no_nodes():
        from slqr_ros.commands.simulation import run_simulation

        _check_without_ros(graph, lack)
        return run_simulation(graph.values, paced=bool(arguments.speed))
    from slqr_ros.nodes.supervising import run_graph

    return run_graph(graph)


def _check_without_ros(graph: 'Graph', lack: str) -> None:
    names = [member.name for member in graph.members]
    needs = [_NEED_ROS[name] for name in names if name in _NEED_ROS]
    if needs or 'human' not in names:
        raise InputError(f'{needs[0] if needs else "another driver"} needs ROS 2, and {lack}')
