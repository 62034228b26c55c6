"""What the guard decides at one step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import sub

from slqr_ros.core.samples import Row
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.readings import Vector


@dataclass(frozen=True)
class Decision:
    """One step's result. `command` is `u_h + u_a`, and a stop counts as u_a."""

    mode: Mode
    reason: str
    command: Vector
    u_h: Vector
    u_a: Vector
    driving: bool
    """Whether the human is in the loop."""
    stopping: bool
    limited: str
    """'' or what cut the input at this step."""
    engaged: bool = False
    """Whether a learned gain acts."""
    pinned: bool = False
    """Whether it brakes at a standstill, or may. That has no effect, so nothing is learned."""
    alert: str = ''
    """Why the human must drive, now or soon."""
    asked: Vector = ()
    """The controller's answer that this step was given."""

    @property
    def cut(self) -> Vector:
        """By how much the u_a that acts exceeds that answer, through any limit or hand-over."""
        return tuple(map(sub, self.u_a, self.asked or self.u_a))

    def row(self, t: float, x: Sequence[float]) -> Row:
        """Return what a learner is told of this step, which began at `t` in the state `x`."""
        x = [math.nan] * len(x) if self.pinned else x
        return Row(t, x, self.u_h, self.u_a, self.driving, self.engaged)
