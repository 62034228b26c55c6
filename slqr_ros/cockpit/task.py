"""When a simulation that a person drives stands still, and when it starts again."""

from collections.abc import Sequence

from slqr_ros.cockpit.guide import Guide
from slqr_ros.cockpit.news import DECISION, RESULT
from slqr_ros.cockpit.scenes import Scene

_COUNT_IN = 1.5
"""Seconds for which the person sees the task before it moves."""
_MISHAP_SHOWN = 1.2
"""Seconds."""


class Task:
    """Each step calls `admits`, then the guard and `proceeds`, and then `advanced` if time did."""

    def __init__(self, scene: Scene | None, guide: Guide, period: float) -> None:
        """Start by waiting for the driver."""
        self._scene, self.guide = scene, guide
        self._count_in, self._shown = round(_COUNT_IN / period), round(_MISHAP_SHOWN / period)
        self.hold, self._steps = 'driver', self._count_in
        self.mishap = ''
        self._due, self._stretch = False, guide.stretch

    def restart(self) -> None:
        """Have the plant put back before its next step."""
        self._due = True

    def take_restart(self) -> tuple[bool, int | None]:
        """Return whether to put the plant back now, and the stretch to replay, if a new one."""
        if not self._due or (self.hold == 'mishap' and self._steps):
            return False, None
        stretch, self._stretch = self._stretch, None
        self._due = False
        self._wait('count')
        return True, stretch

    def ask(self, step: str, *, has_assist: bool) -> str:
        """Pass a request on to the guided run. Return '' or the reason for refusing it."""
        refusal = self.guide.ask(step, has_assist=has_assist)
        if not refusal:
            self._due, self._stretch = True, self.guide.stretch
        return refusal

    def admits(self, *, driver: bool) -> bool:
        """Return whether the guard is to step. In a guided run, nobody takes over from a person."""
        stage = self.guide.stage.name
        if self.hold == 'mishap':
            self._steps = max(self._steps - 1, 0)
        elif stage in (DECISION, RESULT):
            self._wait('guide')
        elif stage and not driver:
            self._wait('driver')
        else:
            return not self._due
        return False

    def proceeds(self, reason: str) -> bool:
        """Return whether time goes on. A `reason` says what it must wait for."""
        if reason:
            self._wait(reason)
        elif self._steps:
            self.hold, self._steps = 'count', self._steps - 1
        else:
            self.hold = self.mishap = ''
        return not self.hold

    def advanced(
        self, stamp: float, t: float, x: Sequence[float], *, has_assist: bool, stopping: bool
    ) -> None:
        """Take the step from the sample at `stamp` to the true state `x` at time `t`."""
        self.mishap = self._scene.mishap(x, stopping=stopping) if self._scene else ''
        before = self.guide.stage
        self.guide.advance(stamp, t, has_assist=has_assist, mishap=bool(self.mishap))
        if self.guide.stage is not before:
            self._due, self._stretch = True, self.guide.stretch
        if self.mishap:
            self._due, self.hold, self._steps = True, 'mishap', self._shown

    def _wait(self, reason: str) -> None:
        self.hold, self._steps = reason, self._count_in
