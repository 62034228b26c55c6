"""The `limits`, and rule 1: the command brakes at least as hard as the person asks, at once."""

import math
from typing import NamedTuple

from slqr_ros.settings.sharing import Limits
from slqr_ros.sharing.readings import between, clip


class Part(NamedTuple):
    """One input's command, as the sum of u_h and u_a."""

    command: float
    u_h: float
    u_a: float
    cut: str
    """'' or what limited it."""


class Limiter:
    """Forms the sum for one input."""

    def __init__(self, limits: Limits, i: int, brake: int) -> None:
        """`brake` is the sign that brakes, or 0."""
        self._low, self._high, self._rate = limits.min[i], limits.max[i], limits.rate[i]
        self._assist, self._brake = limits.assist[i], brake

    def sum(self, u_h: float, u_a: float, last: float, dt: float, *, driving: bool) -> Part:
        """Return the command that follows `last`. Where a limit cuts it, u_a gives way first."""
        braking, cut = u_h * self._brake > 0, ''
        if braking and u_a * self._brake < 0:
            u_a, cut = 0.0, 'the brake'
        total = clip(u_h + u_a, self._low, self._high)
        if total != u_h + u_a:
            cut = 'limits.min' if total < 0 else 'limits.max'
        reach = self._rate * dt if math.isfinite(self._rate) else math.inf
        command = clip(total, last - reach, last + reach)
        if braking and (command - u_h) * self._brake < 0:
            command = u_h
        if command != total:
            cut = 'limits.rate'
        if not driving:
            return Part(command, 0.0, command, cut)
        if cut:
            u_a = between(command - u_h, 0.0, u_a)
            u_h = command - u_a
        return Part(command, u_h, u_a, cut)

    def within_assist(self, part: Part) -> Part:
        """Book to u_h whatever a hand-over adds beyond `limits.assist`, as the rate limit does."""
        if abs(part.u_a) <= self._assist:
            return part
        u_a = math.copysign(self._assist, part.u_a)
        return Part(part.command, part.command - u_a, u_a, 'the hand-over')
