"""Linear fits to noise-free steps.

They tell whether data is noise-free, find the jumps in it and its operating point, and check the
paper's estimator.
"""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.estimate import coverage
from slqr_ros.learning.estimate.regression import STRETCHES, Regression
from slqr_ros.learning.model.noise_free import ExactHuman, ExactPlant, exact_slope, total_input


def fit_plant(steps: Steps, problem: Problem, hold: str) -> ExactPlant | None:
    """Return the plant, or None if the steps are too few, noisy, late or not linear."""
    if (~steps.jump).sum() < _least(problem) or steps.jump.mean() > th.MAX_JUMP_SHARE:
        return None
    steps = steps[~steps.jump]
    readings = {'auto': (0, 1, 2), 'held': (0,), 'smooth': (1, 2)}[hold]
    best = _fit_plant(steps, problem, readings[0])
    if best.misfit > th.HOPELESS_MISFIT:
        return None
    if np.ptp(steps.dt) > 1e-9 * steps.dt.max():  # The stamps may be rounded or jittered.
        even = replace(steps, dt=np.full(len(steps), steps.dt.mean()))
        if (other := _fit_plant(even, problem, readings[0])).misfit < best.misfit:
            best, steps = other, even
    for smooth in readings[1:]:
        if smooth < 2 or steps.u_a.any():
            best = _likelier(best, _fit_plant(steps, problem, smooth))
    # A jump upsets one step. An actuator that lags, or is late, upsets several in a row.
    missed = steps.row[best.misses(steps)]
    return (
        best
        if best.misfit < th.MAX_EXACT_PLANT_MISFIT
        and (np.diff(missed) == 1).sum() < th.LAG_MISSED_STEPS
        else None
    )


def fit_human(steps: Steps, problem: Problem) -> ExactHuman | None:
    """Return the human, or None if u_h is not an affine function of the same row's state."""
    steps = steps[steps.driving]
    x, u_h = steps.x[:, 0], steps.u_h[:, 0]
    if len(steps) < _least(problem):
        return None
    kept = Regression(x, u_h).trimmed()
    regression = Regression(x[kept], u_h[kept])
    if kept.mean() < th.MIN_EXACT_SHARE or not np.ptp(u_h[kept], axis=0).any():
        return None
    if (
        regression.noise
        > th.MAX_EXACT_HUMAN_MISFIT * u_h[kept].std(axis=0) + 1e-12 * np.abs(u_h).max()
    ).any():
        return None
    covered = coverage.of_exact(problem.states, x[kept], np.zeros_like(x[kept]))
    return ExactHuman(regression.fit(), steps[kept], regression.noise, covered)


def _least(problem: Problem) -> int:
    return STRETCHES + 2 * (problem.n + problem.m)


def _likelier(first: ExactPlant, second: ExactPlant) -> ExactPlant:
    """Prefer the clearly better fit. Pure feedback fits either way, so then prefer exact zeros."""
    ratio = max(second.misfit, 1e-10) / max(first.misfit, 1e-10)
    return (
        second
        if ratio < th.CLEARLY_BETTER_MISFIT
        or (ratio < th.ALIKE_MISFIT and _zeros(second) > _zeros(first))
        else first
    )


def _zeros(plant: ExactPlant) -> int:
    A = np.abs(plant.fit.value[:, : len(plant.bend)])
    return int((1e-6 * A.max() > A).sum())


def _fit_plant(steps: Steps, problem: Problem, smooth: int) -> ExactPlant:
    n, B, count = problem.n, problem.B, len(steps)
    bend = np.zeros((n, n))
    for _ in range(30):
        x, u, slope = steps.middle, total_input(steps, smooth), exact_slope(steps, bend)
        terms = np.hstack([x, u]) if B is None else x
        regression = Regression(terms, slope if B is None else slope - u @ B.T)
        last, bend = bend, regression.value[:, :n]
        if smooth:
            within = steps.u_h + (smooth - 1) * steps.u_a
            feedback = Regression(x, within.mean(axis=1)).value[:, :n]
            bend = bend + (regression.value[:, n:-1] if B is None else B) @ feedback
        if np.abs(np.linalg.eigvals(bend)).max() * steps.dt.max() > 3:
            bend = last
        kept = regression.trimmed(slope)
        if not kept.all() and kept.sum() >= th.MIN_EXACT_SHARE * count:
            steps = steps[kept]
        elif np.abs(bend - last).max() * steps.dt.max() <= 1e-9:
            break
    fit = regression.fit() if B is None else regression.fit().with_inputs(B)
    noise = regression.residual * np.median(steps.dt)
    covered = coverage.of_exact(problem.states, regression.terms[:, :n], noise)
    misfit, known = _misfit(steps, regression), B is not None or _inputs_vary(steps)
    return ExactPlant(fit, steps, smooth, bend, regression.noise, misfit, covered, known)


def _misfit(steps: Steps, regression: Regression) -> float:
    """Return the largest residual, relative to the rate of change of its state.

    Rounding and faint sensor noise cancel from one step to the next and bias nothing, so a
    residual that alternates like them counts for a tenth, in a log short enough to be held whole.
    """
    if len(residual := regression.residual) != len(steps):
        return np.inf
    adjacent = (steps.x[1:, 0] == steps.x[:-1, 1]).all(axis=1)
    early, late = residual[:-1][adjacent], residual[1:][adjacent]
    alternates = (early * late).sum(axis=0) < th.MAX_ROUNDING_CORRELATION * (early**2).sum(axis=0)
    noise = regression.noise * np.where(
        alternates & (len(early) > max(100, 0.95 * len(steps))), 0.1, 1
    )
    x, size = steps.middle, np.sqrt((steps.slope**2).mean(axis=0))
    live = coverage.moving(x.std(axis=0), x.mean(axis=0))
    # A state that moves only by jumps comes from a slow or coarse sensor.
    if (size[live] < 1e-100).any() or (noise[~live] > 1e-6 * size.max()).any():
        return np.inf
    return float((noise[live] / size[live]).max(initial=0))


def _inputs_vary(steps: Steps) -> bool:
    u = total_input(steps, 0)
    if not coverage.moving(u.std(axis=0), u.mean(axis=0)).all():
        return False
    free = Regression(steps.x[:, 0], u).residual / u.std(axis=0)
    return bool(np.linalg.eigvalsh(free.T @ free)[0] > 1e-6 * len(u))
