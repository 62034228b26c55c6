"""The sampled loop that a controller acts on, in every plausible model."""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.equations import lyapunov, stable, transposed
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.machine import Machine, Which
from slqr_ros.learning.model.person import INTEGRAL, NOW, RATE, SLOW_RATE, Person
from slqr_ros.learning.model.plant import Plant


@dataclass(frozen=True, eq=False)
class Loop:
    """z' = Az + Bu_a + w, measured as y = z[:n] + v. A period costs z'Qz + u_a'Ru_a.

    Every array is a stack: by version, of which the first is the estimate, and for a `Plant` by
    value of the schedule too.
    """

    A: Array
    B: Array
    W: Array
    V: Array
    Q: Array
    R: Array

    @classmethod
    def of_machine(cls, machine: Machine, problem: Problem, period: float) -> 'Loop':
        """Return the loop that takeover acts on, with its noise."""
        (A, B), (n, slow) = machine.sampled(period), machine.E.shape[1:]
        x, d, _ = np.split(np.eye(A.shape[1]), [n, n + slow])
        gather, kept = machine.discrete(period)[1], np.exp(-period / machine.slow_times)[:, None]
        W = x.T @ gather @ machine.W @ transposed(gather) @ x / period + (d.T * (1 - kept**2)) @ d
        return cls._stacked(A, B, W, machine.V, x.T @ problem.Q @ x, problem.R)

    @classmethod
    def of_plant(cls, plant: Plant, problem: Problem, which: Which, values: Array) -> 'Loop':
        """Return it at these values of the schedule, with no noise."""
        (A, B), y = plant.sampled(which, values), plant.roles.y
        rest = np.zeros((A.shape[-1] - len(y),) * 2)
        Q = block_diag(problem.Q[np.ix_(y, y)], rest)
        return cls._stacked(A, B, 0 * Q, np.zeros((len(y),) * 2), Q, problem.R)

    @classmethod
    def _stacked(cls, A: Array, *others: Array) -> 'Loop':
        return cls(A, *(np.broadcast_to(it, (*A.shape[:-2], *it.shape[-2:])) for it in others))

    def with_person(
        self, person: Person, gains: Array, M: Array, period: float, window: float
    ) -> 'Loop':
        """Return the loop that the assist acts on. `gains` has a stack on y for each term."""
        m, size, n = len(M), self.A.shape[-1], self.V.shape[-1]
        lead = (len(self.A), *[1] * (self.A.ndim - 3))
        inner, into, out, direct = (
            part.reshape(*lead, *part.shape[1:])
            for part in actuator.state_space(person.lag, person.delay, period)
        )
        felt = [k for k in (INTEGRAL, RATE, SLOW_RATE) if gains[k].any()]
        sizes = size, inner.shape[-1], *[m] * len(felt)
        z, p, *own = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        wish, A = gains[NOW] @ z[:n], z.T @ self.A @ z + p.T @ inner @ p
        for k, state in zip(felt, own, strict=True):
            seen = gains[k] @ z[:n]
            if k == INTEGRAL:
                wish, A = wish + state, A + state.T @ (state + period * seen)
            else:
                part = 1 - np.exp(-period / window / th.RATE_WINDOWS[k - RATE])
                wish, A = (
                    wish + part / period * (seen - state),
                    A + state.T @ (state + part * (seen - state)),
                )
        drive, u_h, relief = (
            z.T @ self.B,
            direct @ wish + out @ p,
            person.relief.reshape(*lead, 1, m),
        )
        return self._stacked(
            A + drive @ u_h + p.T @ into @ wish,
            drive - (drive @ direct + p.T @ into) * relief,
            z.T @ self.W @ z,
            self.V,
            z.T @ self.Q @ z + transposed(u_h) @ M @ u_h,
            self.R,
        )

    def only(self, which: Which | tuple[Which, Which | int]) -> 'Loop':
        """Return a part of the stack."""
        return Loop(*(getattr(self, item.name)[which] for item in fields(self)))

    @property
    def estimate(self) -> 'Loop':
        """The first version by itself."""
        return self.only(slice(1))

    def dearer(self, factor: float) -> 'Loop':
        """Return the loop with u_a costing so many times more."""
        return replace(self, R=factor * self.R)

    def stronger(self, factor: float) -> 'Loop':
        """Return the loop with u_a acting so many times as strongly."""
        return replace(self, B=factor * self.B)

    def discounted(self, kept: float) -> 'Loop':
        """Return the loop with every pole times this factor."""
        return replace(self, A=kept * self.A, B=kept * self.B)

    def later(self) -> 'Loop':
        """Return the loop with u_a a period late, as a command may be."""
        z, waiting = np.split(np.eye(sum(self.B.shape[-2:])), [self.A.shape[-1]])
        A, W, Q = (z.T @ part @ z for part in (self.A, self.W, self.Q))
        return self._stacked(A + z.T @ self.B @ waiting, waiting.T, W, self.V, Q, self.R)

    def without_slow_parts(self, count: int) -> 'Loop':
        """Return the loop with its `count` slow disturbances as white noise of the same effect."""
        n, A, W = self.V.shape[1], self.A.copy(), self.W.copy()
        slow = slice(n, n + count)
        kept = np.einsum('kii->ki', A[:, slow, slow])[:, None]
        W[:, :n, :n] += A[:, :n, slow] * (1 + kept) / (1 - kept) @ transposed(A[:, :n, slow])
        A[:, :n, slow] = 0
        return replace(self, A=A, W=W)

    def moves(self, controller: Controller) -> tuple[Array, Array]:
        """Return the closed loop's A, and the map from its state to u_a.

        That state is the loop's, followed by the controller's.
        """
        own, into, output, D = controller.state_space()
        size, n, more = self.A.shape[-1], self.V.shape[-1], controller.order
        A = np.zeros((*self.A.shape[:-2], size + more, size + more))
        u = np.zeros((*D.shape[:-1], size + more))
        u[..., :n], u[..., size:] = D, output
        A[..., :size, :size], A[..., size:, :n], A[..., size:, size:] = self.A, into, own
        A[..., :size, :] += self.B @ u
        return A, u

    def noise(self, controller: Controller) -> Array:
        """Return the covariance of what drives the closed loop."""
        size, into = self.A.shape[-1], controller.state_space()[1]
        noisy = np.zeros((len(self.A), size + controller.order, self.V.shape[-1]))
        noisy[:, :size], noisy[:, size:] = self.B @ controller.D, into
        found = noisy @ self.V @ transposed(noisy)
        found[:, :size, :size] += self.W
        return found

    def evaluate(self, controller: Controller) -> tuple[Array, Array]:
        """Return the average cost, which is infinite if it is unstable, and the cost-to-go."""
        (A, u), size, D = self.moves(controller), self.A.shape[1], controller.D
        Q = transposed(u) @ self.R @ u
        Q[:, :size, :size] += self.Q
        P = lyapunov(A, Q)
        cost = _trace(P, self.noise(controller)) + _trace(transposed(D) @ self.R @ D, self.V)
        return np.where(np.isnan(cost), np.inf, cost), P

    def cost(self, controller: Controller | None) -> Array:
        """Return the average cost in each version. With None, u_a is 0."""
        return self.evaluate(controller or self._idle)[0]

    def is_stable(self, controller: Controller | None) -> Mask:
        """Return where in the stack it is."""
        A = self.moves(controller)[0] if controller else self.A
        return stable(A.reshape(-1, *A.shape[-2:])).reshape(A.shape[:-2])

    @property
    def _idle(self) -> Controller:
        return Controller.static(np.zeros((self.R.shape[-1], self.V.shape[-1])))


def _trace(left: Array, right: Array) -> Array:
    """Return the trace of left right'."""
    return np.einsum('kij,kij->k', left, right)
