"""Which gains act: those that the controller says it holds."""

from collections.abc import Mapping

from slqr_ros.core.policy import Gains, Policy

Policies = Mapping[str, Policy | None]


class InForce:
    """The messages come in any order. With no controller, as in a replay, every offer counts."""

    def __init__(self, start: Gains) -> None:
        """Start from the gains that the controller was given too."""
        self._offered, self._revision = start, 0
        self._words = (0, '')
        self._held: tuple[Gains, str] | None = None

    def offered(self, revision: int, policies: Policies) -> None:
        """Note the newest gains that were sent."""
        self._offered, self._revision = self._offered.with_policies(policies), revision

    def described(self, revision: int, aim: str) -> None:
        """Note what the learner says of that revision's assist."""
        self._words = revision, aim

    def held(self, policies: Policies, aim: str) -> None:
        """Note all that the controller holds, and what its assist acts about."""
        none = Gains(self._offered.states, self._offered.inputs)
        self._held = none.with_policies(policies), aim

    def now(self) -> tuple[Gains, str]:
        """Return the gains, and what their assist acts about."""
        revision, aim = self._words
        aim = aim if revision == self._revision else ''
        return self._held or (self._offered, aim or self._offered.aim_in_words())
