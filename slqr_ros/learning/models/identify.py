"""From a record to a checked model. What is noise-free is fitted exactly."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.data.segments import Segment, driven, seconds_of
from slqr_ros.learning.data.slopes import calmed, drowned
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.models import checks, coverage, exact, linearity
from slqr_ros.learning.models.aim import Aim
from slqr_ros.learning.models.coverage import missing
from slqr_ros.learning.models.exact import ExactPlant
from slqr_ros.learning.models.machine import OF_A_RIVAL, UNDER_GIVEN_B, Machine, spread_of
from slqr_ros.learning.models.machine_fit import fit_machine
from slqr_ros.learning.models.model import Model
from slqr_ros.learning.models.person import Human, Person
from slqr_ros.learning.models.person_fit import fit_person
from slqr_ros.learning.outcome import Direction, Verdict
from slqr_ros.settings.learning import LearningSettings

LEAST_WINDOWS = 150
"""Of signals with noise."""

_SHOWN = 4.0
"""Standard errors by which some entry of each estimated column of B must differ from 0."""
_COARSE = 8
"""A person is no slower for being logged slowly. Their time scales stretch only where rows are more
than this many windows apart."""
_FAR_FROM_LINEAR = 0.25
"""The part of a state's rate of change, in variance, beyond which a bend refuses every gain."""
_NO_B = Verdict(
    None,
    'B is left out, and the data cannot fix it: not every input was nudged enough to show its '
    'effect.',
    'Give B in the scenario, or record a longer drive with nudges on every input.',
)
_NO_HUMAN = Verdict(None, 'No human drove in this data.', 'Record a drive with u_h in it.')


def identify(record: Record, problem: Problem, settings: LearningSettings) -> Model:
    """Return what the data says of the machine and the human."""
    steps = record.steps.with_only(problem.acting)
    timed = any(settings.lag) or any(settings.delay)
    clean = None if timed else exact.fit_plant(steps, problem, settings.hold)
    doubt: Verdict | str = ''
    if clean is None and not timed and problem.B is not None and steps.u_a.any():
        clean, doubt = _exact_but_for_b(steps, problem, settings.hold)
    rows, record = record.segments, record if clean else calmed(record)
    covered = _coverage(rows, record.window, problem)
    lacking = _lacking(record.segments, record.window, covered)
    if clean and not missing(clean.coverage):
        model = _doubted(_exact(clean, record, problem), doubt)
    elif clean and lacking:
        model = _refused(_uncovered(clean.coverage), clean.coverage, problem)
        model = replace(model, exact_plant=clean)
    elif lacking:
        model = _refused(lacking, covered, problem)
    else:
        model = _noisy(record, problem, settings, covered)
    if model.refusal is None and isinstance(model.human, Verdict):
        model = _with_human(model, record, rows, problem, settings)
    return model


def _exact_but_for_b(
    steps: Steps, problem: Problem, hold: str
) -> tuple[ExactPlant | None, Verdict | str]:
    """Return the fit if the steps are noise-free under another B, and what is wrong with B."""
    assert problem.B is not None
    free = exact.fit_plant(steps, replace(problem, B=None), hold) if problem.acting.all() else None
    if not (free and free.inputs_vary) or missing(free.coverage):
        return None, ''
    size, inputs = (steps.u_h + steps.u_a)[:, 0].std(axis=0), slice(problem.n, -1)
    given, found, error = (
        B * size for B in (problem.B, free.fit.value[:, inputs], free.fit.std[:, inputs])
    )
    return free, checks.compare_b(
        given, found, error + 1e-300, free.steps.slope.std(axis=0), problem
    )


def _doubted(model: Model, doubt: Verdict | str) -> Model:
    """Return the model with a refusal, or with a warning, about B."""
    if isinstance(doubt, Verdict):
        return replace(model, refusal=doubt)
    return (
        replace(model, warnings=(f'The signals show that {doubt}', *model.warnings))
        if doubt
        else model
    )


def _refused(refusal: Verdict, covered: tuple[Direction, ...], problem: Problem) -> Model:
    return Model(problem.states, problem.inputs, None, refusal, covered, refusal)


def _exact(clean: ExactPlant, record: Record, problem: Problem) -> Model:
    if not clean.inputs_vary:
        return replace(_refused(_NO_B, clean.coverage, problem), exact_plant=clean)
    (A, B, c), x = np.split(clean.fit.draw(0), [problem.n, -1], axis=2), clean.steps.middle
    fitted, none = exact.fit_human(clean.steps, problem), np.zeros((len(A), problem.m))
    # With no disturbance to go by, the cost is the paper's: the trace of P.
    W, E = np.broadcast_to(np.eye(problem.n), A.shape), A[..., :0]
    machine = Machine(A, B, c[..., 0], none, none, W, E, none[:, :0], 0 * A)
    human: Human | Verdict = _NO_HUMAN
    if fitted and missing(fitted.coverage):
        human = _uncovered(fitted.coverage, ' while the human drove')
    elif fitted:
        own, aim = fitted.steps.middle, Aim.fixed(problem.n)
        person, seconds = Person.ideal(fitted.fit.draw(1)), float(fitted.steps.dt.sum())
        human = Human(person, aim, own.mean(axis=0), own.std(axis=0), seconds)
    elif record.segments:  # The remnant must be weighed against the jumps that really came.
        period = record.segments[0].period
        jumps = np.vstack([machine.residual(s.x, s.u_h + s.u_a, period) for s in record.segments])
        least = np.diag(x.var(axis=0)) / record.seconds_used / 100
        machine = replace(machine, W=0 * W + jumps.T @ jumps / len(jumps) * period + least)
    return Model(
        problem.states,
        problem.inputs,
        machine,
        human,
        clean.coverage,
        beyond_reach=checks.of_reach(machine, x, clean.steps.slope.std(axis=0), problem),
        mean=x.mean(axis=0),
        spread=x.std(axis=0),
        period=float(np.median(clean.steps.dt)),
        window=record.window,
        seconds=record.seconds_used,
        exact_plant=clean,
        exact_human=fitted,
    )


def _noisy(
    record: Record, problem: Problem, settings: LearningSettings, covered: tuple[Direction, ...]
) -> Model:
    if problem.B is None and not _nudged(record, problem):
        return _refused(_NO_B, covered, problem)
    seconds, (parts, jumps) = (
        seconds_of(record.segments),
        between_jumps(record.segments),
    )
    record = replace(record, segments=tuple(parts))
    held, free = fit_machine(drowned(record), problem, settings)
    doubt = checks.of_b(held, free, problem) if held else ''
    fit = held if held and not doubt else free
    machine, units = fit.machine(sparse_B=fit is not held), fit.units
    for rival in fit.rivals():
        machine = machine.mixed_with(rival.machine(sparse_B=fit is not held), OF_A_RIVAL)
    refusal, warnings = None, []
    if held and isinstance(doubt, str) and doubt and not checks.discredited(held, free):
        machine = machine.mixed_with(held.machine(sparse_B=False), UNDER_GIVEN_B)
    if not held and not (np.abs(machine.B[0]) > _SHOWN * spread_of(machine.B)).any(axis=0).all():
        return _refused(_NO_B, covered, problem)

    machine = machine.without_faint_parts(0.02 * units.rate.min() * units.spread)
    prediction, local = checks.predict(fit, machine), None
    machine = replace(machine, W=machine.W + jumps.T @ jumps / seconds)
    if record.hidden_noise is not None:
        machine = replace(machine, V=0 * machine.V + np.diag(record.hidden_noise))
    if bends := linearity.bends(record, machine, problem):
        worst = max(bends, key=lambda bend: bend.share)
        bent = (
            f'The plant is far from linear: the rate of {problem.states[worst.state]} bends with '
            f'{problem.states[worst.cause]}.'
        )
        advice = 'Narrow the range with log.where, or choose other states.'
        if worst.share > _FAR_FROM_LINEAR or checks.of_prediction(prediction, machine, problem):
            refusal = Verdict(None, bent, advice)
        else:
            warnings.append(f'{bent} The gains allow for that, within the states driven. {advice}')
            local = linearity.about_point(machine, bends, problem)
    x = np.vstack([segment.x for segment in record.segments])
    refusal = refusal or checks.of_roles(record, machine, prediction, problem)
    refusal = refusal or checks.of_prediction(prediction, machine, problem)
    model = Model(
        problem.states,
        problem.inputs,
        machine,
        _NO_HUMAN,
        covered,
        refusal,
        checks.of_reach(machine, x, units.rate * units.spread, problem, [b.cause for b in bends]),
        tuple(warnings),
        local,
        units.centre,
        units.spread,
        max(segment.sensor_period for segment in record.segments),
        record.window,
        seconds,
        prediction,
        white_sensors=record.hidden_noise is None,
    )
    return _doubted(model, doubt)


def _with_human(
    model: Model,
    record: Record,
    rows: Sequence[Segment],
    problem: Problem,
    settings: LearningSettings,
) -> Model:
    """`rows` are the record's segments before it was calmed, which show quick motion too."""
    if model.exact_human:
        return model
    assert model.machine is not None
    segments = driven(record.segments, record.human_since)
    covered = _coverage(driven(rows, record.human_since), record.window, problem)
    acted = any(np.ptp(s.u_h[:, problem.acting], axis=0).any() for s in segments)
    if record.segments and not record.human_since and not acted:
        return model
    if refusal := _lacking(segments, record.window, covered, ' while the human drove'):
        return replace(model, human=refusal)
    pace = max(settings.window, record.window / _COARSE)
    human = fit_person(segments, model.machine, problem, pace, settings.aim)
    return replace(model, human=human)


def _coverage(
    segments: Sequence[Segment], window: float, problem: Problem
) -> tuple[Direction, ...]:
    if not segments:
        return ()
    cell = round(window / segments[0].period)
    return coverage.of_noisy(problem.states, [segment.x for segment in segments], cell)


def _nudged(record: Record, problem: Problem) -> bool:
    signals = [np.hstack([segment.x, segment.u_a]) for segment in record.segments]
    cell = round(record.window / record.segments[0].period)
    return not missing(coverage.of_noisy((*problem.states, *problem.inputs), signals, cell))


def _lacking(
    segments: Sequence[Segment], window: float, covered: tuple[Direction, ...], when: str = ''
) -> Verdict | None:
    enough = seconds_of(segments) >= LEAST_WINDOWS * window and covered
    if missing(covered) and (enough or covered[0].level < 0.5):
        return _uncovered(covered, when)
    if enough:
        return None
    return Verdict(
        None,
        f'There is too little data{when}: {seconds_of(segments):.3g} s without breaks, and noisy '
        f'signals need at least {LEAST_WINDOWS * window:.3g} s.',
        'Drive for longer.',
    )


def _uncovered(covered: tuple[Direction, ...], when: str = '') -> Verdict:
    names = ' or '.join(missing(covered))
    return Verdict(
        None,
        f'The data shows no movement in {names}{when}.',
        f'Record a drive with changes in {" and ".join(missing(covered))}. Nudges cannot move '
        'what the input does not reach, such as a leader.',
    )
