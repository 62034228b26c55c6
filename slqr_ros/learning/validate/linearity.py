"""Looks for what a linear model misses: residuals that are a function of the state."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import Machine

_NARROW = 'Narrow the range with log.where, or choose other states.'
_KNOTS = 7
_BINS, _PADDING = 256, 32
_MAX_POINTS = 3000
"""Points that are looked at."""


@dataclass(frozen=True, eq=False)
class Bend:
    """The rate of `state` is no linear function of the state `cause`."""

    state: int
    cause: int
    share: float
    """The part of that rate's variance that the curve accounts for."""
    slope: float
    """What the curve adds to that entry of A, at the operating point."""
    offset: float
    """What it adds to the rate there."""


def bends(record: Record, machine: Machine, problem: Problem) -> list[Bend]:
    """Return each state's clearest bend, if it has one."""
    period = record.segments[0].period
    cell = 2 * round(record.window / period)
    parts = []
    for s in (segment for segment in record.segments if len(segment) > cell):
        residual = machine.residual(s.x, s.u_h + s.u_a, period)
        rows = np.hstack([(s.x[1:] + s.x[:-1]) / 2, residual, np.diff(s.x, axis=0) / period])
        parts.append(rows[: len(rows) // cell * cell].reshape(-1, cell, rows.shape[1]).mean(axis=1))
    if sum(map(len, parts)) < 6 * _KNOTS:
        return []
    rows = np.vstack(parts)
    x, residual, rate = np.hsplit(rows[:: 1 + len(rows) // _MAX_POINTS], 3)
    found: dict[int, Bend] = {}
    of_rate, of_residual = rate.var(axis=0), residual.var(axis=0)
    for j, (values, point) in enumerate(zip(x.T, problem.x_ref, strict=True)):
        step = 0.05 * min(values.std(), 1.0)
        asked = np.append(values, [point - step, point, point + step])
        for features in curves(values, residual, asked):
            gain, curve = _held_out_gain(x, features[:-3], residual)
            near = np.tile(problem.x_ref, (3, 1))
            near[:, j] = asked[-3:]
            below, there, above = np.column_stack([features[-3:], near, np.ones(3)]) @ curve
            share, slope = gain / of_rate, (above - below) / (2 * step)
            material = (share > th.MIN_CURVE_RATE_SHARE) | (
                (slope * values.std()) ** 2 > th.MIN_CURVE_RATE_SHARE * of_rate
            )
            for i in np.flatnonzero(
                (gain > th.MIN_CURVE_RESIDUAL_SHARE * of_residual) & material
            ).tolist():
                if i not in found or share[i] > found[i].share:
                    found[i] = Bend(i, j, float(share[i]), slope[i], there[i])
    return list(found.values())


def about_point(machine: Machine, found: list[Bend], problem: Problem) -> Machine:
    """Return the machine's tangent at the operating point, with a wide doubt about the change."""
    A, c = machine.A.copy(), machine.c.copy()
    parts = np.append(1.0, np.random.default_rng(3).uniform(0, 1.5, len(A) - 1))
    for bend in found:
        A[:, bend.state, bend.cause] += parts * bend.slope
        c[:, bend.state] += bend.offset - parts * bend.slope * problem.x_ref[bend.cause]
    return replace(machine, A=A, c=c)


def curves(values: Array, residual: Array, asked: Array) -> list[Array]:
    """Return the sets of features that may explain a residual by these values, at those `asked`."""
    return [_hats(values, asked), *_waves(values, residual, asked)]


def check(found: list[Bend], problem: Problem, *, predicts: bool = True) -> Refusal | str:
    """Refuse a strong bend, or any in a model that `predicts` badly. Otherwise warn."""
    worst = max(found, key=lambda bend: bend.share)
    bent = (
        f'The plant is far from linear: the rate of {problem.states[worst.state]} bends with '
        f'{problem.states[worst.cause]}.'
    )
    if worst.share > th.MAX_NONLINEAR_SHARE or not predicts:
        return Refusal(bent, _NARROW)
    return f'{bent} The gains allow for that, within the states driven. {_NARROW}'


def _hats(values: Array, asked: Array) -> Array:
    """Return features that bend smoothly at quantiles of the values, and are straight beyond."""
    knots = np.quantile(values, (np.arange(_KNOTS) + 0.5) / _KNOTS)
    return np.hypot(asked[:, None] - knots, np.ptp(knots) / _KNOTS / 2) / values.std()


def _waves(values: Array, residual: Array, asked: Array) -> list[Array]:
    """Return the sine and cosine of a state that makes turns: as fitted, in radians, in degrees."""
    places = ((values - values.min()) / np.ptp(values) * (_BINS - 1)).round().astype(int)
    sums = np.zeros((_BINS, residual.shape[1]))
    np.add.at(sums, places, (residual - residual.mean(axis=0)) / (residual.std(axis=0) + 1e-300))
    power = np.abs(np.fft.rfft(sums, _BINS * _PADDING, axis=0)).max(axis=1)
    turns = int(np.argmax(power)) / _PADDING * (_BINS - 1) / _BINS
    lengths = (np.ptp(values) / max(turns, 1e-9), 2 * np.pi, 360.0)
    angles = (2 * np.pi * asked / length for length in lengths if length < 2 * np.ptp(values))
    return [np.column_stack([np.sin(angle), np.cos(angle)]) for angle in angles]


def _held_out_gain(x: Array, features: Array, residual: Array) -> tuple[Array, Array]:
    """Return the variance that the features explain in each held-out third, and the fit."""
    terms = np.column_stack([features, x, np.ones(len(x))])
    centred = terms - terms.mean(axis=0) * (np.arange(terms.shape[1]) < terms.shape[1] - 1)
    scale = np.linalg.norm(centred, axis=0) + 1e-300
    centred, third = centred / scale, np.arange(len(x)) * 6 // len(x) % 3
    thirds = [(centred[third == k], residual[third == k]) for k in range(3)]
    grams, pulls = (np.array([part[0].T @ part[i] for part in thirds]) for i in (0, 1))
    errors = []
    for used in (slice(features.shape[1], None), slice(None)):
        gram, pull = grams[:, used, used], pulls[:, used]
        fits = _ridge(gram.sum(axis=0) - gram, pull.sum(axis=0) - pull)
        left = (r - z[:, used] @ fit for (z, r), fit in zip(thirds, fits, strict=True))
        errors.append([(part**2).mean(axis=0) for part in left])
    curve = _ridge(grams.sum(axis=0), pulls.sum(axis=0)) / scale[:, None]
    curve[-1] -= terms[:, :-1].mean(axis=0) @ curve[:-1]
    level = residual.mean(axis=0)
    untouched = [((r - level) ** 2).mean(axis=0) for _, r in thirds]
    gains = np.minimum(errors[0], untouched) - np.array(errors[1])
    return gains.mean(axis=0) * (gains > 0).all(axis=0), curve


def _ridge(gram: Array, pull: Array) -> Array:
    return np.linalg.solve(gram + 1e-5 * np.eye(gram.shape[-1]), pull)
