"""`slqr learn`: turns logs into gains.yaml and report.html."""

import argparse
import glob
import json
import logging
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slqr_ros.commands import each
from slqr_ros.commands.results import POLICIES, plain, summary_of
from slqr_ros.commands.terminal import printable, progress_line, warn
from slqr_ros.core.errors import InputError

if TYPE_CHECKING:
    from slqr_ros.core.problem import Problem
    from slqr_ros.learning.outcome import Outcome
    from slqr_ros.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add('logs', metavar='LOG', nargs='+', help='a bag, a table, or a folder of tables')
    add('--config', metavar='SCENARIO', required=True, help="a file, or a shipped one's name")
    add('--out', metavar='DIR', required=True, help='write gains.yaml and report.html here')
    add('--json', action='store_true', help='print JSON')
    add('--set', metavar='KEY=VALUE', action='append', default=[], help='override a key')
    add('--each', action='store_true', help='learn for each log or group, and compare them')
    where = parser.add_mutually_exclusive_group().add_argument
    where('--jobs', metavar='N', type=int, default=0, help='logs read at once; 0 is one a core')
    where('--scheduler', metavar='ADDRESS', help='work on the Dask cluster with this scheduler')


def run(arguments: argparse.Namespace) -> int:
    """Learn, write the files and say what was found. Returns 3 if no policy was accepted."""
    from slqr_ros.scenario import load_scenario

    scenario = load_scenario(arguments.config, arguments.set)
    out = Path(arguments.out).expanduser()
    arguments.logs = [path for log in arguments.logs for path in _matches(log)]
    if arguments.jobs < 0:
        raise InputError('--jobs must be at least 0')
    _check_folder(out, [Path(log).expanduser() for log in arguments.logs])
    logging.disable()  # Dask would log a traceback before our one line.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return (each.run if arguments.each else _together)(arguments, scenario, out)
    finally:
        signal.signal(signal.SIGTERM, previous)
        logging.disable(logging.NOTSET)


def _matches(log: str) -> list[str]:
    """Expand a wildcard, which the shells of Windows leave to the program."""
    return [log] if os.path.exists(log) else sorted(glob.glob(log)) or [log]  # noqa: PTH110, PTH207


def _together(arguments: argparse.Namespace, scenario: 'Scenario', out: Path) -> int:
    from slqr_ros.offline.together import learn_from_logs
    from slqr_ros.storage.gains_file import FILE_NAME, save_gains

    with progress_line('reading') as progress:
        result = learn_from_logs(
            arguments.logs,
            scenario,
            jobs=arguments.jobs or None,
            progress=progress,
            scheduler=arguments.scheduler,
        )
    from slqr_ros.report.page import write_report

    report, gains = out / 'report.html', out / FILE_NAME
    options = {'notes': result.warnings, 'reading': result.notes, 'units': scenario.cockpit.units}
    write_report(report, scenario.problem, result.outcome, result.traces, **options)
    if result.gains:
        save_gains(result.gains, gains)

    summary = {
        'states': scenario.states,
        'inputs': scenario.inputs,
        **summary_of(scenario.problem, result.outcome, result),
        'gains': str(gains) if result.gains else None,
        'report': str(report),
    }
    warn(summary['warnings'])
    if arguments.json:
        print(json.dumps(plain(summary), indent=2))
    else:
        print('\n'.join(_lines(summary, scenario.problem, result.outcome)))
    if result.gains:
        return 0
    missing = f'; the data does not move in: {", ".join(summary["missing"])}'
    still = 'no movement' in result.outcome.takeover.reason
    cause = missing if summary['missing'] and still else f': {result.outcome.takeover.reason}'
    if reading := result.ledger.cause():
        cause = f'{cause.rstrip(".")}; and {reading}' if result.ledger.usable else f': {reading}'
    kept = f' ({gains} is from an earlier run)' if gains.exists() else ''
    print(printable(f'slqr: no policy was accepted{cause}{kept}'), file=sys.stderr)
    return 3


def _check_folder(out: Path, logs: list[Path]) -> None:
    try:
        real = out.resolve()
        for folder in (real, *real.parents):
            if folder.exists() and not folder.is_dir():
                raise InputError(f'--out needs a folder, but {folder} is a file')
        for log in map(Path.resolve, logs):
            folder = log if log.is_dir() else log.parent
            if (log.is_dir() or _in_bag(log)) and real.is_relative_to(folder):
                raise InputError(
                    f'--out lies inside the bag or log {folder}: choose another folder'
                )
    except (OSError, RuntimeError) as error:
        raise InputError(f'cannot use {out}: {error}') from error


def _in_bag(file: Path) -> bool:
    from slqr_ros.logs.signatures import METADATA, is_bag

    return file.is_file() and file.with_name(METADATA).is_file() and is_bag(file)


def _lines(summary: dict[str, Any], problem: 'Problem', outcome: 'Outcome') -> Iterator[str]:
    from slqr_ros.core.steady import table
    from slqr_ros.report.reliance import assist_in_words

    yield from map(printable, summary['notes'])
    yield f'Used {summary["seconds_used"]:.1f} s of {summary["seconds_seen"]:.1f} s.'
    yield printable(f'Estimator: {summary["estimator"]}. {summary["estimator_reason"]}')
    for name in POLICIES:
        verdict = summary[name]
        status = 'accepted' if verdict['accepted'] else 'not accepted'
        yield printable(f'{name}: {status}. {verdict["reason"]} {verdict["advice"]}').rstrip()
        if verdict['tracking']:
            law = getattr(outcome, name).policy.tracking
            yield from (f'  {printable(line)}' for line in table(law, problem))
        elif verdict['accepted']:
            for input_name, row in zip(summary['inputs'], verdict['K'], strict=True):
                terms = zip(summary['states'], row, strict=True)
                yield '  ' + printable(
                    f'K[{input_name}]: ' + ', '.join(f'{state} {k:.6g}' for state, k in terms)
                )
    yield from assist_in_words(outcome.assist.policy)
    if summary['trial']:
        yield summary['trial']['words']
    yield printable('Wrote ' + ' and '.join(filter(None, (summary['gains'], summary['report']))))
