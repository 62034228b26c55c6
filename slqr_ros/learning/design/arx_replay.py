"""What each policy is charged for on the regression model, as a replay of the drive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.model.arx import Arx, ArxModel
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

    That aim is the slow part of their own motion, which neither d nor an assist brought about.
    """
    drive, (y, u, _) = model.at_knots(model.driven), model.roles.parts
    (z, T), H = _response(model, machine, drive), _response(model, person, drive)[1]
    both = np.concatenate([T, H], axis=2)
    shift = np.where(np.arange(u.stop) < y.stop, z, 1) * np.eye(u.stop)
    causes = both[..., u.start :].copy()
    causes[:, :, u, : model.roles.m] = 0
    moved, forced = np.split(
        np.linalg.solve(shift - both[..., : u.stop], causes), [u.stop - u.start], 3
    )
    driven = drive.y[model.roles.y]
    own = driven - forced[:, :, y] @ drive.y[model.roles.d] - moved[:, :, y] @ drive.u_a
    free = np.repeat(steady.free, len(z) // len(model.knots), axis=0)
    if model.fixed_aim:
        one, sums = drive.y[-1], drive.sums.sum(axis=0)
        aim = ((own @ sums @ one).real.sum(axis=1) / drive.variance(one[None]))[
            :, None, :, None
        ] * one
    else:
        aim = own / (1 + 1j * drive.omega * th.AIM_WINDOWS * model.window)[:, None, None]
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
    m, into = model.roles.m, np.eye(len(drive.y))[:, model.roles.y]
    of_y, of_h, of_a = np.split(np.eye(len(into) + 2 * m), [-2 * m, -m], axis=1)
    of_y = of_y @ into
    Q = problem.Q[np.ix_(model.roles.y, model.roles.y)]
    return Replay(
        drive,
        of_y @ recorded[0] + of_h @ recorded[1] + of_a @ recorded[2],
        of_y @ answer[0] + of_h @ (answer[1] + np.zeros((m, 1))) + of_a,
        block_diag(into @ Q @ into.T, problem.M, problem.R),
    )
