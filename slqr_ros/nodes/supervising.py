"""Runs a graph's nodes as processes, one each, where `ros2 launch` is not installed."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from slqr_ros.nodes.composition import Graph, Member
from slqr_ros.nodes.process import GRACE_S, LEFT_HANGING, STOP_SIGNALS


def run_graph(graph: Graph) -> int:
    """Run until the lead node ends or a signal comes, and return the exit code."""
    return run_graphs(lambda: graph)


def run_graphs(wanted: Callable[[], Graph]) -> int:
    """Do the same, but end the graph and start the other whenever another is `wanted`."""
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    while True:
        code = _run(graph := wanted(), signals, wanted)
        if code or signals or wanted() is graph:
            return code


def _run(graph: Graph, signals: list[int], wanted: Callable[[], Graph]) -> int:
    os.environ.update(graph.environment)
    if graph.members[0].name != 'vehicle':
        os.environ.setdefault('ROS_AUTOMATIC_DISCOVERY_RANGE', 'LOCALHOST')
    with tempfile.TemporaryDirectory(prefix='slqr_') as folder:
        parameters = Path(folder) / 'scenario.yaml'
        parameters.write_text(graph.parameters, encoding='utf-8')
        ros_arguments = ['--ros-args', '--params-file', str(parameters)]
        if graph.namespace:
            ros_arguments += ['-r', f'__ns:={graph.namespace}']
        members = tuple(filter(None, (*graph.members, graph.watchdog)))
        return _supervise(members, ros_arguments, signals, lambda: wanted() is not graph)


def _supervise(
    members: tuple[Member, ...],
    ros_arguments: list[str],
    signals: list[int],
    replaced: Callable[[], bool],
) -> int:
    def start(member: Member) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, '-m', 'slqr_ros.nodes', member.name, *ros_arguments]
        )

    running = {member: start(member) for member in members}
    ended = False
    while not (signals or ended or replaced()):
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


def _end(running: dict[Member, subprocess.Popen[bytes]], *, interrupted: bool) -> int:
    for member, process in running.items():
        if member.name != 'watchdog':
            process.terminate()
    worst = 0
    for member, process in running.items():
        if member.name == 'watchdog':  # It comes last, and so covers for a vehicle that hangs.
            process.terminate()
        try:
            code = process.wait(GRACE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            code = process.wait()
        if code == LEFT_HANGING:
            print(f'slqr: the {member.name} finished, but ROS hung as it ended', file=sys.stderr)
        # A signal can end a node before Python is up to handle it.
        elif code not in (0, -signal.SIGTERM, -signal.SIGINT if interrupted else 0):
            if code not in (2, 3):  # For those, the node has said why.
                print(f'slqr: the {member.name} failed with code {code}', file=sys.stderr)
            worst = worst or (code if code > 0 else 1)
    return worst
