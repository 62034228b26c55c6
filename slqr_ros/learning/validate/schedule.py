"""Finds a state on which the dynamics depend, although it was not named as the schedule."""

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.schedule import Schedule

_FOLDS, _STRETCHES, _MAX_ROWS = 3, 24, 2000


def check(record: Record, problem: Problem) -> Refusal | None:
    """Refuse if gains that vary with a slow state predict held-out stretches far better.

    The prediction is of each state's change over a horizon, from the signals before it and the
    inputs within it.
    """
    span = th.HORIZON_WINDOWS * round(record.window / record.segments[0].period)
    parts = [_rows(s.x, s.u_h + s.u_a, span) for s in record.segments if len(s) > 4 * span]
    if not parts:
        return None
    x, later, terms = (np.vstack(part) for part in zip(*parts, strict=True))
    x, later, terms = (part[:: 1 + len(x) // _MAX_ROWS] for part in (x, later, terms))
    change, judged = later - x, ~problem.among([*problem.external, problem.schedule])
    slow = change.var(axis=0) < th.MAX_SCHEDULE_STEP_SHARE**2 * x.var(axis=0)
    if problem.schedule:
        state = problem.states.index(problem.schedule)
        terms, slow[state] = _varied(terms, state, x, th.MAX_SCHEDULE_DEGREE - 1), False
    if not slow.any() or len(x) < th.MIN_ROWS_PER_TERM * terms.shape[1]:
        return None
    plain, shares = _held_out(terms, change), np.zeros((problem.n, problem.n))
    for j in np.flatnonzero(slow):
        gained = plain - _held_out(_varied(terms, int(j), x, 1), change)
        sure = (gained > th.MIN_SCHEDULE_RESIDUAL_SHARE * plain) & judged & ~slow
        shares[j] = sure * gained / (change.var(axis=0) + 1e-300)
    j, i = np.unravel_index(np.argmax(shares), shares.shape)
    if shares[j, i] < th.MIN_CURVE_RATE_SHARE:
        return None
    cause = problem.states[j]
    remedy = (
        'Only one state can be the schedule, so'
        if problem.schedule
        else f'Set schedule: {cause}, or'
    )
    return Refusal(
        f'The dynamics of {problem.states[i]} change with {cause}, which is not named as the '
        f'schedule. It runs from {x[:, j].min():.3g} to {x[:, j].max():.3g} in this data.',
        f'{remedy} select a narrow range of {cause} with log.where.',
    )


def _rows(x: Array, u: Array, span: int) -> tuple[Array, Array, Array]:
    """Return x now and a span later, and the terms: x now and before, and the inputs' means."""
    half, area = max(span // 2, 1), np.cumsum(u, axis=0)
    now = np.arange(2 * half + 1, len(x) - span, half)
    means = [area[now + k * half + half - 1] - area[now + k * half - 1] for k in range(-2, 2)]
    return x[now], x[now + span], np.hstack([x[now], x[now] - x[now - half], *means])


def _varied(terms: Array, state: int, x: Array, degree: int) -> Array:
    basis = Schedule.over(state, x[:, state]).basis(x[:, state])[:, : 1 + degree]
    return (basis[..., None] * (terms - terms.mean(axis=0))[:, None]).reshape(len(x), -1)


def _held_out(terms: Array, target: Array) -> Array:
    """Return the mean square of what a fit without each stretch misses of it."""
    terms = (terms - terms.mean(axis=0)) / (terms.std(axis=0) + 1e-100)
    terms = np.column_stack([terms, np.ones(len(terms))])
    fold, missed = np.arange(len(terms)) * _STRETCHES // len(terms) % _FOLDS, 0 * target
    for k in range(_FOLDS):
        known = terms[fold != k]
        gram = known.T @ known + 1e-6 * len(known) * np.eye(terms.shape[1])
        fit = np.linalg.solve(gram, known.T @ target[fold != k])
        missed[fold == k] = target[fold == k] - terms[fold == k] @ fit
    return np.asarray((missed**2).mean(axis=0))
