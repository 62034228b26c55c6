"""An accepted law as a policy, with the static gain, cost-to-go and margins that go with it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slqr_ros.core.policy import Policy, own_effect
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.acceptance import over_range
from slqr_ros.learning.acceptance.margins import margins
from slqr_ros.learning.design.arx_loop import ArxLoop, Draft
from slqr_ros.learning.design.equations import lyapunov
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.schedule import Schedule
from slqr_ros.learning.outcome import Margins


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
    stands_in = next((it for it in statics if over_range.is_safe(there, _at(it, middle))), None)
    everywhere = bool(stands_in and over_range.test(model, loop, stands_in).covers(knots))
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
