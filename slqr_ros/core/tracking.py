"""A law with a schedule, feedforward, integral action and a memory, in the form that is stored."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.errors import InputError
from slqr_ros.core.memory import chain
from slqr_ros.core.problem import Array

SCHEDULED_PARTS = ('x0', 'u0', 'D', 'K', 'integral', 'feedforward')
ARRAYS = ('poles', 'values', *SCHEDULED_PARTS)
MAX_KNOTS, MAX_STAGES = 100, 40


@dataclass(frozen=True, eq=False)
class TrackingLaw:
    """A law that steps once a `period`. With e = x - x0, z is the memory of [e, u_a - u0].

        u_a = u0 + De + Kz + w,    w ← w + integral e

    Every array from `x0` on has one entry for each of `values`, along its first axis. Between two
    values the laws are blended linearly, and share z and w. Beyond them the nearest one holds.
    """

    period: float
    poles: Array
    """Of the memory's stages. With none, the law has no z."""
    schedule: int | None
    """The number of the state on which the law depends, if any."""
    values: Array
    """Of that state, rising. The first and the last bound the range of validity. With no schedule
    there is one, which means nothing."""
    x0: Array
    u0: Array
    D: Array
    K: Array
    """Inputs by stages times (states + inputs)."""
    integral: Array
    """Inputs by states. It is zero for a law with no integral action."""
    feedforward: Array
    """Inputs by states: the part of u_a - u0 that steady external states need. D and K already
    hold it. It is the past input that z starts from."""
    static_is_safe: bool = False
    """Whether the policy's K, x0 and u0 are stable by themselves over the whole range."""

    @classmethod
    def of_lists(cls, flat: Any, schedule: int | None, n: int, m: int) -> 'TrackingLaw':
        """Return the law whose arrays `flat` holds by rows, for `n` states and `m` inputs."""
        parts = {}
        for key, shape in shapes(len(flat.values), len(flat.poles), n, m).items():
            part = np.array(getattr(flat, key), float)
            parts[key] = part.reshape(shape) if part.size == math.prod(shape) else part
        law = cls(flat.period, schedule=schedule, static_is_safe=flat.static_is_safe, **parts)
        law.check(n, m)
        return law

    @property
    def range(self) -> tuple[float, float] | None:
        """The lowest and the highest value of the schedule for which it was tested."""
        return None if self.schedule is None else (float(self.values[0]), float(self.values[-1]))

    @property
    def middle(self) -> 'TrackingLaw':
        """It, frozen in the middle of its range."""
        return self.at((self.values[0] + self.values[-1]) / 2)

    @property
    def gains(self) -> Array:
        """All that multiplies a signal, side by side for each value and input."""
        return np.concatenate([self.D, self.K, self.integral], axis=2)

    def check(self, n: int, m: int) -> None:
        """Refuse a law that cannot run with `n` states and `m` inputs, and name the field."""
        knots, stages = np.size(self.values), np.size(self.poles)
        if not 0 < self.period < np.inf:
            raise InputError('period must be above 0')
        if self.schedule is not None and self.schedule not in range(n):
            raise InputError(f'schedule must be the number of one of the {n} states')
        if self.schedule is None and knots > 1:
            raise InputError('schedule is missing, and values needs one value without it')
        if not 1 <= knots <= MAX_KNOTS:
            raise InputError(f'values needs one value, or up to {MAX_KNOTS} with a schedule')
        if stages > MAX_STAGES:
            raise InputError(f'poles has {stages} values, and the limit is {MAX_STAGES}')
        for key, shape in shapes(knots, stages, n, m).items():
            if np.shape(part := getattr(self, key)) != shape or not (np.abs(part) < 1e100).all():
                raise InputError(f'{key} needs {"×".join(map(str, shape))} finite values')
        if (np.diff(self.values) <= 0).any():
            raise InputError('values must rise')
        if (np.abs(self.poles) >= 1).any():
            raise InputError('poles must lie between -1 and 1, or the memory never forgets')

    def controller(self, k: int) -> Controller:
        """Return the law at the `k`th value. Its state is z, followed by w if it integrates."""
        (m, n), stages = self.D.shape[1:], len(self.poles)
        A, into = chain(self.poles, n + m)
        w = np.eye(m)[: m * bool(self.integral.any())]
        steady = np.tile(np.vstack([np.eye(n), self.feedforward[k]]), (stages, 1))
        return replace(
            Controller.static(self.D[k], self.x0[k], self.u0[k]),
            A=np.block([[A, np.zeros((len(A), len(w)))], [np.zeros((len(w), len(A))), w @ w.T]]),
            B=np.vstack([into[:, n:], 0 * w]),
            C=np.zeros((n, len(A) + len(w))),
            L=np.vstack([into[:, :n], w @ self.integral[k]]),
            K=np.hstack([self.K[k], w.T]),
            period=self.period,
            start=np.vstack([steady, np.zeros((len(w), n))]),
        )

    def at(self, value: float) -> 'TrackingLaw':
        """Return it frozen at this value of the schedule."""
        weights = [np.interp(value, self.values, hat) for hat in np.eye(len(self.values))]
        parts = {key: np.tensordot([weights], getattr(self, key), 1) for key in SCHEDULED_PARTS}
        return replace(self, schedule=None, values=np.array([value]), **parts)  # type: ignore[arg-type]


def shapes(knots: int, stages: int, n: int, m: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each array of a law, for `n` states and `m` inputs."""
    each = ((n,), (m,), (m, n), (m, stages * (n + m)), (m, n), (m, n))
    scheduled = {key: (knots, *shape) for key, shape in zip(SCHEDULED_PARTS, each, strict=True)}
    return {'poles': (stages,), 'values': (knots,), **scheduled}
