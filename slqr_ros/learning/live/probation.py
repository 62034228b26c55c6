"""Watches a new gain until it has proved itself, and notices if the state diverges under it."""

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array

_PROVED = 20.0
"""Calm seconds under a gain after which it counts as good."""
_FAR = 3.0
"""Times the furthest that the state had strayed before the gain."""
_GRACE = 0.5
"""Seconds in which a sudden disturbance may peak. Diverging is doubling again after that."""


class Probation:
    """One policy in use, and the last one that proved good."""

    def __init__(self, good: Policy | None) -> None:
        """Start with a policy that is taken as good."""
        self.policy = self.good = good
        self.doubted = False
        """Whether the plant or the human has changed since it was learned."""
        self.outdated = False
        """Whether it is for other costs."""
        self._reach = self._calm = self._far = self._peak = 0.0

    def begin(self, policy: Policy, seen: Array) -> None:
        """Put a policy on trial. `seen` holds the lowest and the highest states so far."""
        extent = np.abs(seen - policy.x0).max(axis=0)
        reach = float(np.sqrt(extent @ np.abs(policy.P) @ extent))
        if self.policy is self.good or not self._far:  # A newer gain does not end a suspicion.
            self._reach, self._calm, self._far = reach, 0.0, 0.0
        self.policy, self.doubted, self.outdated = policy, False, False

    def withdraw(self) -> None:
        """Drop the policy, and the good one too."""
        self.policy = self.good = None

    def diverges(self, x: Array, seconds: float) -> bool:
        """Take a state reached under the policy. If it is running away, go back to the good one."""
        if self.policy is None or self.policy is self.good:
            return False
        error = x - self.policy.x0
        size = float(np.sqrt(abs(error @ self.policy.P @ error)))
        if size < _FAR * self._reach and (not self._far or size < self._reach):
            self._calm, self._far, self._peak = self._calm + seconds, 0.0, 0.0
            if self._calm >= _PROVED and size < self._reach:
                self.good = self.policy
            return False
        self._calm, self._far = 0.0, self._far + seconds
        if self._far <= _GRACE:
            self._peak = max(self._peak, size)
        elif size > 2 * self._peak:
            self.policy, self._far, self._peak = self.good, 0.0, 0.0
            return True
        return False
