"""Which gains act: those that the learner sent, once the controller has taken them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from slqr_ros.core.policy import POLICIES, Gains, Policy


@dataclass(frozen=True, eq=False)
class Offer:
    """One message of gains."""

    revision: int
    policies: Mapping[str, Policy | None]


class InForce:
    """The messages come in any order. With no controller, as in a replay, every offer counts."""

    def __init__(self, start: Gains) -> None:
        """Start from the gains that the controller was given too."""
        self._taken, self._revision = start, 0
        self._offer: Offer | None = None
        self._receipt: tuple[int, bool] | None = None
        self._held: Collection[str] = POLICIES
        self._words: dict[int, str] = {}

    def offered(self, offer: Offer) -> None:
        """Note the newest gains that were sent."""
        self._offer = offer

    def described(self, revision: int, aim: str) -> None:
        """Note what the learner says of that revision's assist."""
        kept = (
            {self._revision: self._words[self._revision]} if self._revision in self._words else {}
        )
        self._words = kept | {revision: aim}

    def answered(self, revision: int, held: Collection[str], *, refused: bool) -> None:
        """Note the controller's status."""
        self._receipt, self._held = (revision, refused), held

    def now(self) -> tuple[Gains, str]:
        """Return the gains, and what their assist acts about."""
        gains, revision = self._taken, self._revision
        if (offer := self._offer) and self._receipt in (None, (offer.revision, False)):
            gains, revision = gains.with_policies(offer.policies), offer.revision
            if self._receipt:
                self._taken, self._revision = gains, revision
        gains = gains.with_policies({name: None for name in POLICIES if name not in self._held})
        return gains, self._words.get(revision) or gains.aim_in_words()
