"""`slqr drive`: the three tasks for a person, between which the page switches."""

import argparse
import os
import tempfile
from pathlib import Path

from slqr_ros.cockpit.menu import TASKS, VARIABLE, Menu


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add('task', nargs='?', default='follow', choices=list(TASKS), help='the task to begin with')
    add('--set', metavar='KEY=VALUE', action='append', default=[], help='override a key of each')


def run(arguments: argparse.Namespace) -> int:
    """Run the task that is chosen, until a signal comes or a node fails."""
    from slqr_ros.nodes.composition import Options, compose
    from slqr_ros.nodes.installation import require_ros

    graphs = {
        task: compose(Options(scenario, tuple(arguments.set), driver='cockpit'))
        for task, (scenario, _) in TASKS.items()
    }
    require_ros('the cockpit')
    from slqr_ros.nodes.supervising import run_graphs

    with tempfile.TemporaryDirectory(prefix='slqr_') as folder:
        os.environ[VARIABLE], menu = folder, Menu(Path(folder))
        menu.choose(arguments.task)
        return run_graphs(lambda: graphs[menu.task])
