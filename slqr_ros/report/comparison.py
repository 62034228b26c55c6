"""The table and the page that compare the gains of many drives."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core import atomic
from slqr_ros.core.errors import one_line
from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.steady import steady_gain
from slqr_ros.learning.outcome import Estimate, Verdict
from slqr_ros.report.chart import number
from slqr_ros.report.reliance import falls_in_words, reliance_in_words
from slqr_ros.report.rendering import render
from slqr_ros.report.spread import Spread
from slqr_ros.report.study import DriveResult, Study

PLOTTED = 12
"""The most entries of one policy's K that get a chart on the page."""
LISTED = 2000
"""The most drives on the page. The table has all."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One entry of one policy's K, in every drive. NaN where the policy was not accepted."""

    policy: str
    label: str
    unit: str
    values: Array
    errors: Array
    """Standard errors."""

    @property
    def quantiles(self) -> Array:
        """The tenth, fiftieth and ninetieth percentiles of the drives."""
        return np.nanquantile(self.values, [0.1, 0.5, 0.9])

    @property
    def usual_error(self) -> float:
        """The median standard error."""
        known = self.errors[np.isfinite(self.errors)]
        return float(np.median(known)) if len(known) else np.nan

    @property
    def spread(self) -> Spread:
        """Its chart, with bars of two standard errors."""
        rows = (self.values + np.outer([0, -2, 2], np.nan_to_num(self.errors)))[:, :LISTED]
        style = 'assist' if self.policy == 'assist' else 'alone'
        return Spread.of(self.label, {style: rows}, self.quantiles[1])


def entries(
    problem: Problem,
    drives: Sequence[DriveResult],
    *,
    steady: bool = False,
    units: Mapping[str, str] | None = None,
) -> list[Entry]:
    """Return the entries of both policies' K, by rows.

    With `steady`, a tracking law gives its steady gain at `common_value`, if it is valid there.
    """
    common = common_value(drives)
    labels = [
        f'{name}.{state}' if problem.m > 1 else state
        for name in problem.inputs
        for state in problem.states
    ]
    known = units or {}
    per = [
        f'{known[name]} per {known[state]}' if known.get(name) and known.get(state) else ''
        for name in problem.inputs
        for state in problem.states
    ]
    found = []
    for policy in POLICIES:
        values, errors = np.full((2, len(labels), len(drives)), np.nan)
        for index, drive in enumerate(drives):
            if not ((verdict := _verdict(drive, policy)) and verdict.policy):
                continue
            if steady and verdict.policy.tracking:
                span = verdict.policy.range
                if span is None or span[0] <= common <= span[1]:
                    values[:, index] = steady_gain(verdict.policy, common if span else None).ravel()
            else:
                values[:, index] = verdict.policy.K.ravel()
                if verdict.K_std is not None:
                    errors[:, index] = verdict.fraction * verdict.K_std.ravel()
        found += [Entry(policy, *entry) for entry in zip(labels, per, values, errors, strict=True)]
    return found


def common_value(drives: Sequence[DriveResult]) -> float:
    """Return the value of the schedule at which drives are compared, or NaN if there is none."""
    spans = [span for drive in drives for name in POLICIES if (span := _range(drive, name))]
    return float(np.sort(np.mean(spans, axis=1))[len(spans) // 2]) if spans else np.nan


def status(drive: DriveResult) -> str:
    """Return which policies were accepted, in a few words."""
    accepted = drive.gains.accepted if drive.gains else ()
    if not accepted:
        return 'failed' if drive.error else 'refused'
    partly = any(it.fraction < 1 for name in accepted if (it := _verdict(drive, name)))
    if len(accepted) == 1:
        return f'{accepted[0]} only' + ', in part' * partly
    return 'accepted' + ' in part' * partly


def why_not(drive: DriveResult) -> str:
    """Return the error, or the reasons for the policies that were refused."""
    verdicts = filter(None, (_verdict(drive, policy) for policy in POLICIES))
    refused = [verdict for verdict in verdicts if not verdict.policy]
    texts = [*(verdict.reason for verdict in refused), *(verdict.advice for verdict in refused)]
    return drive.error or ' '.join(dict.fromkeys(filter(None, texts)))


def warnings_of(drive: DriveResult) -> list[str]:
    """Return the reader's warnings and the learner's."""
    return [*drive.warnings, *(drive.outcome.warnings if drive.outcome else ())]


def write_table(path: Path, problem: Problem, study: Study, files: Mapping[str, str]) -> None:
    """Write a row for each drive as CSV. `files` has the gains files by the drives' names."""
    gains, rows, common = entries(problem, study.drives), [], common_value(study.drives)
    steady = entries(problem, study.drives, steady=True) if _tracks(study.drives) else []
    tried = any(drive.trial for drive in study.drives)
    for index, drive in enumerate(study.drives):
        row: dict[str, Any] = {'drive': drive.name, 'log': drive.log, 'group': drive.group}
        row |= {
            'status': status(drive),
            'rows': drive.ledger.rows,
            'usable_rows': drive.ledger.usable,
        }
        row['seconds_used'] = drive.outcome.seconds_used if drive.outcome else np.nan
        row['assist_benefit'] = _benefit(drive)
        row |= _trial_cells(drive) if tried else {}
        row |= {f'{entry.policy}_K_{entry.label}': entry.values[index] for entry in gains}
        row |= {f'{entry.policy}_K_std_{entry.label}': entry.errors[index] for entry in gains}
        row |= {f'{entry.policy}_steady_{entry.label}': entry.values[index] for entry in steady}
        if problem.schedule:
            row['steady_at'] = common
            for name in POLICIES:
                ends = _range(drive, name) or (np.nan, np.nan)
                row[f'{name}_range_low'], row[f'{name}_range_high'] = ends
        row |= {'gains': files.get(drive.name, ''), 'reason': why_not(drive)}
        rows.append(row | {'warnings': ' | '.join(warnings_of(drive))})
    text = io.StringIO()
    writer = csv.writer(text, lineterminator='\n')
    writer.writerows(map(_cell, cells) for cells in (rows[0], *(row.values() for row in rows)))
    atomic.write_text(path, '\ufeff' + text.getvalue())  # The mark tells Excel that it is UTF-8.


def write_page(
    path: Path,
    problem: Problem,
    study: Study,
    reports: Mapping[str, str],
    units: Mapping[str, str] | None = None,
) -> None:
    """Write the page. `reports` has the relative paths that it links to, by the drives' names."""
    every = entries(problem, study.drives, steady=True, units=units)
    found = [entry for entry in every if np.isfinite(entry.values).any()]
    found = [entry for entry in found if np.nan_to_num(entry.values).any()]
    drives = study.drives[:LISTED]
    benefits = {
        'assist': _per_cent([drive.predicted for drive in drives]),
        'human': _per_cent([drive.trial.benefit if drive.trial else None for drive in drives]),
    }
    page = render(
        'comparison.html.j2',
        {
            'status': status,
            'remarks': lambda drive: _remarks(problem, drive),
            'whole': lambda part: number(np.round(100 * part), 6),
        },
        tracking=_tracks(study.drives),
        schedule=problem.schedule,
        common=common_value(study.drives),
        counts={name: sum(bool(_policy(d, name)) for d in study.drives) for name in POLICIES},
        study=study,
        drives=drives,
        reports=reports,
        pooled=study.trial,
        benefits=Spread.of('', benefits, 0.0),
        accepted=sum(drive.gains is not None for drive in study.drives),
        failed=sum(bool(drive.error) for drive in study.drives),
        policies={name: [e for e in found if e.policy == name] for name in POLICIES},
        finite=np.isfinite,
        PLOTTED=PLOTTED,
    )
    atomic.write_text(path, page)


def _per_cent(estimates: Sequence[Estimate | None]) -> Array:
    rows = [(it.value, it.low, it.high) if it else (np.nan,) * 3 for it in estimates]
    return 100 * np.array(rows).T


def _remarks(problem: Problem, drive: DriveResult) -> list[str]:
    assist, remarks = _policy(drive, 'assist'), []
    for name in POLICIES:
        if (verdict := _verdict(drive, name)) and verdict.policy and verdict.fraction < 1:
            remarks.append(f'The data supports {100 * verdict.fraction:.0f} % of the {name} gain.')
        if span := _range(drive, name):
            ends = ' to '.join(map(number, span))
            remarks.append(f'{name.capitalize()} is valid for {problem.schedule} from {ends}.')
    remarks.append(falls_in_words(assist))
    if assist and 'reliance' in assist.evidence:
        remarks += reliance_in_words(assist)
    texts = (' '.join(filter(None, remarks)), why_not(drive), *warnings_of(drive))
    return list(filter(None, texts))


def _verdict(drive: DriveResult, policy: str) -> Verdict | None:
    return getattr(drive.outcome, policy, None)


def _policy(drive: DriveResult, name: str) -> Policy | None:
    verdict = _verdict(drive, name)
    return verdict.policy if verdict else None


def _range(drive: DriveResult, name: str) -> tuple[float, float] | None:
    policy = _policy(drive, name)
    return policy.range if policy else None


def _tracks(drives: Sequence[DriveResult]) -> bool:
    policies = (_policy(drive, name) for drive in drives for name in POLICIES)
    return any(policy and policy.tracking for policy in policies)


def _benefit(drive: DriveResult) -> float:
    return drive.predicted.value if drive.predicted else np.nan


def _trial_cells(drive: DriveResult) -> dict[str, Any]:
    trial = drive.trial
    benefit = trial.benefit if trial else None
    return {
        'trial_verdict': trial.verdict if trial else '',
        'trial_pairs': trial.pairs if trial else np.nan,
        'trial_benefit': benefit.value if benefit else np.nan,
        'trial_benefit_low': benefit.low if benefit else np.nan,
        'trial_benefit_high': benefit.high if benefit else np.nan,
    }


def _cell(value: Any) -> str:
    """Text never starts a formula, not even where a spreadsheet splits it at a semicolon."""
    if isinstance(value, str):
        return re.sub(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])', r"\1'", one_line(value))
    return f'{value:.10g}' if np.isfinite(value) else ''
