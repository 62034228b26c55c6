"""`slqr run`: starts the same nodes as the launch files, one process each."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slqr_ros.nodes.composition import Member

_GRACE = 30.0
"""Seconds that a node has to end by itself: the learner may be writing its report."""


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
    add('--namespace', default='', help='the ROS namespace of every node')
    add('--set', metavar='KEY=VALUE', action='append', default=[], help='override a key')


def run(arguments: argparse.Namespace) -> int:
    """Run the graph until its lead node ends or a signal comes."""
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
    graph = compose(options)
    os.environ.update(graph.environment)
    if graph.members[0].name != 'vehicle':
        os.environ.setdefault('ROS_AUTOMATIC_DISCOVERY_RANGE', 'LOCALHOST')
    with tempfile.TemporaryDirectory(prefix='slqr_') as folder:
        parameters = Path(folder) / 'scenario.yaml'
        parameters.write_text(graph.parameters, encoding='utf-8')
        ros_arguments = ['--ros-args', '--params-file', str(parameters)]
        if graph.namespace:
            ros_arguments += ['-r', f'__ns:={graph.namespace}']
        return _supervise(tuple(filter(None, (*graph.members, graph.watchdog))), ros_arguments)


def _supervise(members: 'tuple[Member, ...]', ros_arguments: list[str]) -> int:
    def start(member: 'Member') -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, '-m', 'slqr_ros.nodes', member.name, *ros_arguments]
        )

    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    running = {member: start(member) for member in members}
    ended = False
    while not (signals or ended):
        time.sleep(0.1)
        for member, process in list(running.items()):
            if signals or process.poll() is None:
                continue
            if member.essential:
                ended = True
            elif member.respawn and process.returncode != 2:
                print(f'slqr: the {member.name} ended; starting it again', file=sys.stderr)
                running[member] = start(member)
    return _end(running, interrupted=bool(signals))


def _end(running: 'dict[Member, subprocess.Popen[bytes]]', *, interrupted: bool) -> int:
    for member, process in running.items():
        if member.name != 'watchdog':
            process.terminate()
    worst = 0
    for member, process in running.items():
        if member.name == 'watchdog':  # It comes last, and so covers for a vehicle that hangs.
            process.terminate()
        try:
            code = process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            process.kill()
            code = process.wait()
        # A signal can end a node before Python is up to handle it.
        if code not in (0, -signal.SIGTERM, -signal.SIGINT if interrupted else 0):
            if code not in (2, 3):  # For those, the node has said why.
                print(f'slqr: the {member.name} failed with code {code}', file=sys.stderr)
            worst = worst or (code if code > 0 else 1)
    return worst
