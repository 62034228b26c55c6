"""Designs the assist on the regression model: the best smooth gains on a replay of the drive."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design import risk
from slqr_ros.learning.design.arx_loop import ArxLoop, Draft
from slqr_ros.learning.design.arx_replay import Steady, assist_replay
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.model.arx import ArxModel, ArxPerson, stage_response
from slqr_ros.learning.model.findings import Grounds, Refusal

_NOT_HELD = Refusal(
    'The data does not show surely enough how the person holds the plant.',
    'Drive for longer, with more varied movement or with nudges on.',
)


@dataclass(frozen=True, eq=False)
class Offer:
    """A part of the best assist of one form."""

    draft: Draft
    fraction: float
    features: Complex
    """That form: in each band, the signals that have a gain, as maps from [x - x_ref, 1]."""


@dataclass(frozen=True, eq=False)
class ArxAssist:
    """The assists on offer, least risky first, and the versions that they are judged on."""

    offers: tuple[Offer, ...]
    loop: ArxLoop
    replay: Replay
    statics: tuple[Draft, ...]
    """Static laws for the middle knot, the same at every knot."""


def held_loop(model: ArxModel, person: ArxPerson) -> ArxLoop | None:
    """Return the versions in which the person alone holds the plant for most of the drive.

    They also steer whatever creeps more slowly than their aim drifts.
    """
    kept = np.exp(-model.period / (th.AIM_DRIFT_WINDOWS * model.window))
    loop = ArxLoop(
        model.frozen, person.equation.at(model.schedule.basis(model.knots)), kept=float(kept)
    )
    held = loop.is_stable(idle(model)) @ model.time > th.MIN_RANGE_SHARE
    return loop.only(held) if held[0] and held.mean() >= th.MIN_HELD_SHARE else None


def idle(model: ArxModel) -> Draft:
    """Return no assist."""
    knots, (y, _, d), m = len(model.knots), model.roles.parts, model.roles.m
    return Draft.static(*map(np.zeros, ((knots, m, d.stop), (knots, y.stop), (knots, m))))


def design(model: ArxModel, problem: Problem) -> ArxAssist | Grounds:
    """Rank parts of the best gain on the signals, and of the best on their memory too."""
    if not isinstance(person := model.person, ArxPerson):
        return person
    if (loop := held_loop(model, person)) is None:
        return _NOT_HELD
    assert loop.person
    steady, both = Steady.of(model, problem), (loop.machine, loop.person)
    replay = assist_replay(model, problem, steady, *both)
    sums, omega = replay.drive.sums.sum(axis=0), replay.drive.omega
    some = replay.only(slice(th.OPTIMISED_MODELS // 4))
    poles, offers = person.equation.poles[:-1], []
    for stages in dict.fromkeys([(0,), tuple(sorted({0, len(poles) // 3, 2 * len(poles) // 3}))]):
        features, as_taps = _features(model, poles[: stages[-1]], stages, omega)
        best = some.best(pooled(model, sums), features, together=True)[0] * np.reshape(
            model.acting, (-1, 1)
        )
        draft = _draft(model, replay, poles[: stages[-1]], best @ as_taps, steady)
        whole = _gentle(model, replay, draft)
        offers += [Offer(whole.scaled(part), part, features) for part in th.ASSIST_FRACTIONS]
    middle = np.eye(len(model.knots))[[len(model.knots) // 2] * len(model.knots)]
    statics = tuple(offer.draft.blended(middle) for offer in offers[: len(th.ASSIST_FRACTIONS)])
    wide = assist_replay(model, problem, steady, *(it.widened(th.RISK_WIDENING) for it in both))
    costs = [wide.cost(offer.draft.response(model, omega), sums) for offer in offers]
    order = risk.ranked(costs, wide.cost(idle(model).response(model, omega), sums))
    return ArxAssist(tuple(offers[k] for k in order), loop, replay, statics)


def pooled(model: ArxModel, sums: Complex) -> Complex:
    """Lend each knot some of its neighbours' spectra, so that a brief visit fixes no gain alone."""
    knots = np.arange(len(model.knots))
    lent = th.NEIGHBOUR_SHARE ** np.abs(knots - knots[:, None])
    by_knot = sums.reshape(*sums.shape[:-3], len(knots), -1)
    return (lent @ by_knot).reshape(sums.shape)


def _features(
    model: ArxModel, poles: Array, stages: tuple[int, ...], omega: Array
) -> tuple[Complex, Array]:
    """Return these stages of y and d, and a constant, each times the schedule's polynomials.

    They come as responses, and as the taps and the offset at each knot that make them.
    """
    roles, basis = model.roles, model.schedule.basis(model.knots)[:, : th.ASSIST_POWERS]
    (_, u, d), z = roles.parts, np.exp(1j * omega[: len(omega) // len(basis)] * model.period)
    used = np.zeros((1 + len(poles), d.stop), bool)
    used[list(stages)], used[:, u] = True, False
    picks = np.eye(used.size + 1)[np.append(used, True)]
    states = np.eye(len(roles.x_ref) + 1)
    signals = np.vstack([states[roles.y], np.zeros((roles.m, len(states))), states[roles.d]])
    each = (stage_response(poles, z)[..., None, None] * signals).reshape(len(z), used.size, -1)
    responses = picks[:, :-1] @ each + picks[:, -1:] * states[-1]
    return (
        np.einsum('kp,bfx->kbpfx', basis, responses).reshape(len(omega), -1, len(states)),
        np.einsum('kp,ft->kpft', basis, picks).reshape(len(basis), -1, used.size + 1),
    )


def _draft(model: ArxModel, replay: Replay, poles: Array, whole: Array, steady: Steady) -> Draft:
    """Write the law about the person's mean state, given its taps and offset at each knot."""
    (y, _, d), drive = model.roles.parts, replay.drive
    taps = whole[..., :-1].reshape(*whole.shape[:2], -1, d.stop)
    moments, lasting = drive.y @ drive.sums.sum(axis=(0, 1)).real @ drive.y[-1], taps.sum(axis=2)
    y0 = np.tile(moments[model.roles.y] / moments[-1], (len(taps), 1))
    u0 = whole[..., -1] + lasting[..., y] @ y0[0]
    return Draft(
        poles, taps, 0 * lasting[..., y], y0, u0, lasting[..., d] + lasting[..., y] @ steady.y_d
    )


def _gentle(model: ArxModel, replay: Replay, draft: Draft) -> Draft:
    """Scale it down to the push to which a person still answers as the replay takes them to."""
    drive, m = replay.drive, model.roles.m
    estimate = replay.only(slice(1))
    ours = np.diag(estimate.moments(draft.response(model, drive.omega), drive.sums.sum(axis=0))[0])
    theirs = drive.variance((drive.u_h + drive.u_a)[:, None, None])[:, 0]
    push = np.sqrt(ours[-m:] / (theirs + 1e-300)).max()
    return draft.scaled(min(th.MAX_REPLAYED_PUSH / (push + 1e-300), 1))
