"""What each policy is charged for on the regression model, as a replay of the drive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.model.arx import Arx, ArxModel, ArxPerson
from slqr_ros.learning.model.drive_spectra import Spectra

_TIE_BREAK = 1e-6
"""The weight of the input in choosing among steady states that cost the same."""


@dataclass(frozen=True, eq=False)
class Steady:
    """At each knot, the cheapest steady state: y = y0 + y_d d under u = u0 + u_d d."""

    y0: Array
    u0: Array
    y_d: Array
    u_d: Array
    free: Array
    """Projects y onto the directions in which a steady input can move it, or leave it."""
    Q: Array
    """On y. A state with integral action has some cost, even if the problem gives it none."""

    @classmethod
    def of(cls, model: ArxModel, problem: Problem) -> 'Steady':
        """Solve on the estimate. The states with integral action are at the operating point."""
        roles, estimate = model.roles, model.frozen.only(slice(1))
        (y, u, d), lasting = roles.parts, estimate.taps[0].sum(axis=2)
        picks = np.vstack([model.spectra.y[roles.y], model.spectra.u_h + model.spectra.u_a])
        size = np.sqrt(model.spectra.variance(picks[:, None, None])[:, 0]) + 1e-100
        Q, summed = problem.Q[np.ix_(roles.y, roles.y)], problem.among(problem.integral_action)
        usual = np.diag(Q) @ size[y] ** 2 / size[y] ** 2
        Q = Q + np.diag(usual * (summed[roles.y] & (np.diag(Q) == 0)))

        moving = np.append(np.ones(y.stop, bool), np.ones(roles.m, bool) & model.acting)
        units = np.diag(size)[:, moving]
        balance = (lasting[..., : u.stop] - np.eye(y.stop, u.stop)) @ units / size[y, None]
        loads = np.concatenate([estimate.offset[0, ..., None], lasting[..., d]], axis=2)
        some = -units @ np.linalg.pinv(balance) @ (loads / size[y, None])
        ways = units @ transposed(np.linalg.svd(balance)[2][:, y.stop :])
        first = Q + np.diag(np.diag(Q) * summed[roles.y]) / _TIE_BREAK
        pull = transposed(ways) @ block_diag(first, _TIE_BREAK * problem.R)
        best = some - ways @ np.linalg.solve(pull @ ways, pull @ some)
        pull = transposed(ways[:, y]) @ Q
        free = ways[:, y] @ np.linalg.pinv(pull @ ways[:, y], _TIE_BREAK) @ pull
        return cls(best[:, y, 0], best[:, u, 0], best[:, y, 1:], best[:, u, 1:], free, Q)


def takeover_replay(model: ArxModel, problem: Problem, steady: Steady) -> Replay:
    """Takeover stands in for both inputs. It is charged for departing from the steady state."""
    drive, (y, u, _) = model.at_knots(model.spectra), model.roles.parts
    drive = replace(drive, u_h=0 * drive.u_h, u_a=drive.u_h + drive.u_a)
    z, T = _response(model, model.frozen, drive)
    moved = np.linalg.solve(z * np.eye(y.stop) - T[..., y], T[..., u])
    loads, bands = drive.y[[-1, *model.roles.d]], len(z) // len(model.knots)
    rest_y, rest_u = (
        np.repeat(np.concatenate([level[..., None], by_d], axis=2) @ loads, bands, axis=0)
        for level, by_d in ((steady.y0, steady.y_d), (steady.u0, steady.u_d))
    )
    recorded = drive.y[model.roles.y] - rest_y, drive.u_h, drive.u_a - rest_u
    return _replay(model, problem, drive, recorded, (moved, 0 * moved[..., :1, :]))


def assist_replay(
    model: ArxModel, problem: Problem, steady: Steady, machine: Arx, person: Arx
) -> Replay:
    """The assist has the paper's cost, with the state's error taken from the person's aim.

    Their aim is the mean of the motion that neither d nor an assist brought about. It drifts with
    the slow part of what their own noise brings about.
    """
    drive, (y, u, d) = model.at_knots(model.driven), model.roles.parts
    (z, T), H = _response(model, machine, drive), _response(model, person, drive)[1]
    both, one, sums = np.concatenate([T, H], axis=2), drive.y[-1:], drive.sums.sum(axis=0)
    shift = np.where(np.arange(u.stop) < y.stop, z, 1) * np.eye(u.stop)
    answers = np.linalg.solve(shift - both[..., : u.stop], both[..., u.start :])
    moved, driven, fed = (
        answers[..., : model.roles.m],
        *(drive.y[k] for k in (model.roles.y, model.roles.d)),
    )

    def mean(signals: Complex) -> Complex:
        moments = (signals @ (sums @ one.T)).real.sum(axis=1, keepdims=True)
        return moments / drive.variance(one) * one

    aim = mean(driven - answers[:, :, y] @ np.vstack([drive.u_a, fed]))
    if isinstance(model.person, ArxPerson) and not model.fixed_aim:
        own = moved[:, :, y] @ (drive.u_h - H[..., y] @ driven - H[..., d] @ fed)
        share = model.person.drift_share(drive.omega * model.window)
        aim = aim + share[:, None, None] * (own - mean(own))
    free = np.repeat(steady.free, len(z) // len(model.knots), axis=0)
    recorded = driven - free @ aim, drive.u_h, drive.u_a
    return _replay(model, problem, drive, recorded, (moved[:, :, y], moved[:, :, u]))


def _response(model: ArxModel, equation: Arx, drive: Spectra) -> tuple[Complex, Complex]:
    """Return z and the equation's response in each band."""
    z = np.exp(1j * drive.omega * model.period)
    found = equation.response(z[: len(z) // len(model.knots)])
    return z[:, None, None], found.reshape(len(found), len(z), *found.shape[3:])


def _replay(
    model: ArxModel,
    problem: Problem,
    drive: Spectra,
    recorded: tuple[Complex, Complex, Complex],
    answer: tuple[Complex, Complex],
) -> Replay:
    """Put the rows of y among those of the whole state, beside those of u_h and u_a."""
    m, n, y = model.roles.m, len(drive.y), model.roles.y

    def placed(of_y: Complex, of_h: Complex, of_a: Complex) -> Complex:
        rows = np.zeros((*of_y.shape[:-2], n + 2 * m, of_y.shape[-1]), complex)
        rows[..., y, :], rows[..., n:-m, :], rows[..., -m:, :] = of_y, of_h, of_a
        return rows

    weight = block_diag(np.zeros((n, n)), problem.M, problem.R)
    weight[np.ix_(y, y)] = problem.Q[np.ix_(y, y)]
    return Replay(drive, placed(*recorded), placed(*answer, np.eye(m)), weight)
