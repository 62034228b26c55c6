"""The sampled loop that a controller acts on, in every plausible model."""

from dataclasses import dataclass, fields, replace

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.design.equations import lyapunov, stable, transposed
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.machine import Machine, Which
from slqr_ros.learning.model.person import Person


@dataclass(frozen=True, eq=False)
class Loop:
    """z' = Az + Bu_a + Nv + w, measured as y = z[:n] + v. The first version is the estimate.

    z is the state, the slow disturbances, the actuators and any person. A period costs
    z'Qz + u_a'Ru_a + `base`.
    """

    A: Array
    B: Array
    N: Array
    """How the sensor noise v acts through the person."""
    W: Array
    V: Array
    Q: Array
    R: Array
    base: Array

    @classmethod
    def of_machine(cls, machine: Machine, problem: Problem, period: float) -> 'Loop':
        """Return the loop that takeover acts on."""
        (draws, n, slow), (move, gather) = machine.E.shape, machine.discrete(period)
        inner, into, out, direct = actuator.state_space(machine.lag, machine.delay, period)
        x, d, a = np.split(np.eye(n + slow + inner.shape[1]), [n, n + slow])
        kept, drive = np.exp(-period / machine.slow_times)[:, None], gather @ machine.B
        A = x.T @ (move @ x + gather @ machine.E @ d + drive @ out @ a)
        A = A + (d.T * kept) @ d + a.T @ inner @ a
        pushed = gather @ machine.W @ transposed(gather) / period
        return cls(
            A,
            x.T @ drive @ direct + a.T @ into,
            np.zeros((draws, len(x.T), n)),
            x.T @ pushed @ x + (d.T * (1 - kept**2)) @ d,
            machine.V,
            np.broadcast_to(x.T @ problem.Q @ x, A.shape),
            np.broadcast_to(problem.R, (draws, *problem.R.shape)),
            np.zeros(draws),
        )

    def with_person(self, person: Person, M: Array, period: float) -> 'Loop':
        """Return the loop that the assist acts on. The person's input costs u_h'Mu_h."""
        inner, into, out, direct = actuator.state_space(person.lag, person.delay, period)
        size, n, unsteady = self.A.shape[1], self.V.shape[1], len(M) * bool(person.remnant.any())
        z, p, r = np.split(np.eye(size + inner.shape[1] + unsteady), [size, size + inner.shape[1]])
        sensed = person.F * person.sensed[..., None]
        wish, drive, quick = person.F @ z[:n], z.T @ self.B, direct @ sensed
        u_h = direct @ wish + out @ p
        A, W = z.T @ self.A @ z + p.T @ (inner @ p + into @ wish), z.T @ self.W @ z
        if unsteady:
            kept = np.exp(-period / person.remnant_time)[:, None]
            u_h, A = u_h + r, A + (r.T * kept) @ r
            W = W + (r.T * (1 - kept**2) * person.remnant[:, None] ** 2) @ r
        white = person.white[:, None] / period
        return Loop(
            A + drive @ u_h,
            drive,
            drive @ quick + p.T @ into @ sensed,
            W + (drive * white) @ transposed(drive),
            self.V,
            z.T @ self.Q @ z + transposed(u_h) @ M @ u_h,
            self.R,
            white[:, 0] @ np.diag(M) + _trace(M @ quick @ self.V, quick),
        )

    def only(self, which: Which) -> 'Loop':
        """Return some of the versions."""
        return Loop(*(getattr(self, item.name)[which] for item in fields(self)))

    @property
    def estimate(self) -> 'Loop':
        """The first version by itself."""
        return self.only(slice(1))

    def dearer(self, factor: float) -> 'Loop':
        """Return the loop with u_a costing so many times more."""
        return replace(self, R=factor * self.R)

    def without_slow_parts(self, count: int) -> 'Loop':
        """Return the loop with its `count` slow disturbances as white noise of the same effect."""
        n, A, W = self.V.shape[1], self.A.copy(), self.W.copy()
        slow = slice(n, n + count)
        kept = np.einsum('kii->ki', A[:, slow, slow])[:, None]
        W[:, :n, :n] += A[:, :n, slow] * (1 + kept) / (1 - kept) @ transposed(A[:, :n, slow])
        A[:, :n, slow] = 0
        return replace(self, A=A, W=W)

    def closed(self, controller: Controller) -> tuple[Array, Array, Array]:
        """Return the closed loop's A, the covariance of its noise, and the map to u_a.

        Its state is the loop's followed by the controller's. The map leaves out the sensor noise.
        """
        own, into, output, D = controller.state_space()
        size, n, more = self.A.shape[1], self.V.shape[1], controller.order
        A, W = (np.zeros((len(self.A), size + more, size + more)) for _ in range(2))
        u, noisy = np.zeros((*D.shape[:-1], size + more)), np.zeros((len(A), size + more, n))
        u[..., :n], u[..., size:] = D, output
        A[:, :size, :size], A[:, size:, :n], A[:, size:, size:] = self.A, into, own
        A[:, :size] += self.B @ u
        W[:, :size, :size], noisy[:, :size], noisy[:, size:] = self.W, self.N + self.B @ D, into
        return A, W + noisy @ self.V @ transposed(noisy), u

    def evaluate(self, controller: Controller) -> tuple[Array, Array]:
        """Return the average cost, which is infinite if it is unstable, and the cost-to-go."""
        (A, noise, u), size, D = self.closed(controller), self.A.shape[1], controller.D
        Q = transposed(u) @ self.R @ u
        Q[:, :size, :size] += self.Q
        P = lyapunov(A, Q)
        cost = _trace(P, noise) + _trace(transposed(D) @ self.R @ D, self.V) + self.base
        return np.where(np.isnan(cost), np.inf, cost), P

    def cost(self, controller: Controller | None) -> Array:
        """Return the average cost in each version. With None, u_a is 0."""
        return self.evaluate(controller or self._idle)[0]

    def is_stable(self, controller: Controller | None) -> Mask:
        """Return which versions it keeps stable."""
        return stable(self.closed(controller or self._idle)[0])

    @property
    def _idle(self) -> Controller:
        return Controller.static(np.zeros((self.R.shape[1], self.V.shape[1])))


def _trace(left: Array, right: Array) -> Array:
    """Return the trace of left right'."""
    return np.einsum('kij,kij->k', left, right)
