"""Learning a result for each drive: each log, or each group or table within one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path

from slqr_ros.core.errors import InputError
from slqr_ros.learning.data.experience import Experience
from slqr_ros.logs.drive import Drive, Share
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import parse_formulas
from slqr_ros.logs.reading import naming, read_drives
from slqr_ros.offline.cluster import workers_for
from slqr_ros.offline.reports import Draft, drafts_in
from slqr_ros.offline.together import conclude, distinct, for_workers
from slqr_ros.offline.workers import Progress
from slqr_ros.report.study import DriveResult, Study
from slqr_ros.report.trace import Trace
from slqr_ros.report.trial import measure
from slqr_ros.scenario import Scenario

_MOST_READERS = 32
"""Of one log. Each reads all of it, and works on its share of the drives."""
_NAME_BYTES = 100
_DEVICE = re.compile(r'con|prn|aux|nul|(com|lpt)[\d¹²³]', re.IGNORECASE)
"""Windows gives no file such a name."""


@dataclass(eq=False)
class _Part:
    drives: dict[tuple[int, int], DriveResult] = field(default_factory=dict)
    drafts: dict[tuple[int, int], Draft] = field(default_factory=dict)
    observer: Observer | None = None
    error: str = ''


def learn_each(
    paths: Sequence[str | Path],
    scenario: Scenario,
    *,
    jobs: int | None = 1,
    progress: Progress = lambda share: None,
    scheduler: str | None = None,
    reports: str | Path | None = None,
) -> Study:
    """Return a result for each drive. One that fails has an `error`, and does not stop the rest.

    The arguments are those of `learn_from_logs`. Here the workers solve too. With a folder for
    `reports`, each drive that has no error gets NAME/report.html in it.
    """
    parse_formulas(scenario)
    logs, warnings = distinct(paths)
    drives: list[DriveResult] = []
    drafts: dict[DriveResult, Draft] = {}
    notes, folder = [], None if reports is None else Path(reports).expanduser()
    with workers_for(jobs, scheduler) as workers, drafts_in(folder) as spare:
        readers, there = (
            min(-(-workers.slots // len(logs)), _MOST_READERS),
            for_workers(scenario, workers),
        )
        work = [
            partial(_learn, workers.locate(path), str(path), there, Share(number, readers), spare)
            for path in logs
            for number in range(readers)
        ]
        results = workers.run(work, progress)
        for path in logs:
            parts = [
                _Part(error=str(part)) if isinstance(part, InputError) else part
                for part in islice(results, readers)
            ]
            found = {place: drive for part in parts for place, drive in part.drives.items()}
            drives += [found[place] for place in sorted(found)]
            for part in parts:
                drafts |= {found[place]: it.stored() for place, it in part.drafts.items()}
            errors = dict.fromkeys(part.error for part in parts if part.error)
            if not (found or errors):
                errors = {'no row belongs to a drive': None}
            drives += [DriveResult(str(path), error=error) for error in islice(errors, 1)]
            if any(drive.group for drive in found.values()):
                remarks = _remarks(parts)
                warnings += [f'{path}: {text}' for text in remarks.warnings]
                notes += [f'{path}: {text}' for text in remarks.notes]
        next(results, None)  # Lets the workers end.
        named = []
        for drive, name in zip(drives, file_names(drives), strict=True):
            named.append(replace(drive, name=name))
            if folder and drive in drafts:
                from slqr_ros.report import page

                page.save_report(folder / name / page.FILE_NAME, drafts[drive].text())
    return Study(tuple(named), tuple(warnings), tuple(notes))


def file_names(drives: Sequence[DriveResult]) -> list[str]:
    """Return a name for each drive. Logs of one name are told apart by their folders."""
    paths = {drive.log: Path(drive.log).absolute() for drive in drives}
    stems = {
        log: re.sub(r'(\.[A-Za-z]\w{1,6}){1,2}$', '', path.name) for log, path in paths.items()
    }
    shared, taken, names = Counter(stems.values()), Counter[str](), []
    for drive in drives:
        stem = stems[drive.log]
        folder = paths[drive.log].parent.name if shared[stem] > 1 else ''
        words = drive.group if drive.group and len(paths) == 1 else f'{folder} {stem} {drive.group}'
        safe = re.sub(r'[^\w-]+', '_', unicodedata.normalize('NFKC', words)).strip('_-')
        safe = safe.encode()[:_NAME_BYTES].decode(errors='ignore') or 'drive'
        name = safe = f'{safe}_' if _DEVICE.fullmatch(safe) else safe
        while name.casefold() in taken:
            taken[safe.casefold()] += 1
            name = f'{safe}_{taken[safe.casefold()]}'
        taken[name.casefold()] = 1
        names.append(name)
    return names


def _remarks(parts: list[_Part]) -> Observer:
    remarks = Observer()
    for observer in filter(None, (part.observer for part in parts)):
        remarks.absorb(observer)
    for reason, count in sorted(remarks.ledger.left_out.items()):
        remarks.note(f'rows in no drive: {count} {reason}')
    return remarks


def _learn(
    path: Path, log: str, scenario: Scenario, share: Share, drafts: Path | None, progress: Progress
) -> _Part:
    part, observer = _Part(), Observer(progress)
    try:
        with naming(path):
            for drive in read_drives(path, scenario, observer, share):
                own = (Observer(progress) if drive.name else observer).part(*drive.span)
                part.drives[drive.place], text = _result(log, drive, scenario, own, bool(drafts))
                if drafts and text:
                    part.drafts[drive.place] = Draft.of(text, drafts)
    except Exception as error:  # Even a fault of ours must not cost the other logs.
        part.error = _words(error).removeprefix(f'{path}: ')
    part.observer = Observer(_silent, observer.warnings, observer.notes, observer.ledger)
    return part


def _result(
    log: str, drive: Drive, scenario: Scenario, observer: Observer, with_report: bool
) -> tuple[DriveResult, str]:
    from slqr_ros.report.page import report_text

    problem, text = scenario.problem, ''
    experience = Experience(problem, scenario.learning)
    trace = Trace(', '.join(filter(None, (log, drive.name))), scenario.sharing.trial)
    try:
        for samples in drive.samples(observer):
            experience.add(samples)
            trace.add(samples)
        outcome, gains = conclude(experience, observer.ledger, scenario)
        trial = measure([trace.blocks], problem, outcome)
        observer.close()
        warnings, notes = tuple(observer.warnings), tuple(observer.notes)
        if with_report:
            units = scenario.cockpit.units
            text = report_text(
                problem, outcome, [trace], notes=warnings, reading=notes, units=units
            )
    except OSError:
        raise
    except Exception as error:
        return DriveResult(log, drive.name, error=_words(error)), ''
    outcome = replace(outcome, model=None)  # Hundreds of models would not fit in flat memory.
    found = outcome, gains, '', warnings, notes, observer.ledger, trial
    return DriveResult(log, drive.name, '', *found), text


def _words(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f'internal error: {error!r:.200}'


def _silent(share: float) -> None:
    """Stands for progress in an observer that is pickled."""
