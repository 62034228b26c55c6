"""A law on the regression model's signals, and the loop that it closes at each knot."""

from dataclasses import dataclass, fields, replace

import numpy as np

from slqr_ros.core.memory import chain
from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Mask
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design.equations import stable
from slqr_ros.learning.model.arx import Arx, ArxModel, stage_response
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

    def scaled(self, factor: float) -> 'Draft':
        """Return a law that has no memory of u_a, with its push so many times as strong."""
        parts = {key: factor * getattr(self, key) for key in ('taps', 'u0', 'feedforward')}
        return replace(self, **parts)

    def response(self, model: ArxModel, omega: Array) -> Complex:
        """Return its gain on [x - x_ref, 1] in the bands of a `Spectra`."""
        (y, u, d), roles = model.roles.parts, model.roles
        z = np.exp(1j * omega[: len(omega) // len(self.taps)] * model.period)
        gains = (stage_response(self.poles, z) @ self.taps).swapaxes(1, 2)
        gains[..., y] += self.integral[:, None] / (z - 1)[:, None, None]
        gains = np.linalg.solve(np.eye(roles.m) - gains[..., u], gains)
        found = np.zeros((*gains.shape[:-1], len(roles.x_ref) + 1), complex)
        found[..., roles.y], found[..., roles.d] = gains[..., y], gains[..., d]
        found[..., -1] = self.u0[:, None] - np.einsum('kbij,kj->kbi', gains[..., y], self.y0)
        return found.reshape(len(omega), roles.m, -1)

    def law(self, model: ArxModel, values: Array) -> TrackingLaw:
        """Return it in the stored form, on all of the states. `values` are those of its knots."""
        roles, state = model.roles, model.schedule.state
        n, eye = len(roles.x_ref), np.eye(len(roles.x_ref) + roles.m)
        taps = self.taps @ eye[[*roles.y, *range(n, len(eye)), *roles.d]]
        x0 = roles.x_ref + self.y0 @ eye[roles.y, :n]
        if state is not None and state not in roles.y:
            x0[:, state] = values
        return TrackingLaw(
            model.period,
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
    def of_policy(cls, policy: Policy, model: ArxModel) -> 'Draft | None':
        """Return a stored law at the model's knots, unless its memory is of another kind."""
        roles, (m, n), law = model.roles, policy.K.shape, policy.tracking
        if law is None:
            x0, u0, D, none = policy.x0[None], policy.u0[None], policy.K[None], np.zeros(0)
            K = D[..., :0]
            law = TrackingLaw(model.period, none, None, np.zeros(1), x0, u0, D, K, 0 * D, 0 * D)
        shared = min(len(law.poles), len(model.machine.poles))
        if not np.allclose(
            [law.period, *law.poles[:shared]], [model.period, *model.machine.poles[:shared]]
        ):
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
        ).blended(nearness(model.knots, law.values))


@dataclass(frozen=True, eq=False)
class ArxLoop:
    """A machine at some values of the schedule, with a person if the law is an assist."""

    machine: Arx
    person: Arx | None = None
    late: bool = False
    """Whether the inputs act one period later."""
    kept: float = 1.0
    """A factor on every pole, which forgives what grows more slowly."""

    def only(self, versions: slice | Mask, knots: slice = slice(None)) -> 'ArxLoop':
        """Return some of it."""
        person = self.person and self.person.only(versions, knots)
        return replace(self, machine=self.machine.only(versions, knots), person=person)

    def closed(self, draft: Draft) -> tuple[Array, Array, Array]:
        """Return the loop's A, and the maps from its state to u_h and u_a.

        The state is y, the one memory that all three equations read, any integrals of y, and any
        inputs that are on their way.
        """
        (*lead, ny, _, _), m = self.machine.taps.shape, draft.u0.shape[1]
        memories = self.machine.poles, draft.poles, (self.person or draft).poles
        signals = ny + m * (2 if self.person else 1)
        inner, into = chain(max(memories, key=len), signals)
        summed = draft.integral.any(axis=(0, 1))
        sizes = ny, len(inner), int(summed.sum()), ny * self.late
        y, z, w, waiting = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        stages = z.reshape(-1, signals, len(z.T))
        of_y = np.concatenate([y[None], stages[:, :ny]])
        of_a, of_h = stages[:, ny : ny + m], stages[:, -m:] * bool(self.person)

        def terms(taps: Array, of: Array) -> Array:
            count = taps.shape[-2] * taps.shape[-1]
            return taps.reshape(*taps.shape[:-2], count) @ of.reshape(-1, len(z.T))[:count]

        def output(taps: Array, own: Array) -> Array:
            return terms(taps[..., :ny], of_y) + terms(taps[..., 1:, ny : ny + m], own)

        u_a = output(draft.taps, of_a) + draft.integral[..., summed] @ w + np.zeros((*lead, 1, 1))
        u_h, taps = output(self.person.taps, of_h) if self.person else 0 * u_a, self.machine.taps
        pushed = terms(taps[..., 1:, ny : ny + m], of_a + of_h)
        pushed = pushed + taps[..., 0, ny : ny + m] @ (u_h + u_a)
        memory = inner @ z + into[:, :ny] @ y + into[:, ny : ny + m] @ u_a
        rows = [
            terms(taps[..., :ny], of_y) + (waiting if self.late else pushed),
            memory + into[:, -m:] @ u_h,
            w + y[summed] + np.zeros((*lead, 1, 1)),
            pushed[..., : len(waiting), :],
        ]
        return self.kept * np.concatenate(rows, axis=2), u_h, u_a

    def is_stable(self, draft: Draft) -> Mask:
        """Return where it is, shape (versions, knots)."""
        A = self.closed(draft)[0]
        return stable(A.reshape(-1, *A.shape[2:])).reshape(A.shape[:2])
