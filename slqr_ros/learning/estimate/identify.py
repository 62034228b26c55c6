"""From a record to the state-space model, and to the paper's human if the signals are exact."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.data.segments import seconds_of
from slqr_ros.learning.data.slopes import decimated, dithered
from slqr_ros.learning.estimate import input_matrix, noise_free
from slqr_ros.learning.estimate.coverage import missing
from slqr_ros.learning.estimate.identify_human import WHILE_DRIVEN
from slqr_ros.learning.estimate.input_matrix import Mismatch
from slqr_ros.learning.estimate.machine_fit import MachineFit, fit_machine
from slqr_ros.learning.estimate.sufficiency import NO_HUMAN, coverage_of, lacking, no_B, uncovered
from slqr_ros.learning.model.findings import Direction, Refusal
from slqr_ros.learning.model.machine import Machine, spread_of
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.noise_free import ExactPlant
from slqr_ros.learning.model.person import Aim, Human, Person
from slqr_ros.settings.learning import LearningSettings


@dataclass(frozen=True, eq=False)
class Support:
    """What a machine was fitted to, for validation."""

    record: Record
    x: Array
    rate: Array
    """Each state's usual rate of change."""
    mismatch: Mismatch | None
    noisy: tuple[MachineFit, Machine] | None = None
    """The fit to signals with noise, and its machine before jumps and hidden noise were added."""


@dataclass(frozen=True, eq=False)
class Identified:
    """A model that has not been checked yet. It has support if it has a machine."""

    model: Model
    support: Support | None = None


def identify(record: Record, problem: Problem, settings: LearningSettings) -> Identified:
    """Return what the data says of the machine and the human."""
    exact, mismatch = _exact_plant(record, problem, settings)
    fitted = record if exact else decimated(record)
    covered = coverage_of(record.segments, fitted.window, problem)
    refusal = lacking(fitted.segments, fitted.window, covered)
    if exact and not missing(exact.coverage):
        return _noise_free(exact, mismatch, fitted, problem)
    if exact and refusal:
        return _refused(uncovered(exact.coverage), exact.coverage, problem, exact)
    if refusal:
        return _refused(refusal, covered, problem)
    return _noisy(fitted, problem, settings, covered)


def _exact_plant(
    record: Record, problem: Problem, settings: LearningSettings
) -> tuple[ExactPlant | None, Mismatch | None]:
    """Return the fit if the steps are noise-free, under the given B or else under another."""
    if any(settings.lag) or any(settings.delay):
        return None, None
    steps = record.steps.with_only(problem.acting)
    exact = noise_free.fit_plant(steps, problem, settings.hold)
    if exact or problem.B is None or not (steps.u_a.any() and problem.acting.all()):
        return exact, None
    free = noise_free.fit_plant(steps, replace(problem, B=None), settings.hold)
    if not (free and free.inputs_vary) or missing(free.coverage):
        return None, None
    size, inputs = (steps.u_h + steps.u_a)[:, 0].std(axis=0), slice(problem.n, -1)
    given, found, error = (
        B * size for B in (problem.B, free.fit.value[:, inputs], free.fit.std[:, inputs])
    )
    return free, Mismatch.of(given, found, error + 1e-300, free.steps.slope.std(axis=0))


def _refused(
    why: Refusal, covered: tuple[Direction, ...], problem: Problem, exact: ExactPlant | None = None
) -> Identified:
    names = problem.states, problem.inputs
    return Identified(Model(*names, None, why, covered, why, exact_plant=exact))


def _noise_free(
    exact: ExactPlant, mismatch: Mismatch | None, record: Record, problem: Problem
) -> Identified:
    if not exact.inputs_vary:
        return _refused(no_B(problem), exact.coverage, problem, exact)
    (A, B, c), x = np.split(exact.fit.draw(0), [problem.n, -1], axis=2), exact.steps.middle
    fitted, none = noise_free.fit_human(exact.steps, problem), np.zeros((len(A), problem.m))
    # With no disturbance to go by, the cost is the paper's: the trace of P.
    W, E = np.broadcast_to(np.eye(problem.n), A.shape), A[..., :0]
    machine = Machine(A, B, c[..., 0], none, none, W, E, none[:, :0], 0 * A)
    seconds = max(record.seconds_used, float(exact.steps.dt.sum()))
    human: Human | Refusal = NO_HUMAN
    if fitted and missing(fitted.coverage):
        human = uncovered(fitted.coverage, WHILE_DRIVEN)
    elif fitted:
        own, person = fitted.steps.middle, Person.ideal(fitted.fit.draw(1))
        driving = float(fitted.steps.dt.sum())
        human = Human(
            person,
            Aim.fixed(problem.n),
            own.mean(axis=0),
            own.std(axis=0),
            driving,
        )
    elif record.segments:  # Takeover must be weighed against the jumps that really came.
        period = record.segments[0].period
        jumps = np.vstack([machine.residual(s.x, s.u_h + s.u_a, period) for s in record.segments])
        least = np.diag(x.var(axis=0)) / seconds * th.MIN_DISTURBANCE_SHARE
        machine = replace(machine, W=0 * W + jumps.T @ jumps / len(jumps) * period + least)
    model = Model(
        problem.states,
        problem.inputs,
        machine,
        human,
        exact.coverage,
        mean=x.mean(axis=0),
        spread=x.std(axis=0),
        period=float(np.median(exact.steps.dt)),
        window=record.window,
        seconds=seconds,
        exact_plant=exact,
        exact_human=fitted,
    )
    return Identified(model, Support(record, x, exact.steps.slope.std(axis=0), mismatch))


def _noisy(
    record: Record, problem: Problem, settings: LearningSettings, covered: tuple[Direction, ...]
) -> Identified:
    seconds, (parts, jumps) = seconds_of(record.segments), between_jumps(record.segments)
    record = replace(record, segments=tuple(parts))
    held, free = fit_machine(dithered(record), problem, settings)
    mismatch = input_matrix.compare(held, free) if held else None
    fit = held if held and not mismatch else free
    fitted, units = fit.machine(sparse_B=fit is not held), fit.units
    shown = np.abs(fitted.B[0]) > th.SURE_SIGMAS * spread_of(fitted.B)
    if not held and not shown.any(axis=0).all():
        return _refused(no_B(problem, ~shown.any(axis=0)), covered, problem)

    machine = replace(fitted, W=fitted.W + jumps.T @ jumps / seconds)
    if record.hidden_noise is not None:
        machine = replace(machine, V=0 * machine.V + np.diag(record.hidden_noise))
    model = Model(
        problem.states,
        problem.inputs,
        machine,
        NO_HUMAN,
        covered,
        mean=units.centre,
        spread=units.spread,
        period=max(segment.sensor_period for segment in record.segments),
        window=record.window,
        seconds=seconds,
        white_sensors=record.hidden_noise is None,
    )
    x, rate = np.vstack([segment.x for segment in record.segments]), units.rate * units.spread
    return Identified(model, Support(record, x, rate, mismatch, (fit, fitted)))
