"""`slqr run`: starts the same nodes as the launch files, or else simulates in this process."""

import argparse
import json
import os
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from slqr_ros.core.errors import InputError

if TYPE_CHECKING:
    from slqr_ros.nodes.composition import Graph, Options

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
    add('--json', action='store_true', help='print the result as JSON at the end')
    add('--set', metavar='KEY=VALUE', action='append', default=[], help='override a key')


def run(arguments: argparse.Namespace) -> int:
    """Run until the simulation or the lead node ends, or a signal comes."""
    from slqr_ros.nodes.composition import Options, compose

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
    if arguments.json:
        return _run_for_json(options, arguments)
    return _start(compose(options), arguments)


def _run_for_json(options: 'Options', arguments: argparse.Namespace) -> int:
    """Run, and print the summary that the learner leaves. All else goes to standard error."""
    from slqr_ros.nodes.composition import compose
    from slqr_ros.report.journal import SUMMARY

    with TemporaryDirectory(prefix='slqr_') as spare:
        kept = compose(options).values.get('out')
        file = Path(kept or spare).expanduser() / SUMMARY
        graph = compose(options if kept else replace(options, out=spare))
        before = file.stat().st_mtime_ns if file.is_file() else None
        sys.stdout.flush()
        stdout = os.dup(1)
        os.dup2(2, 1)  # The nodes are processes of their own.
        try:
            with redirect_stdout(sys.stderr):
                code = _start(graph, arguments)
        finally:
            sys.stdout.flush()
            os.dup2(stdout, 1)
            os.close(stdout)
        if file.is_file() and file.stat().st_mtime_ns != before:
            summary = json.loads(file.read_text(encoding='utf-8'))
            print(json.dumps(summary | ({} if kept else {'gains': None, 'report': None}), indent=2))
        elif not code:
            raise InputError('--json has nothing to print, since no learner saw any data')
    return code


def _start(graph: 'Graph', arguments: argparse.Namespace) -> int:
    from slqr_ros.nodes.installation import why_no_nodes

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
