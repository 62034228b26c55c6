"""The most acceleration that keeps the distance and the top speed. Nothing learned enters it.

It starts from the `Prediction` of when a new command begins to act. The ceiling is the largest a
such that, after holding a for `HORIZON` and the time to confirm a reading, and then braking in
full, the gap to a leader that brakes in full from now on never falls below `least_gap`.
"""

import math

from slqr_ros.settings.sharing import EnvelopeSettings
from slqr_ros.sharing.confirmation import confirming_time
from slqr_ros.sharing.motion import Drivetrain, Sight
from slqr_ros.sharing.prediction import Prediction

HORIZON = 0.25
"""Seconds. It makes the ceiling come down smoothly, instead of from free to full braking."""
RELEASE = 1.0
"""Seconds in which full braking is let off, and for which a reason stays. So noise cannot flap."""
_OVERSPEED_BRAKING = 0.25
"""The part of full braking that brings a vehicle back to its top speed."""

DISTANCE, TOP_SPEED = 'the envelope keeps the distance', 'the envelope holds the top speed'
TOO_CLOSE = 'the leader is too close, and full braking may not be enough'


class Envelope:
    """Call `ceiling` and then `applied` once a step. Forward is positive."""

    def __init__(
        self,
        settings: EnvelopeSettings,
        drive: Drivetrain,
        prediction: Prediction,
        period: float,
        confirm: float,
    ) -> None:
        """A reading may take `confirm` seconds to be believed, and the ceiling holds meanwhile."""
        self._settings, self._drive, self._prediction = settings, drive, prediction
        self._least_horizon, self._confirm = max(HORIZON, 2 * period), confirm
        self._horizon = self._least_horizon + confirm
        self._braking = min(settings.braking, drive.hardest)
        self._hardest = drive.hardest if math.isfinite(drive.hardest) else settings.braking
        self._ceiling, self._cause, self._acting = math.inf, '', False
        self._reasons: dict[str, float] = {}
        self._in_full = 0.0

    @property
    def reason(self) -> str:
        """What it has lately acted for, or ''."""
        return '; '.join(self._reasons)

    @property
    def alert(self) -> str:
        """Says so if it has lately braked in full, which may not be enough."""
        return TOO_CLOSE if self._in_full > 0 else ''

    def blindness(self, sight: Sight) -> str:
        """Return why it cannot work, or ''."""
        for name in ('speed', 'gap', 'lead_speed') if self._settings.gap else ('speed',):
            if not math.isfinite(getattr(sight, name)):
                return sight.why or f'envelope.{name} is not finite'
        return ''

    def ceiling(self, sight: Sight, dt: float, *, held: bool, reversing: bool) -> float:
        """Return the most acceleration that is allowed.

        A vehicle that is `held` at a standstill needs no more braking, which might reverse it. One
        that is `reversing` may always be slowed.
        """
        seen = self._prediction
        speed, travel, later = max(seen.speed, 0.0), seen.travel, max(seen.later, 0.0)
        if self.blindness(sight) or (held and later < self._drive.crawl):
            self._ceiling = math.inf
            return self._ceiling
        if sight.doubted:
            return self._ceiling
        self._horizon = self._least_horizon + confirming_time(self._confirm, sight)
        top = (self._settings.speed_max - later) / self._horizon
        top = max(top, -_OVERSPEED_BRAKING * self._braking)
        behind = self._behind(sight, speed, travel, later) if self._settings.gap else math.inf
        ceiling = max(min(top, behind), -self._hardest)
        if reversing and seen.later < 0:
            ceiling = max(ceiling, -seen.later / self._horizon)
        eased = max(self._ceiling + self._braking * dt / RELEASE, -later / self._horizon)
        if self._acting and eased < ceiling:
            self._ceiling = eased
        else:
            self._ceiling, self._cause = ceiling, TOP_SPEED if top < behind else DISTANCE
        return self._ceiling

    def applied(self, acceleration: float, dt: float, *, cut: bool) -> None:
        """Note what was commanded, and whether the ceiling had cut it."""
        self._acting = cut
        self._reasons = {why: left - dt for why, left in self._reasons.items() if left > dt}
        if cut:
            self._reasons[self._cause] = RELEASE
        in_full = cut and acceleration <= -self._hardest
        self._in_full = RELEASE if in_full else self._in_full - dt

    def _behind(self, sight: Sight, speed: float, travel: float, later: float) -> float:
        settings, lead, lead_braking = self._settings, sight.lead_speed, self._settings.lead_braking
        halting = abs(lead) / lead_braking
        elapsed = min(settings.reaction, halting)
        lead_later = lead * (1 - elapsed / halting) if halting else 0.0
        halting -= elapsed
        gap = sight.gap + (lead + lead_later) / 2 * elapsed - travel
        closing = speed - lead if sight.gap > 0 else speed
        if gap < settings.least_gap / 2 and closing > self._drive.crawl:
            return -math.inf  # Too late to count on the braking that is still pending.
        # A vehicle that is inside the least gap may move, so long as it gets no closer.
        room = gap - min(settings.least_gap, sight.gap)
        most, _ = self._most(room + lead_later * halting / 2, later, self._braking)
        if self._braking > lead_braking:  # We may be closest while both still move.
            relative, matched = self._most(room, later - lead_later, self._braking - lead_braking)
            if matched < halting:
                most = min(most, relative - lead_braking)
        if later <= self._drive.crawl:
            most = max(most, -later / self._horizon)
        return most if sight.gap > 0 else min(most, -later / self._horizon)

    def _most(self, room: float, speed: float, braking: float) -> tuple[float, float]:
        """Return the most acceleration that still ends at rest within `room`, and when it does."""
        horizon = self._horizon
        spare = (max(room, 0.0) if speed <= 0 else room) - speed * horizon / 2
        if spare >= 0:
            half = braking * horizon / 2
            peak = math.sqrt(half * half + 2 * braking * spare) - half
            return (peak - speed) / horizon, horizon + peak / braking
        return (-speed * speed / (2 * room), 2 * room / speed) if room > 0 else (-math.inf, 0.0)
