"""Moves from one controller to the next without a step in the command."""

from collections.abc import Sequence

from slqr_ros.core.policy import Policy
from slqr_ros.sharing.readings import clip
from slqr_ros.sharing.stepping import Stepper
from slqr_ros.sharing.tracker import Tracker

_MOST_FADING = 4
"""Laws that fade out at once. If gains come faster than that, the faintest is left out."""


class Blend:
    """Fades a policy's whole law in, and those before it out."""

    def __init__(
        self,
        low: Sequence[float],
        high: Sequence[float],
        seconds: float,
        period: float,
        wild: Sequence[float] = (),
    ) -> None:
        """Start with no policy. The guard cuts the answers to `low` and `high`.

        `wild` is the leap in an answer at which a tracking law doubts a sample.
        """
        self._wild = wild
        self._low, self._high, self._seconds, self._period = low, high, seconds, period
        self._policy: Policy | None = None
        self._laws: list[Stepper | Tracker] = []
        """The newest is first."""
        self._shares: list[float] = []
        """Of the older laws, in the part that the newest does not have yet."""
        self._part = 1.0
        self.trackers: list[Tracker] = []
        """The laws that must be told what acted."""

    def aim(self, policy: Policy | None) -> None:
        """Take a new policy, or None to answer with zero. A withdrawn one goes at once."""
        old, self._policy = self._policy, policy
        if policy is None:
            self._hold([], [])
        elif not (old and policy.acts_as(old)):
            law, period = policy.tracking, self._period
            new = Tracker(law, period, self._wild) if law else Stepper(policy.controller, period)
            if old:
                new.resume(self._laws[0])
            # A first one is faded in by the change of mode.
            fading = list(zip(self._weights(), self._laws, strict=False)) if self._seconds else []
            fading = sorted((it for it in fading if it[0]), key=lambda it: -it[0])[:_MOST_FADING]
            total = sum(weight for weight, _ in fading)
            self._hold([new, *(law for _, law in fading)], [it[0] / total for it in fading])

    def tick(self) -> None:
        """Let a period pass."""
        if self._part < 1.0:
            self._part = min(1.0, self._part + self._period / self._seconds)
            if self._part == 1.0:
                self._hold(self._laws[:1], [])

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a. Follow it with `settle`."""
        if self._shares:
            return self._blended([law.answer(t, x) for law in self._laws])
        return self._laws[0].answer(t, x) if self._laws else [0.0] * len(self._low)

    def settle(self, answer: Sequence[float]) -> list[float]:
        """Prepare the filters for the next state. Return the answer within the limits."""
        sent = list(map(clip, answer, self._low, self._high))
        for law in self._laws:
            if isinstance(law, Stepper):
                law.advance(sent)
        return sent

    @property
    def steady(self) -> Sequence[float] | None:
        """The part of the last answer that is no feedback, where a tracking law tells it."""
        if not (self.trackers and self._shares):
            return self.trackers[0].steady if self.trackers else None
        zero = [0.0] * len(self._low)
        return self._blended([it.steady if isinstance(it, Tracker) else zero for it in self._laws])

    def _weights(self) -> list[float]:
        return [self._part, *((1 - self._part) * share for share in self._shares)]

    def _blended(self, answers: Sequence[Sequence[float]]) -> list[float]:
        weights = self._weights()
        columns = zip(*answers, strict=True)
        return [sum(w * u for w, u in zip(weights, column, strict=True)) for column in columns]

    def _hold(self, laws: list[Stepper | Tracker], shares: list[float]) -> None:
        self._laws, self._shares, self._part = laws, shares, 0.0 if shares else 1.0
        self.trackers = [law for law in laws if isinstance(law, Tracker)]
