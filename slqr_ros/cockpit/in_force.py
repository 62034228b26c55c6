"""Which gains act: those that the controller says it holds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from slqr_ros.core.policy import Gains, Policy

Policies = Mapping[str, Policy | None]


class InForce:
    """The messages come in any order. With no controller, as in a replay, every offer counts."""

    def __init__(self, start: Gains) -> None:
        """Start from the gains that the controller was given too."""
        self._offered, self._revision = start, 0
        self._words = (0, '')
        self._evidence = 0, start.assist.evidence if start.assist else {}
        self._held: tuple[Gains, str] | None = None

    def offered(self, revision: int, policies: Policies) -> None:
        """Note the newest gains that were sent."""
        self._offered, self._revision = self._offered.with_policies(policies), revision

    def described(self, revision: int, aim: str) -> None:
        """Note what the learner says of that revision's assist."""
        self._words = revision, aim

    def backed(self, revision: int, evidence: Mapping[str, float]) -> None:
        """Note the figures from the acceptance test of that revision's assist."""
        self._evidence = revision, evidence

    def held(self, policies: Policies, aim: str) -> None:
        """Note all that the controller holds, and what its assist acts about."""
        none = Gains(self._offered.states, self._offered.inputs)
        self._held = none.with_policies(policies), aim

    def now(self) -> tuple[Gains, str]:
        """Return the gains with the assist's evidence, and what that assist acts about."""
        revision, aim = self._words
        aim = aim if revision == self._revision else ''
        gains, aim = self._held or (self._offered, aim or self._offered.aim_in_words())
        (revision, evidence), offered = self._evidence, self._offered.assist
        if gains.assist and offered and revision == self._revision:
            same = np.array_equal(gains.assist.K, offered.K)  # Or the controller refused it.
            gains = replace(gains, assist=replace(gains.assist, evidence=evidence if same else {}))
        return gains, aim
