"""Learning from recorded logs, with the same learner as the live node."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Gains
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.outcome import Outcome
from slqr_ros.logs.bags.bag import is_bag
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import parse_formulas
from slqr_ros.logs.reading import naming, read_samples
from slqr_ros.report.trace import Trace
from slqr_ros.scenario import Scenario

Progress = Callable[[float], None]

_NEEDED_LATER = ('slqr_ros.learning.solve', 'slqr_ros.report.page')
"""These take as long to import as a short bag takes to read, so that is done while workers read."""

_shared: Any = None
"""In a worker: each log's progress, and last a flag that tells the workers to stop."""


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


@dataclass(frozen=True, eq=False)
class _Drive:
    experience: Experience
    trace: Trace
    warnings: list[str]
    notes: list[str]


def learn_from_logs(
    paths: Sequence[str | Path],
    scenario: Scenario,
    *,
    jobs: int | None = 1,
    progress: Progress = lambda share: None,
) -> OfflineResult:
    """Return one result for all the bags and tables in `paths`.

    Up to `jobs` are read at once, in forked processes; None takes every core. The result does not
    depend on that. `progress` is given the share of the reading that is done.
    """
    parse_formulas(scenario)
    logs, warnings = _distinct([Path(path).expanduser() for path in paths])
    jobs = min(len(logs), jobs or _cores())
    experience, traces, notes = None, [], []
    for drive in _read_all(logs, scenario, jobs, progress):
        if experience is None:
            experience = drive.experience
        else:
            experience.merge(drive.experience)
        traces.append(drive.trace)
        warnings += [f'{drive.trace.name}: {text}' for text in drive.warnings]
        notes += [f'{drive.trace.name}: {text}' for text in drive.notes]
    if experience is None:
        raise InputError('no log was given')
    from slqr_ros.learning.solve import solve

    outcome = solve(experience)
    assist, takeover = outcome.assist.policy, outcome.takeover.policy
    gains = (
        Gains(scenario.states, scenario.inputs, assist, takeover) if assist or takeover else None
    )
    return OfflineResult(outcome, gains, tuple(traces), tuple(warnings), tuple(notes))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count() or 1


def _distinct(paths: list[Path]) -> tuple[list[Path], list[str]]:
    """Leave out repeats: the same data twice would pass for twice the evidence."""
    folders = {path.resolve() for path in paths if path.is_dir()}
    logs: dict[Path, Path] = {}
    warnings = []
    for path in paths:
        with naming(path):
            real = path.resolve()
            inside = real.parent in folders and path.is_file() and is_bag(path)
        if real in logs or inside:
            warnings.append(f'{path} is given twice, and is used once')
        else:
            logs[real] = path
    return list(logs.values()), warnings


def _read(path: Path, scenario: Scenario, progress: Progress) -> _Drive:
    experience, trace = Experience(scenario.problem, scenario.learning), Trace(str(path))
    observer = Observer(progress)
    for samples in read_samples(path, scenario, observer):
        experience.add(samples)
        trace.add(samples)
    return _Drive(experience, trace, observer.warnings, observer.notes)


def _read_all(
    logs: list[Path], scenario: Scenario, jobs: int, progress: Progress
) -> Iterator[_Drive]:
    if jobs <= 1:
        for index, path in enumerate(logs):
            stage = Observer(progress).part(index / len(logs), (index + 1) / len(logs))
            yield _read(path, scenario, stage.progress)
        return
    context = multiprocessing.get_context(
        'fork'
    )  # A fresh Python would take longer than most logs.
    shared = context.RawArray('d', len(logs) + 1)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (shared,))
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # The workers inherit this.
        try:
            futures = [pool.submit(_work, i, path, scenario) for i, path in enumerate(logs)]
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
        for module in _NEEDED_LATER:
            import_module(module)
        while futures:
            while not wait(futures[:1], timeout=0.1).done:
                progress(sum(shared[:-1]) / len(logs))
            yield futures.pop(0).result()
    except BrokenProcessPool:
        raise InputError('a reading process was killed; if memory ran out, try --jobs 1') from None
    finally:
        shared[-1] = 1
        pool.shutdown(cancel_futures=True)


def _start_worker(shared: Any) -> None:
    global _shared
    _shared = shared
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(index: int, path: Path, scenario: Scenario) -> _Drive:
    def progress(share: float) -> None:
        if _shared[-1]:
            raise KeyboardInterrupt
        _shared[index] = share

    return _read(path, scenario, progress)
