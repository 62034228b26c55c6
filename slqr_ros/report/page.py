"""report.html: whether to trust the gains, and why."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core import atomic
from slqr_ros.core.policy import POLICIES, Gains, Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.acceptance.verdicts import refused
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import Machine, spread_of
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.report import chart, figures, reliance, scheduled
from slqr_ros.report.rendering import render, wrapping
from slqr_ros.report.trace import History, Trace
from slqr_ros.report.trial import measure
from slqr_ros.storage.gains_file import FILE_NAME as GAINS_FILE

FILE_NAME = 'report.html'
CHARTS = 90
"""Logs are plotted until their signals would pass this number."""
LISTED = 200
"""The most logs and notes that are listed."""

_SAME = 1e-3
"""Gains that differ by less than this part are reported as one."""
_OLDER_MARK = '<!-- older gains -->'
_OLDER = (
    f'<p class="refused">The {GAINS_FILE} beside this report is from an earlier run, and nothing '
    'here supports it.</p>'
)
_NO_SOLVE = refused(Refusal('Nothing was solved: there was no usable data.'))


@dataclass(frozen=True, eq=False)
class Finding:
    """What the report says of one policy."""

    name: str
    verdict: Verdict
    """The last solve's."""
    policy: Policy | None
    """The one in force."""

    @property
    def current(self) -> bool:
        """Whether the last solve's uncertainty and benefit describe the gain that is shown."""
        if self.policy is None or self.verdict.policy is None:
            return self.policy is self.verdict.policy
        ours, theirs = _parts(self.policy), _parts(self.verdict.policy)
        return len(ours) == len(theirs) and all(map(_alike, ours, theirs))

    @property
    def shows_static(self) -> bool:
        """Whether a matrix K stands among its gains."""
        solved = self.estimate is not None and not (self.solved and self.solved.tracking)
        return solved or bool(self.policy and not self.policy.tracking)

    @property
    def status(self) -> str:
        """The finding in a few words."""
        if self.policy is None:
            return 'not accepted' if self.current else 'not in force'
        if not self.current:
            return 'accepted earlier'
        return 'accepted' if self.verdict.fraction >= 1 else 'accepted in part'

    @property
    def solved(self) -> Policy | None:
        """The policy that the last solve accepted, or the one in force if that is the same."""
        return self.policy if self.current else self.verdict.policy

    @property
    def estimate(self) -> Array | None:
        """The last solve's K, accepted or not."""
        if self.solved is not None:
            return self.solved.K
        return self.verdict.iterates[-1] if self.verdict.iterates else None

    @property
    def spread(self) -> Array | None:
        """The standard error of `estimate`, which may be only a part of the full gain."""
        verdict = self.verdict
        if verdict.K_std is None or verdict.policy is None:
            return verdict.K_std
        return verdict.fraction * verdict.K_std


def write_report(
    path: str | Path,
    problem: Problem,
    outcome: Outcome | None,
    traces: Sequence[Trace],
    **options: Any,
) -> None:
    """Write the report, whole or not at all. The options are those of `report_text`."""
    save_report(Path(path), report_text(problem, outcome, traces, **options))


def save_report(path: Path, text: str) -> None:
    """Write that text. A refusal gets a word on any gains file that lies beside it."""
    older = _OLDER if os.path.exists(path.with_name(GAINS_FILE)) else ''  # noqa: PTH110
    atomic.write_text(path, text.replace(_OLDER_MARK, older))


def report_text(
    problem: Problem,
    outcome: Outcome | None,
    traces: Sequence[Trace],
    *,
    notes: Sequence[str] = (),
    reading: Sequence[str] = (),
    units: Mapping[str, str] | None = None,
    history: History | None = None,
    gains: Gains | None = None,
) -> str:
    """Return the page. `notes` are warnings, and `reading` says how the logs were read.

    `outcome` is None if nothing was solved. A live run also gives its `history`, and the `gains`
    in force at its end, which may be older than `outcome`.
    """
    findings = []
    for name in POLICIES:
        verdict = getattr(outcome, name) if outcome else _NO_SOLVE
        findings.append(Finding(name, verdict, getattr(gains, name) if gains else verdict.policy))
    logs = [(trace.name, trace.summary()) for trace in traces]
    summaries = [summary for _, summary in logs]
    drawable = [(name, summary, summary.buckets) for name, summary in logs if summary.buckets]
    drives = [
        figures.DriveCharts(*log, problem) for log in drawable[: CHARTS // len(problem.columns)]
    ]
    assist, model = findings[0].policy, outcome.model if outcome else None
    start = summaries[0].start if summaries else math.nan
    laws = {f.name: f.policy.tracking for f in findings if f.policy and f.policy.tracking}
    replayed = None if 'assist' in laws else assist  # A trace lacks the past that a memory needs.
    with np.errstate(all='ignore'):
        response = scheduled.StepResponse.of(model.arx, problem) if model and model.arx else None
        return render(
            'report.html.j2',
            _FILTERS | {'signal': partial(_with_unit, _units(problem, units or {}))},
            SIDE=chart.SIDE,
            LISTED=LISTED,
            problem=problem,
            outcome=outcome,
            findings=findings,
            headline=_headline(findings),
            notes=list(dict.fromkeys([*(outcome.warnings if outcome else ()), *notes])),
            reading=list(dict.fromkeys(reading)),
            logs=logs,
            assist=assist,
            reliance=reliance,
            aim=Gains(problem.states, problem.inputs, assist).aim_in_words(),
            noise=_noise(model.machine) if model and model.machine else None,
            predictions=figures.prediction_charts(problem, model.prediction)
            if model and model.prediction
            else [],
            trial=measure([trace.blocks for trace in traces], problem, outcome, assist),
            unplotted=len(drawable) - len(drives),
            signals=[drive.signals() for drive in drives],
            added=[drive.added(replayed) for drive in drives] if replayed else [],
            effort=figures.effort(summaries, problem, replayed) if replayed else None,
            tracking=bool(laws) or any(f.solved and f.solved.tracking for f in findings),
            schedule=problem.schedule,
            law_table=partial(scheduled.LawTable.of, problem=problem),
            gain_charts=scheduled.gain_charts(laws, problem),
            response=response,
            response_charts=response.charts() if response else [],
            iterations=[
                figures.iteration_chart(finding.name, problem, finding.verdict.iterates)
                for finding in findings
                if len(finding.verdict.iterates) > 1
            ],
            progress=[
                drawn
                for name in POLICIES
                if history and (drawn := figures.history_chart(name, problem, history, start))
            ],
        )


def _parts(policy: Policy) -> list[Array]:
    law = policy.tracking
    return [law.values, law.D, law.K, law.integral] if law else [policy.K]


def _alike(ours: Array, theirs: Array) -> bool:
    if np.shape(ours) != np.shape(theirs):
        return False
    return bool(np.linalg.norm(ours - theirs) <= _SAME * np.linalg.norm(ours))


def _noise(machine: Machine) -> dict[str, Array]:
    """Return the draws of each state's noise."""
    sensor, white = (np.sqrt(np.einsum('kii->ki', levels)) for levels in (machine.V, machine.W))
    return {'sensor': sensor, 'white': white, 'slow': np.linalg.norm(machine.E, axis=2)}


def _units(problem: Problem, given: Mapping[str, str]) -> dict[str, str]:
    names = (*problem.states, *problem.inputs, *problem.inputs)
    by_column = zip(problem.columns, names, strict=True)
    return {**given, **{column: given.get(name, '') for column, name in by_column}}


def _with_unit(units: Mapping[str, str], name: str) -> str:
    return wrapping(f'{name} ({units[name]})' if units.get(name) else name)


def _headline(findings: Sequence[Finding]) -> str:
    accepted = [finding.name for finding in findings if finding.policy]
    if len(accepted) == 1:
        return f'Only the {accepted[0]} gain was accepted.'
    return 'Both gains were accepted.' if accepted else 'No gain was accepted.'


def _sentence(text: str) -> str:
    """End `text` with a full stop. Its first letter stays, since it may be a signal's name."""
    return text if not text or text.endswith(('.', '?', '!')) else text + '.'


def _bar(level: float) -> float:
    """Return the per cent of a bar on which 0.01 is empty, 1 half and 100 full."""
    return round(min(25 * (math.log10(level) + 2), 100.0), 1) if level > 0.01 else 0.0


_FILTERS: dict[str, Callable[..., Any]] = {
    'sentence': _sentence,
    'bar': _bar,
    'error': spread_of,
    'diagonal': lambda matrix: not np.triu(matrix, 1).any(),
    'tidy': lambda matrix: np.where(np.abs(matrix) > 1e-9, matrix, 0.0),
    'bound': lambda limit: chart.number(limit) if math.isfinite(limit) else '∞',
    'percent': lambda part: f'{chart.number(round(100 * part, 1))}\N{NO-BREAK SPACE}%',
    'seconds': lambda span: f'{span:,.{0 if span >= 100 else 1}f}\N{NO-BREAK SPACE}s',
}
