"""Makes takeover pleasant to sit in, where the situation allows. The envelope comes after it.

The need is the steady braking that ends at the leader's speed well short of the least gap, if
the leader goes on as it does. The envelope allows for the worst that it could do instead.
"""

import math

from slqr_ros.settings.sharing import EnvelopeSettings
from slqr_ros.sharing.motion import Drivetrain
from slqr_ros.sharing.prediction import Prediction
from slqr_ros.sharing.readings import clip

_ONSET = 0.5
"""The part of the comfortable braking at which a need is met in full. It begins at half of that."""
_SPARE_REACTIONS = 2.0
"""Reaction times of headway that it leaves, so that the envelope need not step in at the end."""
_GAP = 2.0
"""Least gaps at which it aims to end, for the same reason."""
_NOISE = 0.15
"""The part by which the need may exceed the braking without any hurry."""
_LEAST_ROOM_M = 0.001
_LETTING_OFF = 0.75
"""The part of the comfortable jerk with which the braking ends as the vehicle comes to rest."""


class Comfort:
    """Shapes an acceleration. Forward is positive."""

    def __init__(
        self, settings: EnvelopeSettings, drive: Drivetrain, prediction: Prediction
    ) -> None:
        """Without `envelope.lead_speed` no need can be told, so braking is left as it is asked."""
        self._settings, self._drive, self._prediction = settings, drive, prediction

    def shape(self, wish: float, last: float, dt: float, *, stopping: bool) -> float:
        """Return the command that follows `last`. A stop eases off at rest by itself."""
        settings, later = self._settings, self._prediction.later
        jerk, comfortable = settings.comfort_jerk, settings.comfort_braking
        step = jerk * dt if dt else 0.0
        headroom = settings.speed_max - later
        most = math.sqrt(jerk * headroom / 2) if headroom > 0 else math.inf
        command = min(wish, settings.comfort_acceleration, most)
        if settings.lead_speed and math.isfinite(self._prediction.gap + later):
            need, enough = self._need(0.0), self._enough()
            early, need = max(self._early(need), -enough), min(need, enough)
            command = min(max(command, -max(comfortable, need)), early)
            if not self._has_time(need, last):
                last = min(last, -need)
            command = max(command, last - step)
        elif stopping or wish >= 0:
            command = max(command, last - step)
        command = min(command, max(last + step, -comfortable))
        if self._drive.still and later >= 0:  # Let off in time to end at rest.
            lightest = -self._let_off_within(later)
            moving = self._prediction.speed > self._drive.still and not stopping
            command = max(command, lightest if moving else min(lightest, wish))
        return command

    def _let_off_within(self, speed: float) -> float:
        """Return the hardest braking that takes off no more than `speed` while it is let off."""
        return (
            math.sqrt(2 * _LETTING_OFF * self._settings.comfort_jerk * speed) if speed > 0 else 0.0
        )

    def _enough(self) -> float:
        """Return the braking beyond which it would end up slower than the leader, or the limit."""
        seen = self._prediction
        lead = max(seen.lead_speed - seen.lead_braking * self._settings.reaction, 0.0)
        keeping_pace = seen.lead_braking if lead > self._drive.crawl else 0.0
        return min(keeping_pace + self._let_off_within(seen.later - lead), self._drive.hardest)

    def _early(self, need: float) -> float:
        """Return the most acceleration: any for a small need, and minus the need from the onset."""
        settings = self._settings
        onset = _ONSET * min(settings.comfort_braking, settings.braking, self._drive.hardest)
        if need < onset / 2:
            return math.inf
        free = min(settings.comfort_acceleration, onset)
        return -need + (free + need) * clip(2 - 2 * need / onset, 0.0, 1.0)

    def _has_time(self, need: float, last: float) -> bool:
        """Return whether the need stays comfortable while the braking builds up to it."""
        missing, settings = need + last, self._settings
        if need < _ONSET * settings.comfort_braking or missing <= _NOISE * need:
            return True
        return (
            self._need(missing**2 / (2 * need * settings.comfort_jerk)) <= settings.comfort_braking
        )

    def _need(self, delay: float) -> float:
        """Return the need of braking that begins `delay` seconds after the next command acts."""
        settings, seen = self._settings, self._prediction
        speed, lead, lead_braking = max(seen.later, 0.0), seen.lead_speed, seen.lead_braking
        lead = lead if abs(lead) > self._drive.crawl else 0.0
        seconds = settings.reaction + delay
        if lead > 0 and lead_braking * seconds >= lead:
            lead_travel, lead = lead**2 / (2 * lead_braking), 0.0
        elif lead > 0:
            lead_travel = (lead - lead_braking * seconds / 2) * seconds
            lead -= lead_braking * seconds
        else:
            lead_travel, lead = lead * seconds, 0.0
        room = seen.gap + lead_travel - seen.travel - speed * delay - _GAP * settings.least_gap
        spare = _SPARE_REACTIONS * settings.reaction * lead
        room, closing = max(room - spare, room / 2, _LEAST_ROOM_M), speed - lead
        if closing > 0 and 2 * room * lead_braking < closing * lead:  # Closest while both move.
            return lead_braking + closing**2 / (2 * room)
        if lead and not lead_braking:
            return 0.0
        room += lead**2 / (2 * lead_braking) if lead else 0.0
        steady = min(speed**2 / (2 * room), self._drive.hardest)
        letting_off = steady**3 / (24 * (_LETTING_OFF * settings.comfort_jerk) ** 2)
        return speed**2 / (2 * max(room - letting_off, room / 2))
