"""The range of the schedule in which each gain was tested, and whether the state is within it."""

from collections.abc import Mapping, Sequence

from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.sharing.readings import clip

_MARGIN = 0.02
"""The part of a range's width by which the state must leave it. Less passes for noise."""
_RETURN_S = 1.0
"""For how long it must be back inside."""
_FADE_S = 2.0


class Range:
    """Of one policy. Call `see` once a step."""

    def __init__(self, policy: str) -> None:
        """Start with none, which holds everywhere."""
        self._policy = policy
        self._index: int | None = None
        self._name, self._low, self._high = '', 0.0, 0.0
        self._seen, self._inside_for = False, 0.0
        self.outside = ''
        """'' or the state, its side and the range. No value, since every change is published."""
        self.part = 1.0
        """Fades to 0 outside, and back to 1 inside."""

    def hold(self, policy: Policy | None, states: Sequence[str]) -> None:
        """Take the policy that is now in force."""
        law = policy.tracking if policy else None
        if law and law.schedule is not None and law.range:
            self._index, self._name = law.schedule, states[law.schedule]
            self._low, self._high = law.range
        else:
            self._index, self._seen, self.outside, self.part = None, False, '', 1.0

    def see(self, x: Sequence[float], dt: float) -> None:
        """Take a usable state."""
        if self._index is None:
            return
        value, low, high = x[self._index], self._low, self._high
        beyond = max(low - value, value - high)
        self._inside_for = self._inside_for + dt if beyond <= 0 else 0.0
        if self._inside_for >= _RETURN_S:
            self.outside = ''
        elif beyond > (0 if self.outside else _MARGIN * (high - low)):
            side = 'below' if value < low else 'above'
            self.outside = (
                f'{self._name} is {side} the range {low:.4g} to {high:.4g} in which '
                f'the {self._policy} gain was tested'
            )
        change = dt / _FADE_S if self._seen else 1.0
        self.part, self._seen = clip(self.part + (-change if self.outside else change), 0, 1), True


class Validity:
    """The ranges of both policies."""

    def __init__(self, states: Sequence[str] = ()) -> None:
        """`states` are the names."""
        self._states = states
        self.assist, self.takeover = map(Range, POLICIES)

    def hold(self, policies: Mapping[str, Policy | None]) -> None:
        """Take the policies that are now in force."""
        for name in POLICIES:
            getattr(self, name).hold(policies.get(name), self._states)

    def see(self, x: Sequence[float], dt: float) -> None:
        """Take a usable state."""
        self.assist.see(x, dt)
        self.takeover.see(x, dt)
