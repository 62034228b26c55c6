"""Checks the regression model: where the inputs surely act, and whether B and the aim fit it."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.estimate.sufficiency import no_B
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.schedule import nearness
from slqr_ros.learning.validate import effect, reach, schedule


def validate_arx(model: Model, record: Record, problem: Problem) -> Model:
    """Return the model with its refusals and warnings, and cut to where it can be used."""
    if (arx := model.arx) is None:
        return model
    sure = np.zeros((len(arx.knots), problem.n, problem.m), bool)
    sure[:, arx.roles.y] = arx.effects.any(axis=1)
    time = nearness(arx.path, arx.knots).mean(axis=0)
    mostly = np.tensordot(time, sure, 1) > th.MIN_RANGE_SHARE
    acting, idle = effect.check(mostly, problem)
    on_cost = np.asarray(sure[:, effect.costed(problem)].any(axis=1))
    usable = arx.longest_run(np.asarray(on_cost[:, acting].all(axis=1)))
    if problem.B is None and not mostly.any():
        idle = no_B(problem)
    elif usable is None:
        idle = effect.check(np.asarray(sure.all(axis=0)), problem)[1]
    findings = [schedule.check(record, problem), _against_B(arx, problem), idle]
    return replace(
        model,
        arx=replace(arx, acting=acting, usable=usable or slice(None)),
        refusal=next((found for found in findings if isinstance(found, Refusal)), None),
        warnings=tuple(found for found in findings if isinstance(found, str)),
        beyond_reach=_beyond_reach(record, problem),
    )


def _against_B(arx: ArxModel, problem: Problem) -> Refusal | None:
    """A lag or the plant's own damping makes the first answer smaller than B, but never larger."""
    if problem.B is None:
        return None
    point = arx.schedule.of(problem.x_ref[None])
    found = np.tensordot(nearness(point, arx.knots)[0], arx.rates, 1)
    given = problem.B[arx.roles.y] * arx.schedule.covers(problem.x_ref[None])
    for j, name in enumerate(problem.inputs):
        # The state on which B acts most, beside its usual size, is the one that shows it best.
        sizes = arx.spectra.variance(arx.spectra.y[arx.roles.y, None, None])[:, 0] + 1e-300
        i = int(np.argmax(given[:, j] ** 2 / sizes))
        ratio, state = found[i, j] / (given[i, j] or np.inf), problem.states[arx.roles.y[i]]
        if ratio and not th.MIN_FIRST_ANSWER_SHARE < ratio < th.WRONG_UNIT_FACTOR:
            return Refusal(
                f'The signals contradict B: {name} has {ratio:.2g} times the effect on {state} '
                'that B gives it.',
                f'Check the sign and the unit of {name} and of {state}, or leave B out.',
            )
    return None


def _beyond_reach(record: Record, problem: Problem) -> Refusal | None:
    """The regression knows nothing of states that lie far outside those that were driven."""
    x = np.vstack([segment.x for segment in record.segments])
    low, high = x.min(axis=0), x.max(axis=0)
    beyond = np.abs(problem.x_ref - np.clip(problem.x_ref, low, high)) > high - low
    if not (beyond := beyond & effect.costed(problem) & ~problem.among(problem.external)).any():
        return None
    j = int(np.argmax(beyond))
    return reach.too_far(problem, j, x[:, j])
