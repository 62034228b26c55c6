"""`slqr inspect`: lists what a bag or a table holds."""

import argparse
import io
import json
import sys
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from slqr_ros.commands.terminal import printable, progress_line, warn
from slqr_ros.core.errors import InputError, counted

if TYPE_CHECKING:
    from slqr_ros.settings.logs import LogSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add('log', metavar='LOG', help='a bag, a table, or a folder of tables')
    output = parser.add_mutually_exclusive_group()
    output.add_argument('--json', action='store_true', help='print JSON')
    output.add_argument('--scenario', action='store_true', help='print a first scenario for it')
    add('--config', metavar='SCENARIO', help='read the log as this scenario says')
    add('--set', metavar='log.KEY=VALUE', action='append', default=[], help='how to read the log')


def run(arguments: argparse.Namespace) -> int:
    """Print the topics or columns, or a scenario for them."""
    from slqr_ros.logs.observer import Observer
    from slqr_ros.logs.survey.draft import draft
    from slqr_ros.logs.survey.summary import summarize
    from slqr_ros.signals.formula import Formula

    settings, time = _settings(arguments)
    t = Formula(time) if time else None
    if t and not t.names:
        raise InputError('signals.t must use a column or a field')
    with progress_line('reading') as progress:
        observer = Observer(progress)
        summary = summarize(arguments.log, settings, observer, t=t, ranges=arguments.scenario)
    warn(summary['warnings'])
    if arguments.scenario:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding='utf-8')  # Windows would write its code page.
        lines, lacking = draft(summary, settings, time)
        if lacking:
            warn([f'the scenario cannot run until you fill in {", ".join(lacking)}'])
        print('\n'.join(map(printable, lines)))
    else:
        print(json.dumps(summary, indent=2) if arguments.json else '\n'.join(_lines(summary)))
    return 0


def _settings(arguments: argparse.Namespace) -> tuple['LogSettings', str]:
    """Return how the log is to be read, and signals.t."""
    from slqr_ros.scenario import load_scenario, values_of
    from slqr_ros.settings import schema
    from slqr_ros.settings.logs import LogSettings

    if arguments.config:
        scenario = load_scenario(arguments.config, arguments.set)
        return scenario.log, scenario.signals.get('t', '')
    values = values_of(arguments.set)
    for key in values:
        if not (key.startswith('log.') or key == 'signals.t'):
            raise InputError(f'--set must read log.KEY=VALUE or signals.t=FORMULA, not {key:.60}')
    settings = schema.build(LogSettings, schema.group(values, 'log'), {})
    return settings, str(values.get('signals.t', ''))


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    if summary['kind'] == 'bag':
        entries, heading = summary['topics'], 'topic'
        about = (
            f'{counted(summary["count"], "message")} in {counted(len(summary["files"]), "file")}'
        )
    else:
        entries, heading = summary['columns'], 'column'
        about = counted(summary['count'], 'row')
        about += f' of {summary["drives"]} drives' if summary['drives'] > 1 else ''
        text = f'{summary["encoding"]}, split at {summary["delimiter"]!r}'
        about += f', {text if summary["delimiter"] else summary["format"]}'
        about += f', time in {summary["time"] or "no column"}'
    yield printable(f'{summary["path"]}: {about}')
    yield from map(printable, summary['notes'])
    yield ''
    width = max(map(len, [heading, *entries]))
    yield f'{heading:{width}} {"count":>9} {"Hz":>8} {"seconds":>9}  {"gaps":18} type'
    for name, entry in entries.items():
        rate = f'{entry["rate"]:.4g}' if entry['rate'] else '-'
        gaps = f'{entry["gaps"]}, up to {entry["longest_gap"]:.3g} s' if entry['gaps'] else '0'
        yield (
            f'{printable(name):{width}} {entry["count"]:9} {rate:>8} {entry["duration"]:9.1f}  '
            f'{gaps:18} {printable(entry["type"] + _values(entry))}'
        )
        if summary['kind'] == 'bag':
            known = entry['fields'] is not None
            fields = (
                ' '.join(entry['fields']) if known else '(not defined here: see log.definitions)'
            )
            yield from textwrap.wrap(
                printable(fields), 100, initial_indent='    ', subsequent_indent='    '
            )


def _values(entry: dict[str, Any]) -> str:
    if entry.get('texts'):
        return f': {", ".join(entry["texts"]):.50}'
    return ', {:.4g} to {:.4g}'.format(*entry['range']) if entry.get('range') else ''
