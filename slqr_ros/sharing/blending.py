"""Moves from one controller to the next without a step in the command."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array
from slqr_ros.sharing.readings import clip
from slqr_ros.sharing.stepping import Stepper


class Blend:
    """Fades a policy's controller in, and the static law of those before it out."""

    def __init__(
        self, low: Sequence[float], high: Sequence[float], seconds: float, period: float
    ) -> None:
        """Start with no policy. The guard cuts the answers to `low` and `high`."""
        self._low, self._high, self._seconds, self._period = low, high, seconds, period
        self._stepper: Stepper | None = None
        self._old: Array = np.zeros(0)
        self._new = self._old
        """A static law, as the matrix that takes [x, 1] to u_a."""
        self._part = 1.0
        self._answer: list[float] | None = None

    def aim(self, policy: Policy | None) -> None:
        """Take a new policy, or None to answer with zero."""
        self.settle()
        earlier, self._stepper = self._stepper, None
        if policy is None:  # A withdrawn one must go at once.
            return
        static, self._stepper = policy.static, Stepper(policy.controller, self._period)
        new = np.column_stack([static.D, static.offset])
        if earlier:
            self._stepper.resume(earlier)
        if not (earlier and self._seconds):  # A first one is faded in by the change of mode.
            self._old, self._part = new, 1.0
        elif not np.array_equal(new, self._new):
            self._old, self._part = (1 - self._part) * self._old + self._part * self._new, 0.0
        self._new = new

    def tick(self) -> None:
        """Let a period pass."""
        if self._part < 1.0:
            self._part = min(1.0, self._part + self._period / self._seconds)

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a."""
        if self._stepper is None:
            return [0.0] * len(self._low)
        if self._answer:
            self.settle()
        u = self._stepper.answer(t, x)
        if self._part < 1.0:
            u = ((1 - self._part) * (self._old @ [*x, 1.0]) + self._part * np.array(u)).tolist()
        self._answer = u
        return u

    def settle(self) -> None:
        """Prepare for the next state. Call it once the answer has been sent."""
        if self._stepper and self._answer:
            self._stepper.advance(list(map(clip, self._answer, self._low, self._high)))
        self._answer = None
