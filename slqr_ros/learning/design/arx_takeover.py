"""Designs takeover on the regression model: at each knot, a steady state and an LQR about it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design import risk, static
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.equations import lyapunov, riccati, transposed
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.design.steady import Steady
from slqr_ros.learning.model.arx import ArxModel


@dataclass(frozen=True, eq=False)
class ArxTakeover:
    """The laws on offer, least risky first."""

    drafts: tuple[Draft, ...]
    costs: tuple[Array, ...]
    """Of each on a replay of the drive, by version and knot."""
    recorded: Array
    """The cost of the drive as it was, by knot."""
    statics: tuple[Draft, ...]
    """Static laws for the middle knot, the same at every knot."""


def design(model: ArxModel, problem: Problem) -> ArxTakeover:
    """Rank the laws for ever dearer inputs."""
    steady = Steady.of(model, problem)
    drafts = [_regulator(model, problem, steady, factor) for factor in th.TAKEOVER_R_FACTORS]
    replay = _replay(model, problem, steady)
    costs = [replay.by_knot(draft.response(model, model.spectra.omega)) for draft in drafts]
    order = risk.ranked([np.nan_to_num(cost.sum(axis=1), nan=np.inf) for cost in costs])
    return ArxTakeover(
        tuple(drafts[k] for k in order),
        tuple(costs[k] for k in order),
        replay.by_knot(None)[0],
        _statics(model, problem, steady),
    )


def _replay(model: ArxModel, problem: Problem, steady: Steady) -> Replay:
    """Takeover stands in for both inputs. It is charged for departing from the steady state."""
    drive, roles = model.at_knots(model.spectra), model.roles
    D, G = model.response(slice(None), drive.omega)
    moved, loads = np.linalg.solve(D, G[..., : roles.m]), drive.x[[-1, *roles.d]]
    rest_y, rest_u = (
        np.concatenate([level[..., None], by_d], axis=2)[:, None] @ loads
        for level, by_d in ((steady.y0, steady.y_d), (steady.u0, steady.u_d))
    )
    recorded = (
        drive.x,
        drive.x[roles.y] - rest_y,
        drive.u_h + drive.u_a - rest_u,
        drive.u_h + drive.u_a,
    )
    replay = Replay.of(
        recorded, drive.sums.sum(axis=0)[None], (moved, np.eye(roles.m)), problem, roles.y
    )
    weight = replay.weight.copy()
    weight[-2 * roles.m :, -2 * roles.m :] = block_diag(problem.R, 0 * problem.R)
    return replace(replay, weight=weight)


def _regulator(model: ArxModel, problem: Problem, steady: Steady, factor: float) -> Draft:
    """The state is y, the memory and the integrals. d is taken to stay as it is."""
    roles, estimate = model.roles, model.frozen.only(slice(1))
    (y, u, d), signals = roles.parts, estimate.taps.shape[-1]
    A, B = (part[0] for part in estimate.state_space(signals))
    summed = np.eye(y.stop)[problem.among(problem.integral_action)[roles.y]]
    size, more = A.shape[1], len(summed)
    A = np.pad(A, ((0, 0), (0, more), (0, more)))
    A[:, size:, size:] = np.eye(more)
    A[:, size:, y] = summed * model.period / (th.INTEGRAL_WINDOWS * model.window)
    B = np.pad(B[..., : roles.m] * model.acting, ((0, 0), (0, more), (0, 0)))
    Q = block_diag(steady.Q, np.zeros((size - y.stop,) * 2), summed @ steady.Q @ summed.T)
    K = _lqr(A, B, Q, factor * problem.R, model)

    now = np.zeros((len(K), roles.m, signals))
    now[..., y] = K[..., y]
    taps = np.concatenate([now, K[..., y.stop : size]], axis=2).reshape(*K.shape[:2], -1, signals)
    lasting = taps.sum(axis=2)
    taps[:, :, 0, d] = steady.u_d - lasting[..., y] @ steady.y_d - lasting[..., u] @ steady.u_d
    taps[:, :, 0, d] -= lasting[..., d]
    integral = K[..., size:] @ A[:, size:, y]
    return Draft(estimate.poles, taps, integral, steady.y0, steady.u0, steady.u_d)


def _lqr(A: Array, B: Array, Q: Array, R: Array, model: ArxModel) -> Array:
    """The far future is discounted, so that a drift which no input can stop has a finite cost."""
    A, B = model.kept * A, model.kept * B
    pull = transposed(B) @ np.nan_to_num(riccati(A, B @ np.linalg.solve(R, transposed(B)), Q))
    return -np.linalg.solve(R + pull @ B, pull @ A)


def _statics(model: ArxModel, problem: Problem, steady: Steady) -> tuple[Draft, ...]:
    """Optimise from the gain on y that comes nearest to the whole regulator."""
    y, middle = model.roles.parts[0], len(model.knots) // 2
    A, B = (part[0] for part in model.sampled(slice(1), model.knots[[middle]]))
    B, rest = B * model.acting, np.zeros((A.shape[1] - y.stop,) * 2)
    W, Q = (block_diag(part, rest)[None] for part in (model.noise, steady.Q))
    loop, found = Loop(A, B, W, 0 * W[:, y, y], Q, problem.R[None]), []
    for factor in th.FILTER_R_FACTORS:
        K = _lqr(A, B, Q, factor * problem.R, model)
        spread = np.nan_to_num(lyapunov(transposed(A + B @ K), W))[0, :, y]
        start = K[0] @ spread @ np.linalg.pinv(spread[y])
        if loop.is_stable(Controller.static(start))[0]:
            gain = static.optimise(loop.dearer(factor), start, tolerance=1e-3)[0][0]
            fed = steady.u_d[middle] - gain @ steady.y_d[middle]
            gains = np.hstack([gain, np.zeros_like(problem.R), fed])
            parts = gains, steady.y0[middle], steady.u0[middle]
            draft = Draft.static(*(np.array([part] * len(model.knots)) for part in parts))
            found.append(replace(draft, feedforward=0 * draft.feedforward + steady.u_d[middle]))
    return tuple(found)
