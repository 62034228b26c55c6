"""The model of the machine: the plant, its actuators, its disturbance and its sensors."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model import actuator

Which = Mask | slice | NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Machine:
    """dx/dt = Ax + Ba + c + w + Ed, measured as y = x + v.

    The input acts as a, where lag da/dt = u(t - delay) - a. The disturbance is white noise w and
    slow parts d, each first-order noise of unit variance. Every array is a stack along its first
    axis: the estimate, and then draws from the posterior.
    """

    A: Array
    B: Array
    c: Array
    lag: Array
    delay: Array
    W: Array
    """The intensity of w."""
    E: Array
    slow_times: Array
    """The time constant of each d."""
    V: Array
    """The covariance of v, the noise on one sample."""

    def only(self, which: Which) -> 'Machine':
        """Return some of the draws."""
        return Machine(*(getattr(self, item.name)[which] for item in fields(self)))

    def without_slow_parts(self) -> 'Machine':
        """Drop all the slow disturbances."""
        return replace(self, E=self.E[..., :0], slow_times=self.slow_times[:, :0])

    def sampled(self, period: float) -> tuple[Array, Array]:
        """Return A and B for held inputs. The state is x, the slow disturbances, the actuators."""
        (n, slow), (move, gather) = self.E.shape[1:], self.discrete(period)
        inner, into, out, direct = actuator.state_space(self.lag, self.delay, period)
        x, d, a = np.split(np.eye(n + slow + inner.shape[1]), [n, n + slow])
        kept, drive = np.exp(-period / self.slow_times)[:, None], gather @ self.B
        A = x.T @ (move @ x + gather @ self.E @ d + drive @ out @ a)
        return A + (d.T * kept) @ d + a.T @ inner @ a, x.T @ drive @ direct + a.T @ into

    def discrete(self, period: float) -> tuple[Array, Array]:
        """Return the matrices that take x, and a steady addition to dx/dt, one period on."""
        eye, fastest = np.eye(self.A.shape[1]), np.abs(np.linalg.eigvals(self.A[0])).max()
        doublings = int(np.ceil(np.log2(max(8 * fastest * period, 1))))
        short = period / 2**doublings
        gather = short * np.linalg.inv(eye - self.A * short / 2)  # The trapezoid rule.
        step = eye + gather @ self.A
        for _ in range(doublings):
            step, gather = step @ step, gather + step @ gather
        return step, gather

    def residual(self, x: Array, u: Array, period: float) -> Array:
        """Return what the estimate leaves of the rate of change, from each row to the next."""
        eye, turn = np.eye(x.shape[1]), self.A[0] * period
        slope = np.diff(x, axis=0) / period @ (eye + turn @ turn / 12).T
        return slope - (x[1:] + x[:-1]) / 2 @ self.A[0].T - self.forcing(u[:-1], period)

    def forcing(self, u: Array, period: float) -> Array:
        """Return the estimate's Ba + c for each row of held inputs."""
        timings = zip(u.T, self.lag[0], self.delay[0], strict=True)
        acting = np.column_stack([actuator.respond(*timing, period) for timing in timings])
        return acting @ self.B[0].T + self.c[0]

    def through(self, omega: Array, period: float) -> tuple[Complex, Complex]:
        """Return the D and G of Dy = Gu + residual, shape (draws, frequencies, ...)."""
        z, eye = np.exp(1j * omega * period)[:, None, None], np.eye(self.A.shape[1])
        late = actuator.response(omega[:, None], self.lag[:, None], self.delay[:, None])
        D = (z - 1) / period * eye - (z + 1) / 2 * self.A[:, None]
        return D, self.B[:, None] * late[:, :, None]

    def outside_states(self, spread: Array, window: float, period: float) -> Mask:
        """Return the states, such as a leader's, that the inputs hardly move for their `spread`."""
        paces = 1 / (window * np.array([th.HORIZON_WINDOWS, th.EFFECT_WINDOWS]))
        moved = np.abs(np.linalg.solve(*self.only(slice(1)).through(paces, period)))[0]
        moved /= spread[:, None] + 1e-100
        moved /= moved.max(axis=1, keepdims=True) + 1e-300
        return np.asarray(moved.max(axis=(0, 2)) < th.MAX_EXOGENOUS_EFFECT)


def spread_of(draws: Array) -> Array:
    """Return the standard error that a stack of draws shows, untroubled by a few wild ones."""
    low, high = np.quantile(draws, [0.1587, 0.8413], axis=0)
    return (high - low) / 2


def sure_steps(steps: Array) -> Mask:
    """Return where the estimate, which is the first of a stack of responses, is surely not 0."""
    return np.asarray(np.abs(steps[0]) > th.SURE_SIGMAS * spread_of(steps))
