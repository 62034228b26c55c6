"""A policy in use, and the last one that proved good, to go back to if the loop diverges."""

from slqr_ros.core.policy import PROVED_S, Policy


class Probation:
    """One policy in use, and the last one that proved good."""

    def __init__(self, good: Policy | None) -> None:
        """Start with a policy that is taken as good."""
        self.policy = self.good = good
        self.doubted = False
        """Whether the plant or the human has changed since it was learned."""
        self.outdated = False
        """Whether it is for other costs."""
        self._seconds = 0.0

    def begin(self, policy: Policy) -> None:
        """Put a policy on trial."""
        self.policy, self.doubted, self.outdated, self._seconds = policy, False, False, 0.0

    def withdraw(self) -> None:
        """Drop the policy, and the good one too."""
        self.policy = self.good = None

    def acted(self, seconds: float) -> None:
        """Note that the policy has been in force for that much longer."""
        self._seconds += seconds
        if self._seconds >= PROVED_S:
            self.good = self.policy

    def roll_back(self) -> None:
        """Go back to the good policy, or to none if that is the one that failed."""
        self.policy = self.good = None if self.policy is self.good else self.good
