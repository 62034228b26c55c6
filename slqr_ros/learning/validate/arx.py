"""Checks the regression model: where the inputs surely act, and whether B and the aim fit it."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.estimate.sufficiency import no_B
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.schedule import nearness
from slqr_ros.learning.validate import effect, linearity, reach
from slqr_ros.learning.validate.horizon import Horizon
from slqr_ros.learning.validate.input_matrix import effect_of, usual_slip

_NO_NUDGES = Refusal(
    'The input moved too little apart from the state, by nudges or by an unsteady hand, so its '
    "effect cannot be told from the person's answer to that state.",
    'Record a longer drive, with nudges on every input.',
)


def validate_arx(model: Model, record: Record, problem: Problem) -> Model:
    """Return the model with its refusals and warnings, and cut to where it can be used."""
    if (arx := model.arx) is None:
        return model
    sure = np.zeros((len(arx.knots), problem.n, problem.m), bool)
    sure[:, arx.roles.y] = arx.effects.any(axis=1)
    mostly = np.tensordot(arx.time, sure, 1) > th.MIN_RANGE_SHARE
    acting, idle = effect.check(mostly, problem)
    on_cost = np.asarray(sure[:, effect.costed(problem)].any(axis=1))
    usable = arx.longest_run(np.asarray(on_cost[:, acting].all(axis=1)))
    if arx.reactive.any():  # The rest of the fit then leans on it as on a sensor.
        idle = no_B(problem, arx.reactive) if problem.B is None else _NO_NUDGES
    elif usable is None:
        idle = effect.check(np.asarray(sure.all(axis=0)), problem)[1]
    horizon = Horizon.of(record, problem)
    bends = horizon.bends() if horizon else []
    findings = [
        horizon.unnamed_schedule() if horizon else None,
        linearity.check(bends, problem) if bends else None,
        _against_B(arx, problem),
        idle,
        _unmoved(mostly, problem),
    ]
    return replace(
        model,
        arx=replace(arx, acting=acting, usable=usable or slice(None)),
        refusal=next((found for found in findings if isinstance(found, Refusal)), None),
        warnings=tuple(found for found in findings if isinstance(found, str)),
        beyond_reach=_beyond_reach(arx, record, problem, [bend.cause for bend in bends]),
    )


def _unmoved(sure: Mask, problem: Problem) -> Refusal | None:
    """A law that cannot reach one of the costs would trade the others for its noise."""
    unmoved = (
        effect.costed(problem)
        & ~sure.any(axis=1)
        & ~problem.among([*problem.external, problem.schedule])
    )
    if not unmoved.any():
        return None
    names = ' or '.join(np.array(problem.states)[unmoved])
    return Refusal(
        f'The data shows no sure effect of any input on {names}, which carries a cost.',
        f'If no input moves {names}, name it under external. Otherwise check its signal, and '
        'drive for longer.',
    )


def _against_B(arx: ArxModel, problem: Problem) -> Refusal | str | None:
    """A lag or the plant's own damping makes the first answer smaller than B, but never larger."""
    if problem.B is None:
        return None
    point = arx.schedule.of(problem.x_ref[None])
    found = np.tensordot(nearness(point, arx.knots)[0], arx.rates, 1)
    given = problem.B[arx.roles.y] * arx.schedule.covers(problem.x_ref[None])
    sizes = arx.spectra.mean_square(arx.spectra.x[arx.roles.y]) + 1e-300
    for j, name in enumerate(problem.inputs):
        # The state on which B acts most, beside its usual size, is the one that shows it best.
        i = int(np.argmax(given[:, j] ** 2 / sizes))
        ratio, state = found[i, j] / (given[i, j] or np.inf), problem.states[arx.roles.y[i]]
        if ratio and not th.USUAL_FIRST_ANSWER_SHARE < ratio < th.WRONG_UNIT_FACTOR:
            effect = effect_of(name, ratio, state)
            advice = f'Check the sign and the unit of {name} and of {state}, or leave B out'
            advice += f'{usual_slip(ratio)}.'
            if th.MIN_FIRST_ANSWER_SHARE < ratio < 1:
                return f'Unless its actuator is very slow, {effect}. {advice}'
            return Refusal(f'The signals contradict B: {effect}.', advice)
    return None


def _beyond_reach(
    arx: ArxModel, record: Record, problem: Problem, bent: list[int]
) -> Refusal | None:
    """Refuse a point beyond the states that were driven, if the rest of the way takes much input.

    Where the plant is `bent`, the model holds only about their mean.
    """
    x, point, (y, u, _) = np.vstack([s.x for s in record.segments]), problem.x_ref, arx.roles.parts
    usual = np.vstack([s.u_h + s.u_a for s in record.segments]).std(axis=0)
    lasting = np.tensordot(arx.time, arx.frozen.taps[0].sum(axis=2), 1)
    pulls = (lasting - np.eye(*lasting.shape)) / np.sqrt(np.diag(arx.noise))[:, None]
    needed = np.abs(point - np.clip(point, x.min(axis=0), x.max(axis=0)))[arx.roles.y]
    needed *= np.linalg.norm(pulls[:, y], axis=0)
    beyond = np.zeros(problem.n, bool)
    beyond[arx.roles.y] = needed > th.MIN_EFFECT_SHARE * np.linalg.norm(pulls[:, u] * usual)
    beyond[bent] |= (np.abs(point - x.mean(axis=0)) > x.std(axis=0) / 2)[bent]
    if not (beyond := beyond & ~problem.among(problem.external)).any():
        return None
    j = int(np.argmax(beyond))
    return reach.too_far(problem, j, x[:, j])
