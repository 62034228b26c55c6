"""Learning one result from recorded logs, with the same learner as the live node."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.logs.ledger import Ledger
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import parse_formulas
from slqr_ros.logs.reading import naming, read_drives, samples_of
from slqr_ros.logs.signatures import is_bag
from slqr_ros.offline.cluster import workers_for
from slqr_ros.offline.workers import Progress, Workers
from slqr_ros.report.trace import Trace
from slqr_ros.report.trial import Measured, measure
from slqr_ros.scenario import Scenario


@dataclass(frozen=True, eq=False)
class OfflineResult:
    """What was learned from some logs."""

    outcome: Outcome
    gains: Gains | None
    """None if no policy was accepted."""
    traces: tuple[Trace, ...]
    warnings: tuple[str, ...]
    """What was wrong with the logs. The outcome has the learner's own."""
    notes: tuple[str, ...]
    """How the logs were read."""
    ledger: Ledger = field(default_factory=Ledger)
    """What became of their rows."""
    trial: Measured | None = None
    """None without `sharing.trial`."""


@dataclass(frozen=True, eq=False)
class _Log:
    experience: Experience | None
    trace: Trace
    warnings: list[str]
    notes: list[str]
    ledger: Ledger


def learn_from_logs(
    paths: Sequence[str | Path],
    scenario: Scenario,
    *,
    jobs: int | None = 1,
    progress: Progress = lambda share: None,
    scheduler: str | None = None,
) -> OfflineResult:
    """Return one result for all the bags and tables in `paths`.

    Up to `jobs` are read at once, in other processes; None takes every core. With the address of a
    Dask `scheduler`, its workers read instead. The result depends on neither. `progress` is given
    the share of the reading that is done.
    """
    parse_formulas(scenario)
    logs, warnings = distinct(paths)
    for path in logs if scheduler is None else ():
        with naming(path):  # A mistyped name should not wait for the logs before it.
            pass
    experience, ledger, traces, notes = None, Ledger(), [], []
    with workers_for(jobs, scheduler) as workers:
        there = for_workers(scenario, workers)
        reads = [partial(_read, workers.locate(path), str(path), there) for path in logs]
        for path, log in zip(logs, workers.run(reads, progress), strict=True):
            if isinstance(log, InputError):
                named = str(log).startswith(str(workers.locate(path)))
                raise log if named else InputError(f'{path}: {log}')
            experience = _merged(experience, log.experience)
            ledger.add(log.ledger)
            traces.append(log.trace)
            warnings += [f'{path}: {text}' for text in log.warnings]
            notes += [f'{path}: {text}' for text in log.notes]
    outcome, gains = conclude(
        Experience(scenario.problem, scenario.learning) if experience is None else experience,
        ledger,
        scenario,
    )
    trial = measure([trace.blocks for trace in traces], scenario.problem, outcome)
    remarks = tuple(warnings), tuple(notes)
    return OfflineResult(outcome, gains, tuple(traces), *remarks, ledger, trial)


def conclude(
    experience: Experience, ledger: Ledger, scenario: Scenario
) -> tuple[Outcome, Gains | None]:
    """Solve. Where the reading may be behind a refusal, the advice says so."""
    from slqr_ros.learning.solve import solve

    outcome = solve(experience)
    if cause := ledger.cause():
        verdicts = {name: _blamed(getattr(outcome, name), cause, ledger) for name in POLICIES}
        outcome = replace(outcome, assist=verdicts['assist'], takeover=verdicts['takeover'])
    assist, takeover = outcome.assist.policy, outcome.takeover.policy
    gains = Gains(scenario.states, scenario.inputs, assist, takeover, outcome.learned_for)
    return outcome, gains if assist or takeover else None


def _blamed(verdict: Verdict, cause: str, ledger: Ledger) -> Verdict:
    if verdict.policy:
        return verdict
    advice = f'Look at how the log was read: {cause}.'
    if not ledger.usable:
        return replace(verdict, reason='No row could be used.', advice=advice)
    other = '' if 'longer' in verdict.advice else verdict.advice
    return replace(verdict, advice=f'{advice} {other}'.strip())


def distinct(paths: Sequence[str | Path]) -> tuple[list[Path], list[str]]:
    """Return the logs and warnings. The same data twice would pass for twice the evidence."""
    given = [Path(path).expanduser() for path in paths]
    if not given:
        raise InputError('no log was given')
    logs: dict[Path, Path] = {}
    warnings, folders = [], set()
    for path in given:
        with suppress(OSError):
            folders |= {(path.resolve(), is_bag(path))} if path.is_dir() else set()
    for path in given:
        real, inside = path, False
        with suppress(OSError, RuntimeError):  # Whoever reads it names the fault.
            real = path.resolve()
            inside = bool(folders) and path.is_file() and (real.parent, is_bag(path)) in folders
        if real in logs or inside:
            warnings.append(f'{path} is given twice, and is used once')
        else:
            logs[real] = path
    return list(logs.values()), warnings


def for_workers(scenario: Scenario, workers: Workers) -> Scenario:
    """Return the scenario with paths that the workers can follow."""
    if not scenario.log.definitions:
        return scenario
    folder = workers.locate(Path(scenario.log.definitions).expanduser())
    return replace(scenario, log=replace(scenario.log, definitions=str(folder)))


def _merged(whole: Experience | None, part: Experience | None) -> Experience | None:
    if whole is None or part is None:
        return part if whole is None else whole
    whole.merge(part)
    return whole


def _read(path: Path, name: str, scenario: Scenario, progress: Progress) -> _Log:
    whole, trace, observer = None, Trace(name, scenario.sharing.trial), Observer(progress)
    with naming(path):
        for drive in read_drives(path, scenario, observer):
            experience, usable = (
                Experience(scenario.problem, scenario.learning),
                observer.ledger.usable,
            )
            for samples in samples_of(drive, observer):
                experience.add(samples)
                trace.add(samples)
            if not drive.name or observer.ledger.usable > usable:
                whole = _merged(whole, experience)
    observer.close()
    return _Log(whole, trace, observer.warnings, observer.notes, observer.ledger)
