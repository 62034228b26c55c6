"""Fades an assist that stands in the way of what the person wants. It needs no model."""

import math
from collections.abc import Sequence

from slqr_ros.core.conflict import FOUGHT, SLOW_S
from slqr_ros.sharing.external import ExternalPart

MEMORY = 20.0
"""Seconds over which the two inputs are compared."""
FADE, RETURN = 10.0, 60.0
"""Seconds from all of the assist to none, and back."""
PAUSE = 45.0
"""Seconds after which it tries again. Each further conflict triples that."""
WARY = 300.0
"""Seconds of peace after which a conflict is forgotten."""

GIVES_WAY = 'the assist gives way: the operator keeps pushing against it'
COMES_BACK = 'the assist is coming back'

_DOUBTED = -0.1
"""The correlation of u_h with the assist at which it fades again after a conflict."""
_IDLE, _MODEST = 0.005, 1.0
"""Ratios of u_h² to the assist's square. Between them it asks for much more than the person does,
and waits `_LONGER` times as long."""
_LONGER = 8
_STEADY = 0.5
"""An assist insists if it asks for more than the person, or this part of its square is steady."""
_UNSURE = 0.15
"""The part of what the external states explain that may be wrong, and so counts as noise."""


class GivingWay:
    """Follows the correlation about zero of each u_h with what the assist asks for.

    That has no unit, so it serves any plant and any gain. Only their slow parts count as opposed,
    since an assist that damps a wobble opposes it too. What the external states explain is taken
    out of both first, since neither steers for a bend to resist the other.
    """

    def __init__(self, inputs: int, external: ExternalPart | None = None) -> None:
        """Start with the whole assist."""
        self._inputs, self._external, self._nothing = inputs, external, [0.0] * 2 * inputs
        self.reset()

    def reset(self) -> None:
        """Forget any conflict."""
        self._moments = [(0.0, 0.0, 0.0, 0.0)] * self._inputs
        self._slow = [(0.0, 0.0)] * self._inputs
        self._fought, self._conflicts, self._since, self.part = False, 0, 0.0, 1.0

    @property
    def reason(self) -> str:
        """Why the assist is not whole, or ''."""
        if self._fought:
            return GIVES_WAY
        return COMES_BACK if self.part < 1 else ''

    def update(
        self, u_h: Sequence[float], wish: Sequence[float], dt: float, x: Sequence[float] = ()
    ) -> float:
        """Return the part of the assist's `wish` to apply in the state `x`."""
        explained = self._external.of([*u_h, *wish], x, dt) if self._external else self._nothing
        agreement, self._since = self._agreement(u_h, wish, explained, dt), self._since + dt
        if self._fought:
            eager = any(_IDLE * aa < hh < _MODEST * aa for hh, _, aa, _ in self._moments)
            pause = PAUSE * 3 ** min(self._conflicts - 1, 3) * (_LONGER if eager else 1)
            if self._since > pause and agreement > _DOUBTED:
                self._fought, self._since = False, 0.0
        elif self._conflicts and self._since > WARY:
            self._conflicts = 0
        elif self._is_fought(agreement):
            self._fought, self._conflicts, self._since = True, self._conflicts + 1, 0.0
        self.part = min(max(self.part + (-dt / FADE if self._fought else dt / RETURN), 0.0), 1.0)
        return self.part

    def _is_fought(self, agreement: float) -> bool:
        """An earlier conflict may have been another gain's. It counts against one that insists."""
        insists = (hh < _MODEST * aa or a * a > _STEADY * aa for hh, _, aa, a in self._moments)
        if self._conflicts and any(insists):
            return agreement < _DOUBTED
        return agreement < FOUGHT and (self._conflicts > 0 or self._since > MEMORY)

    def _agreement(
        self, u_h: Sequence[float], wish: Sequence[float], explained: list[float], dt: float
    ) -> float:
        """Return the lowest correlation of any input, or 0 while there is nothing to compare."""
        new, pace, lowest = min(dt / MEMORY, 1.0), min(dt / SLOW_S, 1.0), math.inf
        for i, (hh, ha, aa, mean) in enumerate(self._moments):
            theirs, ours = explained[i], explained[self._inputs + i]
            h, a = u_h[i] - theirs, wish[i] - ours
            hh += new * (h * h + (_UNSURE * theirs) ** 2 - hh)
            aa += new * (a * a + (_UNSURE * ours) ** 2 - aa)
            slow_h, slow_a = self._slow[i]
            self._slow[i] = slow_h + pace * (h - slow_h), slow_a + pace * (a - slow_a)
            ha += new * (slow_h * slow_a - ha)
            self._moments[i] = hh, ha, aa, mean + new * (a - mean)
            if (size := hh * aa) > 0:
                lowest = min(lowest, ha / math.sqrt(size))
        return lowest if lowest < math.inf else 0.0
