"""The `slqr` command. Exit codes: 0 done, 2 bad input or settings, 3 no policy is supported."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from slqr_ros.core.errors import InputError, one_line

_COMMANDS = {
    'run': "Run a scenario's nodes, or simulate it without ROS.",
    'drive': 'Follow a car, keep a lane or balance a pole yourself, in the browser.',
    'learn': 'Learn gains from bags or tables, and write a report.',
    'inspect': 'List what a bag or a table holds.',
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f'{message} (see {self.prog} --help)')


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit code."""
    # Our matrices are small, so more threads would only take cores from other processes.
    os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows is not UTF-8.
        sys.stdout.reconfigure(errors='backslashreplace')
    try:
        parser = _Parser(prog='slqr', description='Shared control that learns from signals alone.')
        subparsers = parser.add_subparsers(dest='command', required=True)
        for name, purpose in _COMMANDS.items():
            command = import_module(f'slqr_ros.commands.{name}')
            subparser = subparsers.add_parser(name, help=purpose, description=purpose)
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
        arguments = parser.parse_args(argv)
        code: int = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f'slqr: {one_line(error)}', file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print('slqr: interrupted', file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # As a shell reports SIGPIPE.
    return code
