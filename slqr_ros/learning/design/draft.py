"""A law while it is being designed: at every knot, and on the signals by their roles."""

from dataclasses import dataclass, fields, replace

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.memory import chain
from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model.arx import stage_response
from slqr_ros.learning.model.plant import Plant
from slqr_ros.learning.model.schedule import nearness


@dataclass(frozen=True, eq=False)
class Draft:
    """u_a = u0 + Σₖ tapsₖ [y - y0, u_a - u0, d]ₖ + w, where w sums `integral` (y - y0).

    Every array but the poles has the knots along its first axis.
    """

    poles: Array
    taps: Array
    integral: Array
    y0: Array
    u0: Array
    feedforward: Array
    """The steady u_a for each d."""

    @classmethod
    def static(cls, gains: Array, y0: Array, u0: Array) -> 'Draft':
        """Return the law with these gains on [y, u_a, d], and no memory."""
        ny, m = y0.shape[1], u0.shape[1]
        return cls(
            np.zeros(0), gains[:, :, None], 0 * gains[..., :ny], y0, u0, gains[..., ny + m :]
        )

    def blended(self, weights: Array) -> 'Draft':
        """Return it at other values, given their weights on the knots."""
        parts = (np.tensordot(weights, getattr(self, item.name), 1) for item in fields(self)[1:])
        return Draft(self.poles, *parts)

    def at(self, knot: int) -> 'Draft':
        """Return the law of one knot."""
        return self.blended(np.eye(len(self.taps))[[knot]])

    def scaled(self, factor: float) -> 'Draft':
        """Return a law that has no memory of u_a, with its push so many times as strong."""
        parts = {key: factor * getattr(self, key) for key in ('taps', 'u0', 'feedforward')}
        return replace(self, **parts)

    def feedback(self, period: float) -> Controller:
        """Return its answer to y, as a stack by knot."""
        ny, (knots, m) = self.y0.shape[1], self.u0.shape
        signals = ny + m * self.taps[..., ny : ny + m].any()
        (inner, into), summed = chain(self.poles, signals), self.integral.any(axis=(0, 1))
        z, w = np.split(np.eye(len(inner) + summed.sum()), [len(inner)])
        return replace(
            Controller.static(self.taps[:, :, 0, :ny]),
            A=z.T @ inner @ z + w.T @ w,
            B=z.T @ into @ np.eye(signals, m, -ny),
            C=np.zeros((ny, len(z.T))),
            L=z.T @ into[:, :ny] + w.T @ np.eye(ny)[summed],
            K=self.taps[:, :, 1:, :signals].reshape(knots, m, -1) @ z
            + self.integral[..., summed] @ w,
            period=period,
        )

    def response(self, plant: Plant, omega: Array) -> Complex:
        """Return its gain on [x - x_ref, 1], shape (knots, frequencies, inputs, ...)."""
        (y, u, d), roles, z = plant.roles.parts, plant.roles, np.exp(1j * omega * plant.period)
        gains = (stage_response(self.poles, z) @ self.taps).swapaxes(1, 2)
        gains[..., y] += self.integral[:, None] / (z - 1)[:, None, None]
        gains = np.linalg.solve(np.eye(roles.m) - gains[..., u], gains)
        found = np.zeros((*gains.shape[:-1], len(roles.x_ref) + 1), complex)
        found[..., roles.y], found[..., roles.d] = gains[..., y], gains[..., d]
        found[..., -1] = self.u0[:, None] - np.einsum('kbij,kj->kbi', gains[..., y], self.y0)
        return found

    def law(self, plant: Plant, values: Array) -> TrackingLaw:
        """Return it in the stored form, on all of the states. `values` are those of its knots."""
        roles, state = plant.roles, plant.schedule.state
        n, eye = len(roles.x_ref), np.eye(len(roles.x_ref) + roles.m)
        taps = self.taps @ eye[[*roles.y, *range(n, len(eye)), *roles.d]]
        x0 = roles.x_ref + self.y0 @ eye[roles.y, :n]
        if state is not None and state not in roles.y:
            x0[:, state] = values
        return TrackingLaw(
            plant.period,
            self.poles,
            state,
            values,
            x0,
            self.u0,
            taps[:, :, 0, :n],
            taps[:, :, 1:].reshape(*taps.shape[:2], -1),
            self.integral @ eye[roles.y, :n],
            self.feedforward @ eye[roles.d, :n],
        )

    @classmethod
    def of_policy(cls, policy: Policy, plant: Plant) -> 'Draft | None':
        """Return a stored law at the plant's knots, unless it steps at another period."""
        roles, (m, n), law = plant.roles, policy.K.shape, policy.tracking
        if law is None:
            x0, u0, D, none = policy.x0[None], policy.u0[None], policy.K[None], np.zeros(0)
            K = D[..., :0]
            law = TrackingLaw(plant.period, none, None, np.zeros(1), x0, u0, D, K, 0 * D, 0 * D)
        if not np.isclose(law.period, plant.period):
            return None
        now = np.pad(law.D, ((0, 0), (0, 0), (0, m)))
        taps = np.concatenate([now, law.K], axis=2).reshape(len(now), m, -1, n + m)
        return cls(
            law.poles,
            taps[..., [*roles.y, *range(n, n + m), *roles.d]],
            law.integral[..., roles.y],
            (law.x0 - roles.x_ref)[:, roles.y],
            law.u0,
            law.feedforward[..., roles.d],
        ).blended(nearness(plant.knots, law.values))
