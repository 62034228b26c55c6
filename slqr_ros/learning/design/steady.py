"""The steady state that takeover regulates to, on the regression model."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.model.arx import ArxModel

_TIE_BREAK = 1e-6
"""The weight of the input in choosing among steady states that cost the same."""


@dataclass(frozen=True, eq=False)
class Steady:
    """At each knot, the cheapest steady state: y = y0 + y_d d under u = u0 + u_d d."""

    y0: Array
    u0: Array
    y_d: Array
    u_d: Array
    Q: Array
    """On y. A state with integral action has some cost, even if the problem gives it none."""

    @classmethod
    def of(cls, model: ArxModel, problem: Problem) -> 'Steady':
        """Solve on the estimate. The states with integral action are at the operating point."""
        roles, estimate = model.roles, model.frozen.only(slice(1))
        (y, u, d), lasting = roles.parts, estimate.taps[0].sum(axis=2)
        picks = np.vstack([model.spectra.x[roles.y], model.spectra.u_h + model.spectra.u_a])
        size = np.sqrt(model.spectra.mean_square(picks)) + 1e-100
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
        return cls(best[:, y, 0], best[:, u, 0], best[:, y, 1:], best[:, u, 1:], Q)
