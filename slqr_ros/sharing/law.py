"""The control path: from a state to u_a, with new gains blended in and nudges added."""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from slqr_ros.core.policy import POLICIES, Gains, Nudge, Policy
from slqr_ros.core.problem import Array
from slqr_ros.sharing.filtering import Filtering
from slqr_ros.sharing.guard import clip, why_unusable
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.settings import Limits

_EDGE = 1e-6
"""Seconds. Stamps that should fall on a nudge's edge may miss it by rounding."""


class _Blend:
    """One policy as the matrix [K, u0 - K x0], moving from its last value to a new one.

    A new policy's filter, if it has one, answers in place of its matrix.
    """

    def __init__(self, states: int, inputs: int, seconds: float, period: float) -> None:
        self._seconds, self._period = seconds, period
        self._old = self._new = self._now = np.zeros((inputs, states + 1))
        self._part = 1.0
        self._rows: list[list[float]] = self._now.tolist()
        self.filtering: Filtering | None = None
        self.present = False

    def aim(self, policy: Policy | None) -> None:
        new: Array = np.zeros_like(self._new)
        earlier, self.filtering = self.filtering, None
        if policy is not None:
            new = np.column_stack([policy.K, policy.u0 - policy.K @ policy.x0])
            if policy.filter:
                self.filtering = Filtering(policy, policy.filter, self._period)
        if earlier and self.filtering:
            self.filtering.resume(earlier)
        # A first gain is faded in by the change of mode, and a withdrawn one must go at once.
        gradual = self.present and policy is not None and self._seconds > 0
        self.present = policy is not None
        if gradual and np.array_equal(new, self._new):
            return
        self._old, self._new, self._part = self._now, new, 0.0
        if not gradual:
            self._now, self._part, self._rows = new, 1.0, new.tolist()

    def advance(self) -> None:
        if self._part < 1.0:
            self._part = min(1.0, self._part + self._period / self._seconds)
            self._now = (1 - self._part) * self._old + self._part * self._new
            self._rows = self._now.tolist()

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        if self.filtering is None:
            return [sum(map(mul, row, x), row[-1]) for row in self._rows]
        filtered = self.filtering.answer(t, x)
        if self._part == 1.0:
            return filtered
        before = self._old[:, :-1] @ x + self._old[:, -1]
        return [float(u) for u in (1 - self._part) * before + self._part * np.array(filtered)]


class Law:
    """Answers states with u_a. Plain floats, since NumPy is slower at these sizes."""

    def __init__(
        self, states: int, inputs: int, blend: float, period: float, limits: Limits | None = None
    ) -> None:
        """Start with no policy. New gains take `blend` seconds to replace old ones."""
        self._blends = {name: _Blend(states, inputs, blend, period) for name in POLICIES}
        self._assist, self._takeover = self._blends.values()
        self._states, self._inputs, self._time = states, inputs, math.nan
        self._limits = limits or Limits(*((bound,) * inputs for bound in (-math.inf, math.inf)))
        self.bad_state = ''
        """What was wrong with the last state, or ''."""
        self._nudge: tuple[float, float, list[float]] = (0.0, 0.0, [])

    def has(self, name: str) -> bool:
        """Return whether the policy 'assist' or 'takeover' is held."""
        return self._blends[name].present

    def set_policy(self, name: str, policy: Policy | None) -> None:
        """Take a new policy, or drop the one held."""
        self._blends[name].aim(policy)

    def set_gains(self, gains: Gains) -> None:
        """Take both policies, and drop any that `gains` lacks."""
        for name in POLICIES:
            self.set_policy(name, getattr(gains, name))

    def set_nudge(self, nudge: Nudge) -> None:
        """Replace the pending nudge."""
        self._nudge = (nudge.start - _EDGE, nudge.start + nudge.duration - _EDGE, nudge.u.tolist())

    def answer(self, t: float, x: Sequence[float], mode: Mode) -> list[float]:
        """Return u_a for the state `x` stamped `t`, or zero for a state that is unusable."""
        if len(x) != self._states or not math.isfinite(sum(x)):
            self.bad_state = why_unusable(x, self._states)
            return [0.0] * self._inputs
        self.bad_state = ''
        u = self._apply(t, x, mode)
        return u if math.isfinite(sum(u)) else [0.0] * self._inputs

    def _apply(self, t: float, x: Sequence[float], mode: Mode) -> list[float]:
        if t != self._time:  # A repeated stamp gets the same answer.
            self._time = t
            self._assist.advance()
            self._takeover.advance()
        if mode is Mode.TAKEOVER:
            u = self._takeover.answer(t, x)
            if filtering := self._takeover.filtering:
                filtering.sent(list(map(clip, u, self._limits.min, self._limits.max)))
            return u
        if mode is Mode.ASSIST:
            u = self._assist.answer(t, x)
            if filtering := self._assist.filtering:
                filtering.sent(u)
        elif mode is Mode.EXPLORE:
            u = [0.0] * self._inputs
        else:
            return [0.0] * self._inputs
        start, end, push = self._nudge
        return [a + b for a, b in zip(u, push, strict=True)] if start <= t < end else u
