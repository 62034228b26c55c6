"""What the person's input says of them: whether they are there, insist, or answer an alert."""

from collections.abc import Sequence

from slqr_ros.settings.sharing import SharingSettings
from slqr_ros.sharing.modes import BRAKING, FIRM
from slqr_ros.sharing.readings import WILD, Reading, why_unusable

_MOVEMENT = 0.25
"""The part of `sharing.firm` by which an input must change to show that the person is at it."""


class Person:
    """Call `take` once a step."""

    def __init__(self, settings: SharingSettings) -> None:
        """Start with nobody."""
        self._brake, self._firm = settings.brake, settings.firm
        self.u_h = self._zero = self._before_alert = (0.0,) * len(settings.brake)
        self.absence = 'nothing received'
        self.override = ''
        """'' or how they insist: by braking, or with firm input."""
        self.moved = False
        """Whether their input has changed since an alert began."""
        self.answers = False
        """Whether that is enough to end hard braking. A pedal that merely stays down is not."""

    @property
    def idle(self) -> bool:
        """Whether their input is so small that their hands may be off."""
        return all(abs(u) < _MOVEMENT * firm for u, firm in zip(self.u_h, self._firm, strict=True))

    def take(self, u_h: Reading, *, alerted: bool) -> None:
        """Take their input. Their brake acts even if another of its values is not finite."""
        self.absence = why_unusable(u_h, len(self._zero))
        if self.absence and not isinstance(u_h, str) and len(u_h) == len(self._zero):
            u_h = [u if abs(u) < WILD else 0.0 for u in u_h]
            self.absence = '' if self._brakes(u_h) else self.absence
        self.u_h = self._zero if self.absence else tuple(map(float, u_h))
        firm = any(abs(u) >= firm for u, firm in zip(self.u_h, self._firm, strict=True))
        self.override = FIRM if firm else ''
        if self._brakes(self.u_h):
            self.override = BRAKING
        if not alerted:
            self._before_alert = self.u_h
        if not alerted or self.absence:
            self.moved = self.answers = False
            return
        rows = zip(self.u_h, self._before_alert, self._firm, strict=True)
        self.moved = any(abs(u - old) >= _MOVEMENT * firm for u, old, firm in rows)
        if self._brakes(self._before_alert):
            self.answers = self.moved or self.override != BRAKING
        else:
            self.answers = self.override == BRAKING or (self.moved and firm)

    def _brakes(self, u_h: Sequence[float]) -> bool:
        return any(u * sign > 0 for u, sign in zip(u_h, self._brake, strict=True))
