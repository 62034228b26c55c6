"""Linear fits to noise-free steps, exact at any sample rate.

With the input held, a step obeys g(A dt) Δx/dt = A x̄ + Bu + c, where x̄ is the mean of its ends
and g(z) = (z/2) coth(z/2). These fits tell whether data is noise-free, find the jumps in it and
its operating point, and check the paper's estimator.
"""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.learning import coverage
from slqr_ros.learning.fit import Fit, about_zero
from slqr_ros.learning.outcome import Direction
from slqr_ros.learning.pages import Mask
from slqr_ros.learning.steps import Steps
from slqr_ros.problem import Array, Problem

_PLANT_MISFIT, _HUMAN_MISFIT = 2e-2, 1e-3
"""The largest relative residual that counts as noise-free. The plant's holds differenced noise."""
_SERIES = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)
"""Of g(z) - 1, in powers of z²."""
_STRETCHES = 16
_DISTRUST = 5.0
"""Widens the errors: what little residual there is may be a misfit, which no averaging removes."""


@dataclass(frozen=True, eq=False)
class ExactPlant:
    """The plant's fit, and the steps that obey it."""

    fit: Fit
    steps: Steps
    smooth: int
    """How many of u_h and u_a, in that order, vary smoothly instead of being held."""
    bend: Array
    """The matrix that g takes: A, plus any feedback that acts within a step."""
    noise: Array
    """The root mean square of each state's residual."""
    misfit: float
    coverage: tuple[Direction, ...]
    inputs_vary: bool
    """Whether the inputs vary apart from the state, if B has to be estimated."""

    def misses(self, steps: Steps) -> Mask:
        """Return which of some other steps disobey the fit."""
        terms = np.column_stack([steps.middle, total_input(steps, self.smooth), steps.dt**0])
        return _misses(_straightened(steps, self.bend), terms, self.fit, self.noise)


@dataclass(frozen=True, eq=False)
class ExactHuman:
    """The human's fit, and the steps that obey it."""

    fit: Fit
    steps: Steps
    noise: Array
    coverage: tuple[Direction, ...]

    def misses(self, steps: Steps) -> Mask:
        """Return which of some other steps disobey the fit."""
        terms = np.column_stack([steps.x[:, 0], steps.dt**0])
        return steps.driving & _misses(steps.u_h[:, 0], terms, self.fit, self.noise)


def total_input(steps: Steps, smooth: int) -> Array:
    """Return the mean of u_h + u_a over each step."""
    u_h, u_a = (
        u.mean(axis=1) if i < smooth else u[:, 0] for i, u in enumerate((steps.u_h, steps.u_a))
    )
    return u_h + u_a


def fit_plant(steps: Steps, problem: Problem, hold: str) -> ExactPlant | None:
    """Return the plant, or None if the steps are too few, noisy or not linear."""
    if (~steps.jump).sum() < _least(problem) or steps.jump.mean() > 0.3:
        return None
    steps = steps[~steps.jump]
    readings = {'auto': (0, 1, 2), 'held': (0,), 'smooth': (1, 2)}[hold]
    best = _fit_plant(steps, problem, readings[0])
    if best.misfit > 0.4:
        return None
    if np.ptp(steps.dt) > 1e-9 * steps.dt.max():  # The stamps may be rounded or jittered.
        even = replace(steps, dt=np.full(len(steps), steps.dt.mean()))
        if (other := _fit_plant(even, problem, readings[0])).misfit < best.misfit:
            best, steps = other, even
    for smooth in readings[1:]:
        if smooth < 2 or steps.u_a.any():
            best = _likelier(best, _fit_plant(steps, problem, smooth))
    return best if best.misfit < _PLANT_MISFIT else None


def fit_human(steps: Steps, problem: Problem) -> ExactHuman | None:
    """Return the human, or None if u_h is not an affine function of the same row's state."""
    steps = steps[steps.driving]
    x, u_h = steps.x[:, 0], steps.u_h[:, 0]
    if len(steps) < _least(problem):
        return None
    kept = _Regression(x, u_h).trimmed()
    regression = _Regression(x[kept], u_h[kept])
    if kept.mean() < 0.8 or not np.ptp(u_h[kept], axis=0).any():
        return None
    if (regression.noise > _HUMAN_MISFIT * u_h[kept].std(axis=0) + 1e-12 * np.abs(u_h).max()).any():
        return None
    covered = coverage.of_exact(problem.states, x[kept], np.zeros_like(x[kept]))
    return ExactHuman(regression.fit(), steps[kept], regression.noise, covered)


def _least(problem: Problem) -> int:
    return _STRETCHES + 2 * (problem.n + problem.m)


def _likelier(first: ExactPlant, second: ExactPlant) -> ExactPlant:
    """Prefer the clearly better fit. Pure feedback fits either way, so then prefer exact zeros."""
    ratio = max(second.misfit, 1e-10) / max(first.misfit, 1e-10)
    return second if ratio < 0.3 or (ratio < 3 and _zeros(second) > _zeros(first)) else first


def _zeros(plant: ExactPlant) -> int:
    A = np.abs(plant.fit.value[:, : len(plant.bend)])
    return int((A < 1e-6 * A.max()).sum())


def _fit_plant(steps: Steps, problem: Problem, smooth: int) -> ExactPlant:
    n, B, count = problem.n, problem.B, len(steps)
    bend = np.zeros((n, n))
    for _ in range(30):
        x, u, slope = steps.middle, total_input(steps, smooth), _straightened(steps, bend)
        terms = np.hstack([x, u]) if B is None else x
        regression = _Regression(terms, slope if B is None else slope - u @ B.T)
        last, bend = bend, regression.value[:, :n]
        if smooth:
            within = steps.u_h + (smooth - 1) * steps.u_a
            feedback = _Regression(x, within.mean(axis=1)).value[:, :n]
            bend = bend + (regression.value[:, n:-1] if B is None else B) @ feedback
        if np.abs(np.linalg.eigvals(bend)).max() * steps.dt.max() > 3:
            bend = last
        kept = regression.trimmed(slope)
        if not kept.all() and kept.sum() >= 0.8 * count:
            steps = steps[kept]
        elif np.abs(bend - last).max() * steps.dt.max() <= 1e-9:
            break
    x, slope = steps.middle, steps.slope
    live = coverage.moving(x.std(axis=0), x.mean(axis=0))
    size = np.sqrt((slope**2).mean(axis=0))
    # A state that moves only by jumps comes from a slow or coarse sensor.
    misfit = np.where(size > 0, regression.noise / np.maximum(size, 1e-300), np.inf)
    pushed = ~live & (regression.noise > 1e-6 * size.max())
    noise = regression.residual * np.median(steps.dt)
    fit = regression.fit() if B is None else regression.fit().with_inputs(B)
    unexplained = _Regression(x, steps.u_h[:, 0] + steps.u_a[:, 0]).residual / np.maximum(
        u.std(axis=0), 1e-300
    )
    return ExactPlant(
        fit,
        steps,
        smooth,
        bend,
        regression.noise,
        np.inf if pushed.any() else float(misfit[live].max(initial=0)),
        coverage.of_exact(problem.states, regression.terms[:, :n], noise),
        B is not None or np.linalg.eigvalsh(unexplained.T @ unexplained)[0] > 1e-6 * len(x),
    )


def _straightened(steps: Steps, bend: Array) -> Array:
    """Return g(bend dt) Δx/dt for each step."""
    total = term = steps.slope
    for factor in _SERIES:
        term = term @ (bend @ bend).T * steps.dt[:, None] ** 2
        total = total + factor * term
    return total


def _misses(actual: Array, terms: Array, fit: Fit, noise: Array) -> Mask:
    predicted = terms @ fit.value.T
    allowed = 10 * noise + 5e-3 * np.abs(actual) + 1e-9 * np.abs(terms) @ np.abs(fit.value.T)
    allowed += np.sqrt((np.einsum('gij,kj->gki', fit.errors, terms) ** 2).sum(axis=0))
    return (np.abs(actual - predicted) > allowed + 1e-9 * np.abs(actual).max(initial=0)).any(axis=1)


class _Regression:
    """Least squares of `targets` on [terms, 1]."""

    def __init__(self, terms: Array, targets: Array) -> None:
        self.terms, self._targets, self._centre = terms, targets, terms.mean(axis=0)
        spread = terms.std(axis=0)
        scale = np.append(np.where(coverage.moving(spread, self._centre), spread, np.inf), 1)
        scaled = np.column_stack([terms - self._centre, np.ones(len(terms))]) / scale
        basis, sizes, axes = np.linalg.svd(scaled, full_matrices=False)
        full = sizes > 1e-11 * sizes[0]
        self._basis, self._unmix = basis[:, full], axes[full] / sizes[full, None] / scale
        self.residual = targets - self._basis @ (self._basis.T @ targets)
        self.value = about_zero(targets.T @ self._basis @ self._unmix, self._centre)
        self.noise = np.sqrt((self.residual**2).mean(axis=0))

    def trimmed(self, size: Array | None = None) -> Mask:
        """Return the rows that are left once outliers are peeled off, the worst first."""
        size = np.abs(self._targets if size is None else size)
        harmless = 1e-4 * (size + size.mean(axis=0)) + 1e-12 * size.max()
        kept, residual = np.ones(len(size), bool), self.residual
        while kept.mean() > 0.75:
            usual = np.sqrt((residual[kept] ** 2).mean(axis=0))
            wild = kept & (np.abs(residual) > np.maximum(4.5 * usual, harmless)).any(axis=1)
            if not wild.any():
                break
            kept &= ~wild
            basis = self._basis[kept]
            weights = np.linalg.pinv(basis.T @ basis) @ (basis.T @ self._targets[kept])
            residual = self._targets - self._basis @ weights
        return kept

    def fit(self) -> Fit:
        """Return the result, with errors from leaving out stretches of equal leverage."""
        leverage = np.cumsum((self._basis**2).sum(axis=1))
        edges = np.searchsorted(leverage, leverage[-1] * np.arange(1, _STRETCHES) / _STRETCHES)
        shifts = []
        for basis, residual in zip(
            np.split(self._basis, edges), np.split(self.residual, edges), strict=True
        ):
            rest = (1 + 1e-9) * np.eye(basis.shape[1]) - basis.T @ basis
            shifts.append(np.linalg.solve(rest, basis.T @ residual).T @ self._unmix)
        return Fit(self.value, _DISTRUST * about_zero(np.array(shifts), self._centre))
