"""Rule 4: no hand-over makes a step in the command.

Whoever takes over acts in full from the first step, so the loop is never open. What the command
differed by at the hand-over is added on top, and shrinks to nothing over `sharing.ramp`.
"""

from collections.abc import Hashable

from slqr_ros.sharing.readings import Vector, between


class HandOver:
    """Call `blend` and then `applied` once a step."""

    def __init__(self, seconds: float) -> None:
        """The first step has nothing to hand over from."""
        self._seconds, self._left = seconds, 0.0
        self._source: Hashable = None
        self._command: Vector = ()
        self._u_h: Vector = ()
        self._start: Vector = ()
        self._difference: Vector = ()
        self._person_drove = self._follows_person = False

    def blend(
        self, source: Hashable, u_h: Vector, u_a: Vector, dt: float, *, person_drives: bool
    ) -> Vector:
        """Return what to add to u_h in place of u_a. A new `source` is a hand-over."""
        if source != self._source and self._command and self._seconds:
            # A person who drove before and drives on keeps every change of their own input.
            self._follows_person = person_drives and self._person_drove
            self._start = (
                _minus(self._command, self._u_h) if self._follows_person else self._command
            )
            self._difference, self._left = _minus(self._start_for(u_h), u_a), 1.0
        self._source, self._person_drove, self._u_h = source, person_drives, u_h
        if self._left <= 0:
            return u_a
        self._left = max(self._left - dt / self._seconds, 0.0)
        rows = zip(u_a, self._difference, self._start_for(u_h), strict=True)
        return tuple(between(u + self._left * apart, start, u) for u, apart, start in rows)

    def applied(self, command: Vector) -> None:
        """Note what was commanded in the end."""
        self._command = command

    def _start_for(self, u_h: Vector) -> Vector:
        """Return the u_a that, beside this u_h, gives the command from before the hand-over."""
        return self._start if self._follows_person else _minus(self._start, u_h)


def _minus(one: Vector, other: Vector) -> Vector:
    return tuple(a - b for a, b in zip(one, other, strict=True))
