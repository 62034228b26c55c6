"""Fits the machine to signals with noise, by prediction error, and draws from its posterior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.segments import seconds_of
from slqr_ros.learning.data.spectra import Bands
from slqr_ros.learning.estimate.first_guess import (
    Units,
    prepare,
    prior_of,
    scaled_B,
    timing_spread,
    with_noise,
    without_B,
)
from slqr_ros.learning.estimate.likelihood import SENSOR, SLOW, WHITE, Point, Signals
from slqr_ros.learning.estimate.local_optima import or_quicker_actuators
from slqr_ros.learning.estimate.optimiser import Optimum, promise, search, settled, worth
from slqr_ros.learning.estimate.posterior import Posterior
from slqr_ros.learning.model.machine import Machine
from slqr_ros.settings.learning import LearningSettings

_FOLDS = 8


@dataclass(frozen=True, eq=False)
class MachineFit:
    """The most probable machine under one belief about B."""

    optimum: Optimum
    units: Units
    record: Record

    @cached_property
    def _shown(self) -> Mask:
        """Which parameters surely differ from zero."""
        point, doubt = self.optimum.point, np.full(len(self.optimum.free), np.median(self.doubt))
        doubt[point.signals.layout.A] = np.maximum(self.doubt, doubt[0])[:, None]
        return point.theta**2 > th.SIGNIFICANT_SIGMAS**2 * doubt * np.diag(
            self.optimum.covariance(self.optimum.free)
        )

    @cached_property
    def _driven(self) -> Mask:
        """Which states an input acts on directly."""
        B = self.optimum.point.signals.layout.B
        given = self.optimum.prior.mean[B]
        return (given if given.any() else self._shown[B]).any(axis=1)

    @cached_property
    def _alone(self) -> Mask:
        """Which states show no sign of feeling an input or another state, as a leader.

        One that leads nothing, and has a cost all the same, is there to be controlled: the drive
        has only failed to show how.
        """
        feels = self._shown[self.optimum.point.signals.layout.A]
        feels = feels & ~np.eye(len(feels), dtype=bool)
        return ~feels.any(axis=1) & ~self._driven & (feels.any(axis=0) | ~self.units.costly)

    @cached_property
    def _uncertain(self) -> Mask:
        """A slow disturbance that the data does not ask for may be there all the same.

        Not so in a state that stands alone, such as a leader's. There it only trades places with
        the state's own pole, and the state moves alike.
        """
        optimum, signals = self.optimum, self.optimum.point.signals
        at, which, alone = signals.layout, optimum.free.copy(), np.flatnonzero(self._alone)
        which[at.variance[SLOW]] = signals.distinct
        which[at.variance[SLOW, alone]] = which[at.log_time[alone]] = False
        return which

    @cached_property
    def _laplace(self) -> Array:
        return self.optimum.covariance(self._uncertain)

    @cached_property
    def folded(self) -> Signals:
        """The signals cut into folds. The fit itself takes them whole, to resolve slow motion."""
        whole, period = self.optimum.point.signals, self.record.segments[0].period
        lengths = [len(x) - 1 for x in whole.x]
        short = th.SHORT_SEGMENT_WINDOWS * self.record.window / period
        piece = max(sum(lengths) / _FOLDS, short)
        return whole.with_bands(Bands(lengths, period, round(piece), _FOLDS, short))

    @cached_property
    def held_out(self) -> Array:
        """θ as it would be without each fold, by one Newton step."""
        point, free = Point(self.folded, self.optimum.point.theta), self.optimum.free
        signals, split = point.signals, point.signals.layout.dynamics
        at, counts = signals.layout, signals.bands.counts
        sums = signals.sums_by_fold()
        shares = (counts.sum(axis=1) / counts.sum())[:, None]
        scores = point.dynamics_gradient(sums, counts)
        scores = (scores - shares * scores.sum(axis=0)) / np.maximum(1 - shares, 0.1)
        (own,) = np.nonzero(free[:split])
        shifts = np.zeros((len(scores), at.size))
        shifts[:, own] = np.linalg.solve(self._dynamics_hessian, scores[:, own].T).T
        thetas = point.theta + shifts
        late = np.maximum(thetas[:, at.lag] + thetas[:, at.delay], 0)  # Only their sum is sharp.
        thetas[:, at.lag] = np.clip(thetas[:, at.lag], 0, late)
        thetas[:, at.delay] = late - thetas[:, at.lag]
        return thetas

    @cached_property
    def _dynamics_hessian(self) -> Array:
        (own,) = np.nonzero(self.optimum.free[: self.optimum.point.signals.layout.dynamics])
        hessian = self.optimum.hessian[np.ix_(own, own)]
        return hessian + 1e-10 * np.diag(np.diag(hessian))

    @cached_property
    def doubt(self) -> Array:
        """For each state, how many times the likelihood understates the variance of its equation.

        It is what the folds' disagreement shows, or the residuals' departure from their spectrum.
        """
        point = self.optimum.point
        signals, at = point.signals, point.signals.layout
        shifts, variance = self.held_out - point.theta, np.zeros(at.size)
        (own,) = np.nonzero(self.optimum.free[: at.dynamics])
        variance[own] = np.diag(np.linalg.inv(self._dynamics_hessian))
        between = ((shifts**2).sum(axis=0)[at.A] / variance[at.A]).mean(axis=1)
        slow = signals.bands.omega * self.record.window < 1
        count = signals.count[slow, None]
        ratio = np.einsum('bii->bi', point.residual / point.S).real[slow] / count
        misfit = (count * (ratio - 1 - np.log(ratio + 1e-300)) * 2).mean(axis=0)
        windows = seconds_of(self.record.segments) / self.record.window
        few = th.MIN_VARIANCE_FACTOR + th.SHORT_DRIVE_WINDOWS * signals.n / windows
        return np.maximum(few, np.maximum(between * (1 - 1 / len(shifts)), misfit))

    @cached_property
    def covariance(self) -> Array:
        """The covariance of θ, widened by the doubt."""
        at, widen = self.optimum.point.signals.layout, np.sqrt(self.doubt)
        factors = np.ones(at.size)
        for indices in (at.A, at.c, at.G, at.B, at.common.T):
            factors[indices] = widen[:, None]
        factors[at.variance] = by_axis = widen @ self.optimum.point.signals.noise_axes**2
        factors[at.lag] = factors[at.delay] = by_axis[len(widen) :]
        # No doubt makes a parameter less certain than it was before the data.
        before = 1 / np.diag(self.optimum.prior.precision)
        before[at.B] += (th.B_PRIOR_SHARE * self.optimum.prior.mean[at.B]) ** 2
        room = np.sqrt(before / np.maximum(np.diag(self._laplace), 1e-300))
        factors = np.clip(room, 1, np.maximum(factors, 1))
        return self._laplace * np.outer(factors, factors)

    def machine(self, *, sparse_B: bool) -> Machine:
        """Return the estimate and the draws."""
        optimum, point = self.optimum, self.optimum.point
        at, theta, rate = point.signals.layout, point.theta, self.units.rate
        idle = self._uncertain & ~optimum.free
        posterior = Posterior(theta, self.covariance)
        for index in at.variance[SLOW]:
            posterior.keep_positive(index)
        for index in np.flatnonzero(idle):  # At even odds, there is none at all.
            posterior.allow_zeros(np.array([index]), np.sqrt(self._laplace[[index], [index]]))
        usual, squares = np.zeros(at.size), point.A**2
        usual[at.A] = th.USUAL_ENTRY_SHARE * np.sqrt(np.average(squares, weights=squares + 1e-300))
        usual[at.B], usual[at.G] = rate[:, None], np.diag(optimum.prior.precision)[at.G] ** -0.5
        outside = th.EXOGENOUS_PRIOR_ODDS ** (1 / max(self._alone.sum(), 1) ** 2)
        for row in range(len(rate)):
            inputs = np.append(at.G[row], at.B[row][: sparse_B * len(at.lag)])
            odds = 1.0 if self._driven[row] else outside
            posterior.allow_zeros(inputs, usual[inputs], odds if sparse_B else 1.0)
            # The state's own pole may be zero too, as a position's is, unless that is all it has.
            others = np.delete(at.A[row], row) if self._alone[row] else at.A[row]
            posterior.allow_zeros(others, usual[others], odds if self._alone[row] else 1.0)
        for lag, delay in zip(at.lag, at.delay, strict=True):
            posterior.keep_timing_positive(lag, delay)
        return self.physical(posterior.draws)

    def physical(self, thetas: Array) -> Machine:
        """Return a stack of θ as machines in the user's units."""
        units, signals = self.units, self.optimum.point.signals
        at, spread, eye = signals.layout, units.spread[:, None], np.eye(signals.n)
        half = thetas[:, at.A] * signals.bands.period / 2
        slow_enough = np.abs(np.linalg.eigvals(half[0])).max() < 0.75
        exact = eye + slow_enough * half @ half / 3  # Undoes the trapezoid rule.
        A, B, c = (spread * (exact @ thetas[:, part]) for part in (at.A, at.B, at.c))
        A, B, to_all = A / units.spread, B / units.size, np.eye(len(units.acting))[units.acting]
        own, common = np.maximum(thetas[:, at.variance], 0), thetas[:, at.common]
        levels = (
            signals.noise_axes * own[:, :, None] @ signals.noise_axes.T
            + common[..., None] * common[..., None, :]
        )
        levels[:, WHITE] += np.diag(signals.floor) / 100
        levels *= spread * units.spread
        times = np.exp(np.clip(thetas[:, at.log_time], *self._time_bounds))
        E = np.concatenate(
            [np.sqrt(own[:, SLOW, None]) * signals.noise_axes, common[:, SLOW, :, None]], axis=2
        )
        E = spread * E / np.sqrt(2 * times[:, None])
        return Machine(
            A,
            B @ to_all,
            c[..., 0] - A @ units.centre - B @ units.level,
            np.maximum(thetas[:, at.lag], 0) @ to_all,
            np.maximum(thetas[:, at.delay], 0) @ to_all,
            levels[:, WHITE],
            E,
            times,
            levels[:, SENSOR] / max(segment.sensor_period for segment in self.record.segments),
        )

    @property
    def _time_bounds(self) -> tuple[Array, Array]:
        prior, indices = self.optimum.prior, self.optimum.point.signals.layout.log_time
        return prior.low[indices], prior.high[indices]

    def lead_over(self, held: 'MachineFit') -> float:
        """Return the standard errors by which this fit, with B free, beats one held to B."""
        ours, theirs = (fit.optimum.prior.cost(fit.optimum.point) for fit in (self, held))
        return float(
            np.sqrt(max(2 * (theirs - ours) / self.doubt.mean() - self.optimum.point.B.size, 0))
        )


def fit_machine(
    record: Record, problem: Problem, settings: LearningSettings
) -> tuple[MachineFit | None, MachineFit]:
    """Return the fit that is held to the problem's B, if it has one, and the fit that is not."""
    signals, units, start = prepare(record, problem, settings)
    held, free = _from_given_B(record, signals, units, start, scaled_B(problem, units), settings)
    rival = _in_other_units(held, start, settings) if held else None
    return held, rival if rival and worth(rival.optimum) > worth(free.optimum) else free


def _in_other_units(
    held: MachineFit, start: Array, settings: LearningSettings
) -> MachineFit | None:
    """Return a fit that starts without B, if that finds an input's effect far from the given one.

    A search from the given B stays near it. It makes up for too strong an input with a quick pole,
    and lets the actuator's lag stand for the plant.
    """
    record, prior, signals = held.record, held.optimum.prior, held.optimum.point.signals
    at, given = signals.layout, prior.mean[signals.layout.B]

    def far(B: Array) -> bool:
        factors = np.abs((B * given).sum(axis=0) / (given**2).sum(axis=0))
        return bool((np.abs(np.log(factors + 1e-300)) > np.log(th.WRONG_UNIT_FACTOR)).any())

    theta = without_B(signals, record, start)
    if not far(theta[at.B]):
        return None
    prior = prior_of(signals, held.units, record, theta[at.B], held=False)
    found = search(
        Point(signals, with_noise(signals, theta)), prior, _plainest(signals, settings), 3
    )
    found = or_quicker_actuators(found, record.window)
    return MachineFit(found, held.units, record) if far(found.point.B) else None


def _plainest(signals: Signals, settings: LearningSettings) -> Mask:
    """Return the parameters that every search frees."""
    at = signals.layout
    free = np.arange(at.size) < at.dynamics
    free[at.variance[[WHITE, SENSOR], : signals.n]] = True
    free[at.lag], free[at.delay] = not settings.lag, not settings.delay
    return free


def _from_given_B(
    record: Record,
    signals: Signals,
    units: Units,
    start: Array,
    B: Array | None,
    settings: LearningSettings,
) -> tuple[MachineFit | None, MachineFit]:
    at, free = signals.layout, _plainest(signals, settings)
    theta, held = with_noise(signals, start), None
    afresh = theta, free
    if B is not None:
        prior = prior_of(signals, units, record, B, held=True)
        optimum = or_quicker_actuators(search(Point(signals, theta), prior, free), record.window)
        held = MachineFit(optimum, units, record)
        timing = np.append(at.lag, at.delay)
        # A wrong B passes for an input that acts far too late, so then start afresh.
        if (
            optimum.point.theta[timing]
            < start[timing] + th.SUSPECT_TIMING_SIGMAS * timing_spread(record.window)
        ).all():
            theta, free = optimum.point.theta, optimum.free
    prior = prior_of(signals, units, record, B, held=False)
    rounds = 0 if held and free is held.optimum.free else 3
    if held and not rounds:
        point = held.optimum.point
        strain = held.optimum.prior.cost(point) - prior.cost(point)
        if 2 * (promise(point, prior, free) + strain) < at.B.size + th.FREE_B_CHI_SQUARE:
            return held, held  # Freeing B would gain no more than chance does.
    optimum = search(Point(signals, theta), prior, free, rounds)
    optimum = or_quicker_actuators(optimum, record.window) if rounds else optimum
    unheld = MachineFit(optimum, units, record)
    # Either search may only have stopped short.
    if held and unheld.lead_over(held) > th.SURE_SIGMAS:
        found = [unheld.optimum]
        if not rounds:
            found.append(search(Point(signals, afresh[0]), prior, afresh[1], rounds=3))
        best = min(map(settled, found), key=lambda optimum: optimum.prior.cost(optimum.point))
        unheld = MachineFit(best, units, record)
        prior, theta = held.optimum.prior, unheld.optimum.point.theta.copy()
        theta[at.B] = B
        again = search(Point(signals, theta), prior, unheld.optimum.free, rounds=0)
        if prior.cost(again.point) < prior.cost(held.optimum.point):
            held = MachineFit(again, units, record)
    return held, unheld
