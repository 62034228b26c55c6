"""`slqr inspect`: lists what a bag or a table holds."""

import argparse
import json
import textwrap
from collections.abc import Iterator
from typing import Any

from slqr_ros.commands.terminal import printable, progress_line, warn
from slqr_ros.core.errors import InputError, counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add('log', metavar='LOG', help="a bag's folder or file, or a table")
    add('--json', action='store_true', help='print JSON')
    add('--set', metavar='log.KEY=VALUE', action='append', default=[], help='how to read the log')


def run(arguments: argparse.Namespace) -> int:
    """Print the topics or columns."""
    from slqr_ros.logs.observer import Observer
    from slqr_ros.logs.settings import LogSettings
    from slqr_ros.logs.summary import summarize
    from slqr_ros.settings import schema

    values = {}
    for override in arguments.set:
        key, equals, value = override.partition('=')
        if not (equals and key.startswith('log.')):
            raise InputError(f'--set must read log.KEY=VALUE, not {override!r:.60}')
        values[key.removeprefix('log.').strip()] = value
    settings = schema.build(LogSettings, values, {})
    with progress_line('reading') as progress:
        summary = summarize(arguments.log, settings, Observer(progress))
    warn(summary['warnings'])
    print(json.dumps(summary, indent=2) if arguments.json else '\n'.join(_lines(summary)))
    return 0


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    if summary['kind'] == 'bag':
        entries, heading = summary['topics'], 'topic'
        about = (
            f'{counted(summary["count"], "message")} in {counted(len(summary["files"]), "file")}'
        )
    else:
        entries, heading = summary['columns'], 'column'
        about = (
            f'{counted(summary["count"], "row")}, {summary["encoding"]}, '
            f'split at {summary["delimiter"]!r}, time in {summary["time"] or "no column"}'
        )
    yield printable(f'{summary["path"]}: {about}') + '\n'
    width = max(map(len, [heading, *entries]))
    yield f'{heading:{width}} {"count":>9} {"Hz":>8} {"seconds":>9}  {"gaps":18} type'
    for name, entry in entries.items():
        rate = f'{entry["rate"]:.4g}' if entry['rate'] else '-'
        gaps = f'{entry["gaps"]}, up to {entry["longest_gap"]:.3g} s' if entry['gaps'] else '0'
        yield (
            f'{printable(name):{width}} {entry["count"]:9} {rate:>8} {entry["duration"]:9.1f}  '
            f'{gaps:18} {printable(entry["type"])}'
        )
        if summary['kind'] == 'bag':
            known = entry['fields'] is not None
            fields = (
                ' '.join(entry['fields']) if known else '(not defined here: see log.definitions)'
            )
            yield from textwrap.wrap(
                printable(fields), 100, initial_indent='    ', subsequent_indent='    '
            )
