"""Fades an assist that the person keeps pushing against. It needs no model and no learner."""

import math
from collections.abc import Sequence

MEMORY = 20.0
"""Seconds over which the two inputs are compared."""
FADE, RETURN = 15.0, 60.0
"""Seconds from all of the assist to none, and back."""

_FOUGHT, _AGREED = -0.5, 0.3
"""The correlations of u_h with the assist at which it starts to fade, and to come back."""


class GivingWay:
    """Follows the correlation about zero of each u_h with what the assist asks for.

    That has no unit, and still has a meaning once the assist has faded: an assist that the person
    would welcome asks for what they then do themselves.
    """

    def __init__(self, inputs: int) -> None:
        """Start with the whole assist."""
        self._inputs = inputs
        self.reset()

    def reset(self) -> None:
        """Forget any quarrel."""
        self._moments = [(0.0, 0.0, 0.0)] * self._inputs
        self._fought, self._age, self.part = False, 0.0, 1.0

    @property
    def reason(self) -> str:
        """Why the assist is not whole, or ''."""
        if self._fought:
            return 'the assist gives way: the operator keeps pushing against it'
        return 'the assist is coming back' if self.part < 1 else ''

    def update(self, u_h: Sequence[float], wish: Sequence[float], dt: float) -> float:
        """Return the part of the assist's `wish` to apply."""
        new, lowest = min(dt / MEMORY, 1.0), math.inf
        for i, (hh, ha, aa) in enumerate(self._moments):
            h, a = u_h[i], wish[i]
            hh, ha, aa = hh + new * (h * h - hh), ha + new * (h * a - ha), aa + new * (a * a - aa)
            self._moments[i] = hh, ha, aa
            if (size := hh * aa) > 0:
                lowest = min(lowest, ha / math.sqrt(size))
        self._age += dt
        if self._age > MEMORY:
            self._fought = lowest < (_AGREED if self._fought else _FOUGHT)
        change = -dt / FADE if self._fought else dt / RETURN
        self.part = min(max(self.part + change, 0.0), 1.0)
        return self.part
