"""The likelihood of a machine: that of a Kalman filter's innovations, by frequency (Whittle's).

Each step from one row to the next leaves the residual

    r = Δy/h - Aȳ - Ba - c - Gν,

whose spectrum is S = W + (the slow parts) + (s - A)V(s - A)*. The cost is Σ log det S + r*S⁻¹r.
ν is the part of u_h that nothing earlier predicts. A person sees more than the sensors do, and a
logged input has noise of its own, so ν may tell of the state. Without G that would pass for lag.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from slqr_ros.core.batches import batches
from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Bands, Complex, adjoint
from slqr_ros.learning.model import actuator


class ParameterIndex:
    """Where each parameter lies in the vector θ. Each attribute is an array of indices."""

    def __init__(self, n: int, m: int) -> None:
        """Lay out a machine with `n` states and `m` inputs that act."""
        self.size = 0
        self.A, self.c, self.G, self.B = (self._take(n, k) for k in (n, 1, m, m))
        self.lag, self.delay = self._take(m), self._take(m)
        self.dynamics = self.size
        """The number of parameters that are not of the noise."""
        self.variance = self._take(3, n + m)
        """The levels of the white, slow and sensor noise in each of `Signals.noise_axes`."""
        self.common = self._take(3, n)
        """For each of those kinds, the weights of one source that reaches every state."""
        self.log_time = self._take(n + m + 1)
        """Of the slow part in each of those directions, and last of the common one."""

    def _take(self, *shape: int) -> np.ndarray:
        start, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(start, self.size).reshape(shape)


WHITE, SLOW, SENSOR = range(3)


class Signals:
    """A drive as the likelihood needs it, in units of each signal's spread."""

    def __init__(
        self,
        x: Sequence[Array],
        u: Sequence[Array],
        innovations: Sequence[Array],
        B: Array,
        floor: Array,
        bands: Bands,
    ) -> None:
        """Take each segment's states, its inputs and its ν, a guess at B and the least of S."""
        self.x, self.u, self.bands, self.n, self.m = x, u, bands, x[0].shape[1], u[0].shape[1]
        self.layout, self._innovations = ParameterIndex(self.n, self.m), innovations
        self.noise_axes = np.hstack([np.eye(self.n), B / (np.linalg.norm(B, axis=0) + 1e-300)])
        """As columns, the directions in which noise may enter: each state's, and each input's."""
        alike = np.triu(np.abs(self.noise_axes.T @ self.noise_axes), 1)
        self.distinct = alike.max(axis=0) < th.MAX_AXIS_COSINE
        columns = [
            np.hstack([np.diff(y, axis=0) / bands.period, (y[1:] + y[:-1]) / 2, y[1:, :1] ** 0, v])
            for y, v in zip(x, (v[:-1] for v in innovations), strict=True)
        ]
        self._fixed = bands.transform(columns)
        self._fixed_sums = bands.products(self._fixed, self._fixed)
        self.count = bands.counts.sum(axis=0)
        self.floor = floor
        fast = bands.omega * bands.period > th.MAX_MODELLED_FREQUENCY * np.pi
        self.free_bands = fast & (self.count > 5 * self.n)
        """Here S is whatever the residuals show. Real sensors are seldom white at the very top."""
        self._timing = np.full((2, self.m), np.inf)

    def with_bands(self, bands: Bands) -> 'Signals':
        """Return the same signals, cut another way."""
        return Signals(
            self.x, self.u, self._innovations, self.noise_axes[:, self.n :], self.floor, bands
        )

    def sums(self, timing: Array) -> tuple[Complex, Array]:
        """Return the cross-spectra of [Δy/h, ȳ, 1, ν, a, ∂a/∂lag, ∂a/∂delay], and their timing.

        A timing is [lag, delay]. Theirs may differ from the one asked for by as little as the
        derivatives can make up for.
        """
        near = 0.1 * np.maximum(timing[0], self.bands.period)
        if not (np.abs(timing - self._timing) < near).all():
            self._timing, self._moving = timing, self.bands.transform(self._acting(*timing))
            cross = self.bands.products(self._fixed, self._moving)
            own = self.bands.products(self._moving, self._moving)
            self._sums = np.block([[self._fixed_sums, cross], [adjoint(cross), own]])
        return self._sums, self._timing

    def sums_by_fold(self) -> Complex:
        """Return the latest of those, for each fold."""
        return self.bands.products_by_fold(np.hstack([self._fixed, self._moving]))

    def _acting(self, lag: Array, delay: Array) -> list[Array]:
        """Return a and its derivatives for each segment, as if each followed on the last."""
        u, period = np.vstack([part[:-1] for part in self.u]).T.copy(), self.bands.period
        small = 1e-3 * period
        a, slower, later = (
            np.array(list(map(partial(actuator.respond, period=period), u, *timing)))
            for timing in ((lag, delay), (lag + small, delay), (lag, delay + small))
        )
        rows = np.vstack([a, (slower - a) / small, (later - a) / small]).T
        return np.split(rows, np.cumsum([len(part) - 1 for part in self.u[:-1]], dtype=int))


@dataclass(eq=False)
class Point:
    """The cost and its derivatives at one θ."""

    signals: Signals
    theta: Array

    def __post_init__(self) -> None:
        """Form S, and the map from the signals to r."""
        signals, theta, at = self.signals, self.theta, self.signals.layout
        bands, n, eye = signals.bands, signals.n, np.eye(signals.n)
        half = bands.omega * bands.period / 2
        self._rate, self._mean = 2 * np.sin(half) / bands.period, np.cos(half)[:, None, None]
        self.A, self.B = theta[at.A], theta[at.B]
        self._through = 1j * self._rate[:, None, None] * eye - self._mean * self.A
        """s - A, which takes the sensor noise to r."""
        self._slow = 1 / (1 + (self._rate[:, None] * np.exp(theta[at.log_time])) ** 2)
        own, common = theta[at.variance], theta[at.common]
        shared = common[:, :, None] * common[:, None, :]
        self._V = np.diag(own[SENSOR, :n]) + shared[SENSOR]
        self.S = (
            np.diag(signals.floor)
            + signals.noise_axes
            * (own[WHITE] + own[SLOW] * self._slow[:, :-1])[:, None]
            @ signals.noise_axes.T
            + shared[WHITE]
            + shared[SLOW] * self._slow[:, -1, None, None]
            + self._through @ self._V @ adjoint(self._through)
            + bands.blur[:, None, None] * self._V
        )
        timing = theta[np.array([at.lag, at.delay])]
        self.sums, near = signals.sums(timing)
        terms = [self.A, theta[at.c], theta[at.G], self.B, *(self.B * (timing - near)[:, None])]
        self.to_residual = np.hstack([eye, -np.hstack(terms)])
        self.residual = self.to_residual @ self.sums @ self.to_residual.T
        if (top := signals.free_bands).any():
            seen = self.residual[top] / signals.count[top, None, None]
            self.S[top], self._through[top] = seen + np.diag(signals.floor), 0
        self._weight = np.linalg.inv(self.S)
        self._implicit = eye - self.A * bands.period / 2
        """Through ȳ, r depends on the later row by this matrix: the likelihood's Jacobian."""
        self.cost = float(
            signals.count @ np.linalg.slogdet(self.S)[1]
            + np.einsum('bij,bji->', self._weight, self.residual).real
            - 2 * signals.count.sum() * np.linalg.slogdet(self._implicit)[1]
        )

    @cached_property
    def _to_innovation(self) -> Complex:
        """The map from the signals to S⁻¹r."""
        return self._weight @ self.to_residual

    @cached_property
    def _to_terms(self) -> Complex:
        """The map from the signals to the terms of r, with the sensor noise taken out of ȳ."""
        n, width = self.to_residual.shape
        terms = np.tile(np.eye(width, dtype=complex)[n:], (len(self.S), 1, 1))
        terms[:, :n] -= self._mean * self._V @ adjoint(self._through) @ self._to_innovation
        return terms

    def _by_dynamics(self, by_term: Array) -> Array:
        """Turn derivatives by each row's weight on each term, the last two axes, into θ's."""
        n, m = self.B.shape
        A, c, G, B, lag, delay = np.split(by_term, np.cumsum([n, 1, m, m, m]), axis=-1)
        direct = [part.reshape(*part.shape[:-2], -1) for part in (A, c, G, B)]
        return np.concatenate([*direct, *((self.B * v).sum(axis=-2) for v in (lag, delay))], -1)

    def dynamics_gradient(self, sums: Complex, count: Array) -> Array:
        """Return the gradient by all but the noise, on these cross-spectra. They may be stacked."""
        n, period = len(self.A), self.signals.bands.period
        by_term = -2 * (self._to_innovation @ sums @ adjoint(self._to_terms)).real.sum(axis=-3)
        noisy = (self._mean * self._weight @ self._through @ self._V).real
        by_A = period * np.linalg.inv(self._implicit).T - 2 * noisy
        by_term[..., :n] += np.tensordot(count, by_A, 1)
        return self._by_dynamics(by_term)

    @cached_property
    def excess(self) -> Complex:
        """In each band, the derivative of the cost by S, negated."""
        count = self.signals.count[:, None, None]
        return self._weight @ self.residual @ self._weight - count * self._weight

    def steering(self, kind: int, time: float | None = None) -> Complex:
        """Return what a source of this kind does to r, for a slow one with this time constant."""
        if kind == SENSOR:
            return self._through
        gain = ~self.signals.free_bands / np.sqrt(1 + (self._rate * (time or 0.0)) ** 2)
        return gain[:, None, None] * np.eye(len(self.A), dtype=complex)

    def information(self, steering: Complex) -> tuple[Array, Array]:
        """Return the matrices in which a new source's pull, and its curvature, are quadratic."""
        pull = (adjoint(steering) @ self.excess @ steering).real.sum(axis=0)
        return pull, adjoint(steering) @ self._weight @ steering

    def derivatives(self, wanted: Mask) -> tuple[Array, Array]:
        """Return the gradient, and the Hessian that is expected near the optimum.

        Both are zero for the noise's parameters that are not `wanted`.
        """
        count, weight, at = self.signals.count, self._weight, self.signals.layout
        n, width, split = len(self.A), self._to_terms.shape[1], at.dynamics
        gradient, hessian = np.zeros(at.size), np.zeros((at.size, at.size))
        projected = self._to_terms @ self.sums
        terms, cross = projected @ adjoint(self._to_terms), projected @ adjoint(self._to_innovation)
        flat = _real_rows(weight).T @ _real_rows(terms)
        by_terms = 2 * flat.reshape(n, n, width, width).transpose(0, 2, 1, 3)
        gradient[:split] = self.dynamics_gradient(self.sums, count)
        hessian[:split, :split] = self._by_dynamics(self._by_dynamics(by_terms).transpose(2, 0, 1))

        # Each parameter of the noise changes S by pq* + qp*.
        noise = split + np.flatnonzero(wanted[split:])
        p, q = (part[..., wanted[split:]].copy() for part in self._noise_directions())
        Sp, Sq = weight @ p, weight @ q
        gradient[noise] = -2 * (q.conj() * (self.excess @ p)).real.sum(axis=(0, 1))
        blurred = np.tensordot(
            self.signals.bands.blur * ~self.signals.free_bands, self.excess.real, 1
        )
        gradient[at.variance[SENSOR, :n]] -= np.diag(blurred)
        gradient[at.common[SENSOR]] -= 2 * blurred @ self.theta[at.common[SENSOR]]
        q_h, p_h = adjoint(q).copy(), adjoint(p).copy()
        pairs = np.zeros((len(noise), len(noise)))
        for some in batches(len(count), 4 * pairs.size):
            qp, qq, pp = q_h[some] @ Sp[some], q_h[some] @ Sq[some], p_h[some] @ Sp[some]
            pairs += np.tensordot(count[some], (qp * qp.swapaxes(1, 2) + qq * pp.conj()).real, 1)
        hessian[np.ix_(noise, noise)] = 2 * pairs
        for kind, indices in enumerate(at.common):
            if wanted[indices].any():  # S is quadratic in these.
                time = np.exp(self.theta[at.log_time[-1]]) if kind == SLOW else None
                sizes, axes = np.linalg.eigh(-2 * self.information(self.steering(kind, time))[0])
                hessian[np.ix_(indices, indices)] += axes * np.maximum(sizes, 0) @ axes.T

        left = np.concatenate([Sq, Sp]).transpose(2, 1, 0).copy()
        right = np.concatenate([end @ adjoint(cross) for end in (p_h, q_h)]).swapaxes(0, 1)
        hessian[noise, :split] = self._by_dynamics(2 * (left @ right).real)
        hessian[:split, noise] = hessian[noise, :split].T
        return gradient, hessian

    def _noise_directions(self) -> tuple[Complex, Complex]:
        n, at = len(self.A), self.signals.layout
        own, common = self.theta[at.variance], self.theta[at.common]
        plain, slow = self.steering(WHITE), self._slow[:, None]
        white, sensed = plain @ self.signals.noise_axes, self._through @ self.signals.noise_axes
        each, shared = white * np.sqrt(slow[..., :-1]), plain * np.sqrt(slow[..., -1:])
        ends = [
            way @ v[:, None] for way, v in zip((plain, shared, self._through), common, strict=True)
        ]
        p = [white, each, sensed, plain, shared, self._through, each, ends[SLOW]]
        q = [white / 2, each / 2, sensed / 2, *(np.repeat(end, n, axis=2) for end in ends)]
        q += [each * own[SLOW] * (slow[..., :-1] - 1), ends[SLOW] * (slow[..., -1:] - 1)]
        return np.concatenate(p, axis=2), np.concatenate(q, axis=2)


def _real_rows(matrices: Complex) -> Array:
    """Return each band's real and imaginary parts as rows, to keep a product real."""
    return np.concatenate([matrices.real, matrices.imag]).reshape(2 * len(matrices), -1)
