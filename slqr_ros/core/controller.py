"""The one kind of control law: sampled, linear, and in state-space form."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array


@dataclass(frozen=True, eq=False)
class Controller:
    """A law with a state z of its own, which steps once a `period`.

        e = x - x0 - Cz,    u_a = u0 + Kz + De,    z ← Az + B(u_a - u0) + Le

    A static gain D has no z. A Kalman filter has its estimate as z, and e is its innovation. With
    C = 0 this is any linear law, such as an integrator. In the update, u_a is what the limits left.
    """

    D: Array
    x0: Array
    u0: Array
    A: Array
    B: Array
    C: Array
    L: Array
    K: Array
    gate: Array
    """For each state, an innovation so large that the state has jumped. z then starts from it."""
    period: float
    """0 for a static gain, which holds at any rate."""
    start: Array | None = None
    """The map from x - x0 to the z that it starts from. None takes the least z with e = 0."""

    @classmethod
    def static(cls, D: Array, x0: Array | None = None, u0: Array | None = None) -> 'Controller':
        """Return u_a = u0 + D(x - x0). While it is being designed, D may be a stack of gains."""
        m, n = D.shape[-2:]
        A, B, C, L, K = map(np.zeros, ((0, 0), (0, m), (n, 0), (0, n), (m, 0)))
        x0, u0 = np.zeros(n) if x0 is None else x0, np.zeros(m) if u0 is None else u0
        return cls(D, x0, u0, A, B, C, L, K, np.full(n, np.inf), 0.0)

    @property
    def order(self) -> int:
        """The length of z."""
        return len(self.A)

    @property
    def offset(self) -> Array:
        """The answer to x = 0 with z = 0."""
        return self.u0 - self.D @ self.x0

    @property
    def moves(self) -> Array:
        """Which inputs answer the state at all."""
        return np.asarray(self.D.any(axis=1) | self.K.any(axis=1))

    @property
    def is_stable(self) -> bool:
        """Whether z settles while x stays. If not, it runs away whenever u_a is held back."""
        own = self.state_space()[0]
        return bool(np.isfinite(own).all() and np.abs(np.linalg.eigvals(own)).max(initial=0) < 1)

    def state_space(self) -> tuple[Array, Array, Array, Array]:
        """Return the usual four matrices, from x - x0 to u_a - u0, where no limit acts."""
        output, into = self.K - self.D @ self.C, self.L + self.B @ self.D
        return self.A - self.L @ self.C + self.B @ output, into, output, self.D

    def response(self, omega: Array) -> Array:
        """Return the complex gain at these rad/s, shape (..., frequencies or 1, inputs, states)."""
        if not self.order:
            return self.D[..., None, :, :]
        A, B, C, D = self.state_space()
        shift = np.exp(1j * omega * self.period)[:, None, None] * np.eye(self.order)
        return C @ np.linalg.solve(shift - A, B[None]) + D

    def scaled(self, factor: float) -> 'Controller':
        """Return it with its feedback so many times as strong."""
        return replace(self, D=factor * self.D + 0.0, K=factor * self.K)

    def about(self, x0: Array, u0: Array) -> 'Controller':
        """Return it for another set point, and the input that holds that."""
        return replace(self, x0=x0, u0=u0)
