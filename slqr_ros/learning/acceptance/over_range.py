"""Tests a law's stability over the range of the schedule, and as the schedule really moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.policy import Policy, own_effect
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.acceptance.verdicts import of_the_models
from slqr_ros.learning.design.arx_loop import ArxLoop, Draft
from slqr_ros.learning.design.equations import lyapunov, stable
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.arx import ArxModel, ArxPerson
from slqr_ros.learning.model.schedule import Schedule, nearness
from slqr_ros.learning.outcome import Margins

_POINTS_PER_KNOT = 4


@dataclass(frozen=True, eq=False)
class Tested:
    """Where a law is surely stable."""

    knots: slice | None
    """Those that it may be used at, or None."""
    stable: float
    """The share of the models that are stable at all of them."""
    fault: str = ''
    """Completes 'Takeover ...' if there are no such knots."""

    def covers(self, knots: slice) -> bool:
        """Return whether it passed at all of these."""
        return bool(
            self.knots and self.knots.start <= knots.start and self.knots.stop >= knots.stop
        )


def test(model: ArxModel, loop: ArxLoop, draft: Draft) -> Tested:
    """It must be stable in the models, also a period later, and with more gain or less."""
    estimate = loop.only(slice(1))
    held = estimate.is_stable(draft) & _with_gain(model, estimate, draft, th.MIN_GAIN_MARGIN)
    if person := estimate.person:
        relaxed = replace(person, taps=th.RELAXED_GAIN_SHARE * person.taps)
        held &= _bearable(replace(estimate, person=relaxed), draft)
    else:
        held &= _with_gain(model, estimate, draft, 1 / th.MIN_GAIN_MARGIN)
    if not model.longest_run(held[0]):
        why = f'would be unstable if its gain were off by {th.MIN_GAIN_MARGIN:g} times'
        why += ', or if the person relaxed' * bool(person)
        return Tested(None, 0.0, why)
    each = _bearable(loop, draft) & _bearable(replace(loop, late=True), draft)
    knots = model.longest_run(held[0] & (each.mean(axis=0) >= th.MIN_STABLE_SHARE))
    share = float(each[:, knots or slice(None)].all(axis=1).mean())
    if knots is None:
        return Tested(None, share, f'is stable in only {of_the_models(share, len(each))}')
    if not _follows_the_schedule(model, loop, draft, knots):
        return Tested(None, share, 'is unstable while the schedule changes as it did in the data')
    return Tested(knots, share)


def first_passing(model: ArxModel, loop: ArxLoop, drafts: Sequence[Draft]) -> tuple[int, Tested]:
    """Return the first that passes over the whole range, or else the one that does most widely."""
    tested = []
    for draft in drafts:
        tested.append(test(model, loop, draft))
        if tested[-1].covers(slice(0, len(model.knots))):
            break
    merits = [(len(model.knots[it.knots]) if it.knots else 0, it.stable) for it in tested]
    return (best := merits.index(max(merits))), tested[best]


def _bearable(loop: ArxLoop, draft: Draft) -> Mask:
    """Return where it is stable. Where the person alone is not, an assist is not to blame."""
    found = loop.is_stable(draft)
    if loop.person and (failed := np.asarray(~found.all(axis=1))).any():
        found[failed] |= ~loop.only(failed).is_stable(draft.scaled(0))
    return found


def _with_gain(model: ArxModel, loop: ArxLoop, draft: Draft, factor: float) -> Mask:
    if loop.person:
        return loop.is_stable(draft.scaled(factor))
    taps = loop.machine.taps.copy()
    taps[..., model.roles.parts[1]] *= factor
    return replace(loop, machine=replace(loop.machine, taps=taps)).is_stable(draft)


def _follows_the_schedule(model: ArxModel, loop: ArxLoop, draft: Draft, knots: slice) -> bool:
    """The estimate must settle between the knots, and over each stretch of the schedule's path."""
    if len(values := model.knots[knots]) == 1:
        return True
    fine = np.linspace(0, len(values) - 1, _POINTS_PER_KNOT * (len(values) - 1) + 1)
    fine = np.interp(fine, np.arange(len(values)), values)
    basis = model.schedule.basis(fine)
    machine, person = model.machine.only(slice(1)).at(basis), None
    if loop.person and isinstance(model.person, ArxPerson):
        person = model.person.equation.only(slice(1)).at(basis)
    A = replace(loop, machine=machine, person=person).closed(
        draft.blended(nearness(fine, model.knots))
    )[0][0]
    stride = round(th.HORIZON_WINDOWS * model.window / model.period)
    moves, path = (
        np.linalg.matrix_power(A, stride),
        nearness(model.path[::stride], fine).argmax(axis=1),
    )
    count = max(round(len(path) * th.HORIZON_WINDOWS / th.MIN_SPECTRUM_WINDOWS), 1)
    stretches = np.resize(path, (count, len(path) // count + 1))
    whole = np.eye(A.shape[1])
    for column in stretches.T:
        whole = moves[column] @ whole
    return bool(stable(A).all() and stable(whole).all())


def policy_of(
    model: ArxModel,
    problem: Problem,
    loop: ArxLoop,
    draft: Draft,
    knots: slice,
    statics: Sequence[Draft],
    evidence: dict[str, float],
) -> Policy:
    """Return the law, beside the first static one that is safe in the middle of the range."""
    middle = len(model.knots) // 2
    there = loop.only(slice(None), slice(middle, middle + 1))
    stands_in = next((it for it in statics if _is_safe(there, _at(it, middle))), None)
    everywhere = bool(stands_in and test(model, loop, stands_in).covers(knots))
    law = draft.blended(np.eye(len(model.knots))[knots]).law(model, model.knots[knots])
    static_law = (stands_in or draft).law(model, model.knots)
    K, u0 = static_law.D[middle] * bool(stands_in), static_law.u0[middle]
    evidence = {**evidence, 'own_effect': own_effect(K, estimated_B(model, problem))}
    P = _cost_to_go(model, problem, loop, draft)
    return Policy(
        K, P, static_law.x0[middle], u0, evidence, None, replace(law, static_is_safe=everywhere)
    )


def estimated_B(model: ArxModel, problem: Problem) -> Array:
    """Return the problem's B, or else the first answer to each input in the middle of the range."""
    if problem.B is not None:
        return problem.B
    return np.eye(problem.n)[:, model.roles.y] @ model.rates[model.usable][len(model.knots) // 2]


def margins_of(model: ArxModel, loop: ArxLoop, draft: Draft) -> Margins:
    """Return those of the stored law, closed about the estimate in the middle of the range."""
    middle, roles = len(model.knots) // 2, model.roles
    there, draft = loop.only(slice(1), slice(middle, middle + 1)), _at(draft, middle)
    ny, pushes = len(roles.y), np.zeros_like(draft.taps[:, :, 0])
    idle = Draft.static(pushes, draft.y0, draft.u0)
    A, columns = there.closed(idle)[0][0], []
    for j in range(roles.m):  # A gain of 1 on the first y shows where that input enters.
        probe = Draft.static(
            pushes + np.eye(roles.m)[:, [j]] * np.eye(1, pushes.shape[2]), draft.y0, draft.u0
        )
        columns.append((there.closed(probe)[0][0] - A)[..., 0])
    B = np.stack(columns, axis=2)
    own = replace(roles, y=np.arange(ny), d=np.arange(0), x_ref=np.zeros(ny))
    on_y = replace(
        draft, taps=draft.taps[..., : ny + roles.m], feedforward=draft.feedforward[..., :0]
    )
    law = on_y.law(replace(model, roles=own, schedule=Schedule()), np.zeros(1))
    zero = np.zeros((1, A.shape[1], ny))
    open_loop = Loop(A, B, zero, 0 * A, zero[:, :ny], 0 * A, np.eye(roles.m)[None], np.zeros(1))
    found = margins(open_loop, law.controller(0), model.period)
    # The law and the model each hold the memory here, which leaves its own poles over.
    longest = max(draft.poles, (loop.person or loop.machine).poles, key=len)
    stages = np.log(longest[longest > 0]) / model.period
    poles = (p for p in found.poles if not np.isclose(p, stages, rtol=1e-2).any())
    return replace(found, poles=tuple(poles))


def _at(draft: Draft, knot: int) -> Draft:
    return draft.blended(np.eye(len(draft.taps))[[knot]])


def _is_safe(loop: ArxLoop, draft: Draft) -> bool:
    shares = (_bearable(replace(loop, late=late), draft).mean() for late in (False, True))
    return all(share >= th.MIN_STABLE_SHARE for share in shares)


def _cost_to_go(model: ArxModel, problem: Problem, loop: ArxLoop, draft: Draft) -> Array:
    """It is that of a lasting error in y, in the middle of the range."""
    middle, (y, u, _) = len(model.knots) // 2, model.roles.parts
    there = loop.only(slice(1), slice(middle, middle + 1))
    A, u_h, u_a = (part[0, 0] for part in there.closed(_at(draft, middle)))
    into = np.eye(problem.n)[model.roles.y]
    errors = into.T @ np.eye(y.stop, len(A))
    Q = errors.T @ problem.Q @ errors + u_h.T @ problem.M @ u_h + u_a.T @ problem.R @ u_a
    signals, start = u.stop + problem.m * bool(loop.person), np.eye(len(A), y.stop)
    stages = (len(A) - y.stop - np.sum(draft.integral.any(axis=(0, 1)))) // signals
    start[y.stop :][: stages * signals] = np.tile(np.eye(signals, y.stop), (stages, 1))
    return into.T @ start.T @ np.nan_to_num(lyapunov(A[None], Q)[0]) @ start @ into * model.period
