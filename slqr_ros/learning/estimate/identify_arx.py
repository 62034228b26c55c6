"""From a record to the regression model: the machine, and what surely moves it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.data.segments import Segment, rejoined, seconds_of
from slqr_ros.learning.estimate.arx_machine import fit_machine
from slqr_ros.learning.estimate.drive_spectra import spectra_of
from slqr_ros.learning.estimate.excitation import sort_inputs
from slqr_ros.learning.estimate.order import hidden_states
from slqr_ros.learning.estimate.regressors import Setting
from slqr_ros.learning.estimate.sufficiency import NO_HUMAN, coverage_of, lacking, nudged
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.findings import Direction
from slqr_ros.learning.model.machine import sure_steps
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.plant import Roles
from slqr_ros.learning.model.schedule import Schedule


def identify_arx(record: Record, problem: Problem) -> Model:
    """Return what the data says of the machine."""
    segments, setting = _prepared(record.segments, record.window, problem)
    covered = _coverage(segments, setting.window, problem)
    refusal = lacking(segments, setting.window, covered)
    if refusal:
        return Model(problem.states, problem.inputs, None, refusal, covered, refusal)

    machine, noise = fit_machine(segments, setting, problem.B)
    roles, schedule = setting.roles, setting.schedule
    count = round(th.EFFECT_WINDOWS * setting.window / setting.period)
    steps = machine.at(schedule.basis(schedule.knots)).steps(problem.m, count)
    x = np.vstack([s.x for s in segments])
    felt, reactive = sort_inputs(segments, machine, steps, setting, nudged=nudged(record, problem))
    shown = sure_steps(steps) & problem.acting
    sure, felt = (
        shown & ~reactive,
        felt & (shown.any(axis=(1, 2)).mean(axis=0) > th.MIN_RANGE_SHARE),
    )
    itself = roles.y == schedule.state
    if itself.any() and not sure[:, :, itself].any() and not _is_held(problem):
        external = (*problem.external, problem.schedule)
        return identify_arx(record, replace(problem, external=external))

    arx = ArxModel(
        roles=roles,
        period=setting.period,
        window=setting.window,
        spread=x.std(axis=0),
        schedule=schedule,
        path=schedule.of(x),
        machine=machine,
        noise=noise,
        effects=steps[0] * sure,
        reactive=reactive & problem.acting & (felt | ~sure.any()),
        hidden=hidden_states(segments, machine, noise, setting),
        spectra=spectra_of(segments, schedule, problem.x_ref, setting.window),
    )
    return Model(
        problem.states,
        problem.inputs,
        None,
        NO_HUMAN,
        covered,
        mean=x.mean(axis=0),
        spread=x.std(axis=0),
        period=setting.period,
        window=setting.window,
        seconds=seconds_of(segments),
        arx=arx,
    )


def _prepared(
    segments: Sequence[Segment], window: float, problem: Problem
) -> tuple[list[Segment], Setting]:
    """Cut them at jumps, and bring them to a whole number of control periods."""
    roles, schedule = Roles.of(problem), Schedule()
    if not segments:
        return [], Setting(roles, schedule, window, window)
    period = segments[0].period
    if problem.rate:
        period = np.ceil(period * problem.rate * (1 - th.SAME_PERIOD_SHARE)) / problem.rate
    parts = between_jumps(rejoined(segments), ~problem.among(problem.external))[0]
    setting = Setting(roles, schedule, float(period), max(window, float(period)))
    parts = _long([part.at_period(setting.period) for part in parts], setting)
    if problem.schedule and parts:
        state = problem.states.index(problem.schedule)
        schedule = Schedule.over(state, np.concatenate([part.x[:, state] for part in parts]))
    return parts, replace(setting, schedule=schedule)


def _long(segments: Sequence[Segment], setting: Setting) -> list[Segment]:
    return [s for s in segments if len(s) >= max(2 * setting.warm_up, th.MIN_SEGMENT_ROWS)]


def _coverage(
    segments: Sequence[Segment], window: float, problem: Problem
) -> tuple[Direction, ...]:
    """The schedule need not move, since the gains hold only where it has been."""
    return coverage_of(segments, window, problem, ~problem.among([problem.schedule]))


def _is_held(problem: Problem) -> bool:
    """Return whether the problem asks for the schedule to be controlled."""
    state = problem.states.index(problem.schedule)
    by_B = problem.B is not None and problem.B[state].any()
    return bool(by_B or problem.schedule in problem.integral_action)
