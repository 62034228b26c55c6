"""`slqr learn --each`: gains and a report for each drive, and a table and a page of all."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slqr_ros.commands.results import POLICIES, plain, summary_of
from slqr_ros.commands.terminal import printable, progress_line, warn
from slqr_ros.core.errors import InputError, counted

if TYPE_CHECKING:
    from slqr_ros.core.problem import Problem
    from slqr_ros.report.study import DriveResult, Study
    from slqr_ros.scenario import Scenario

TABLE, PAGE, FOLDER = 'drives.csv', 'drives.html', 'drives'


def run(arguments: argparse.Namespace, scenario: 'Scenario', out: Path) -> int:
    """Returns 0 if any drive gave gains, 3 if none did, and 2 if none could even be read."""
    from slqr_ros.offline.each import learn_each
    from slqr_ros.report import comparison, page
    from slqr_ros.storage.gains_file import FILE_NAME, save_gains

    for log in arguments.logs:
        if Path(log).expanduser().resolve() == (out / TABLE).resolve():
            raise InputError(
                f'the log {log} would be replaced by the results: choose another --out'
            )
    with progress_line('learning') as progress:
        study = learn_each(
            arguments.logs,
            scenario,
            jobs=arguments.jobs or None,
            progress=progress,
            scheduler=arguments.scheduler,
            reports=out / FOLDER,
        )
    files, reports, warnings = {}, {}, list(study.warnings)
    for drive in study.drives:
        file = f'{FOLDER}/{drive.name}/{FILE_NAME}'
        if not drive.error:
            reports[drive.name] = f'{FOLDER}/{drive.name}/{page.FILE_NAME}'
        if drive.gains:
            save_gains(drive.gains, out / file)
            files[drive.name] = file
        elif (out / file).exists():
            warnings.append(f'{out / file} is from an earlier run')
        if drive.error:
            warnings.append(f'{" ".join(filter(None, (drive.log, drive.group)))}: {drive.error}')
        warnings += [f'{drive.name}: {text}' for text in comparison.warnings_of(drive)]
    comparison.write_table(out / TABLE, scenario.problem, study, files)
    comparison.write_page(out / PAGE, scenario.problem, study, reports, scenario.cockpit.units)

    warn(warnings)
    if arguments.json:
        summary = {
            'states': scenario.states,
            'inputs': scenario.inputs,
            'drives': [_entry(scenario.problem, it, out, files, reports) for it in study.drives],
            'trial': pooled.summary() if (pooled := study.trial) else None,
            'warnings': warnings,
            'notes': study.notes,
            'table': str(out / TABLE),
            'report': str(out / PAGE),
        }
        print(json.dumps(plain(summary), indent=2))
    else:
        print('\n'.join(map(printable, _lines(scenario.problem, study, out, len(files)))))
    if files:
        return 0
    unread = all(drive.error for drive in study.drives)
    print(
        f'slqr: {"no log could be read" if unread else "no policy was accepted"}', file=sys.stderr
    )
    return 2 if unread else 3


def _entry(
    problem: 'Problem',
    drive: 'DriveResult',
    out: Path,
    files: dict[str, str],
    reports: dict[str, str],
) -> dict[str, Any]:
    return {
        'name': drive.name,
        'log': drive.log,
        'group': drive.group,
        'error': drive.error or None,
        **(summary_of(problem, drive.outcome, drive) if drive.outcome else {}),
        'gains': str(out / files[drive.name]) if drive.gains else None,
        'report': None if drive.error else str(out / reports[drive.name]),
    }


def _lines(problem: 'Problem', study: 'Study', out: Path, written: int) -> Iterator[str]:
    from slqr_ros.report.comparison import status, why_not

    yield from study.notes
    width = max(len(drive.name) for drive in study.drives)
    room = max(len(status(drive)) for drive in study.drives)
    for drive in study.drives:
        rows = f'{drive.ledger.usable} of {counted(drive.ledger.rows, "row")}. ' * (not drive.error)
        yield f'{drive.name:{width}}  {status(drive):{room}}  {rows}{why_not(drive)}'.rstrip()
        for name in POLICIES:
            if (policy := getattr(drive.gains, name, None)) and policy.range:
                low, high = policy.range
                schedule = problem.states[policy.tracking.schedule]
                yield f'{"":{width}}  {name} is valid for {schedule} from {low:.4g} to {high:.4g}'
        if drive.trial:
            predicted = f' Predicted: {100 * it.value:.0f} %.' if (it := drive.predicted) else ''
            yield f'{"":{width}}  {drive.trial.words}{predicted}'
    if pooled := study.trial:
        yield pooled.words
    yield f'{written} of {counted(len(study.drives), "drive")} gave gains, in {out / FOLDER}.'
    yield f"Wrote {out / TABLE} and {out / PAGE}, which links to each drive's report"
