"""Keeps "drive for longer" and "no movement" for when that is so, by looking for faults first."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.model.findings import Grounds, Refusal


def true_cause(
    verdict: Grounds, still: list[str], warnings: Sequence[str], record: Record, problem: Problem
) -> Refusal | None:
    """Return other words for a refusal, if more of the same driving would not lift it.

    `still` names the directions that the data does not cover.
    """
    if 'no movement' in verdict.reason and record.segments:
        return _of_stillness(verdict, still, record, problem)
    if 'longer' not in verdict.advice:
        return None
    advice = _of_time(record) or _of_signals(record, problem)
    if not advice and any('unit' in warning for warning in warnings):
        advice = 'See first to the warning about units.'
    return Refusal(verdict.reason, advice) if advice else None


def _of_time(record: Record) -> str:
    seen, used, needed = (
        record.seconds_seen,
        record.seconds_used,
        th.MIN_NOISY_WINDOWS * record.window,
    )
    if seen > needed and used < seen / 2:
        return (
            f'Only {used:.3g} of {seen:.3g} s lie in unbroken stretches of {th.MIN_SEGMENT_ROWS} '
            'rows, so a longer drive would not help. Look for missing values, gaps, and log.where.'
        )
    if seen < needed and len(record.steps) and (dt := np.median(record.steps.dt)) < th.MIN_PERIOD_S:
        return f'The rows are only {dt:.2g} s apart: check that the time is in seconds.'
    return ''


def _of_signals(record: Record, problem: Problem) -> str:
    if record.seconds_used < th.MIN_NOISY_WINDOWS * record.window or not record.segments:
        return ''
    (x, u), nudged = _signals(record), any(segment.u_a.any() for segment in record.segments)
    for name, values in zip(
        np.array(problem.inputs)[problem.acting], u.T[problem.acting], strict=True
    ):
        if not np.ptp(values):
            return f'{name} is {values[0]:.3g} throughout: check its signal, or turn nudges on.'
        if not (nudged or _alike(values[1:], values[:-1])):
            return f'{name} varies only as noise does: check its signal.'
    still = (np.diff(x, axis=0) == 0).mean(axis=0) * (problem.Q.diagonal() > 0)
    if still.max() > th.MAX_UNCHANGED_SHARE:
        return (
            f'{problem.states[still.argmax()]} does not change in {100 * still.max():.0f} % of the '
            'rows: check whether its sensor is frozen or too coarse.'
        )
    return ''


def _of_stillness(verdict: Grounds, names: list[str], record: Record, problem: Problem) -> Refusal:
    x, apart = _signals(record)[0], 2 * round(record.window / record.segments[0].period) + 1
    named = [i for i, it in enumerate(problem.states) if any(f' {it} ' in f' {n} ' for n in names)]
    brief = [i for i in named if np.ptp(x[:, i]) and not _alike(x[apart:, i], x[:-apart, i])]
    ends = record.steps.x  # From before any averaging.
    if quick := [problem.states[i] for i in brief if _alike(ends[:, 0, i], ends[:, 1, i])]:
        return Refusal(
            f'The movement of {" and ".join(quick)} is too quick to be told from noise in a window '
            f'of {record.window:.2g} s.',
            'Check that the time is in seconds. If it is, shorten learning.window and log more '
            'often, or leave out a state that follows the input at once.',
        )
    if brief:
        first = f'{problem.states[brief[0]]} varies only as noise does: check its signal.'
    elif constant := [i for i in named if not np.ptp(x[:, i])]:
        i = constant[0]
        first = f'{problem.states[i]} is {x[0, i]:.3g} throughout: check its signal.'
    else:
        first = 'If one state follows from the others, leave it out.' * (len(named) > 1)
    return Refusal(verdict.reason, f'{first} {verdict.advice}'.strip())


def _signals(record: Record) -> tuple[Array, Array]:
    segments = record.segments
    return np.vstack([s.x for s in segments]), np.vstack([s.u_h + s.u_a for s in segments])


def _alike(one: Array, other: Array) -> bool:
    """Return whether two signals are correlated by more than chance."""
    return len(one) > 2 and np.corrcoef(one, other)[0, 1] > th.COVERAGE_SIGMAS / len(one) ** 0.5
