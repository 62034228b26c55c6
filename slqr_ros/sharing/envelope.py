"""The most acceleration that keeps the distance and the top speed. Nothing learned enters it.

The commands of the last `reaction` seconds have yet to act, so they are played forward first. The
ceiling is then the largest a such that, after holding a for `HORIZON` and then braking in full,
the gap to a leader that brakes in full from now on never falls below `least_gap`.
"""

import math
from collections import deque

from slqr_ros.sharing.motion import Drive, Sight
from slqr_ros.sharing.settings import EnvelopeSettings

HORIZON = 0.25
"""Seconds. It makes the ceiling come down smoothly, instead of from free to full braking."""
RELEASE = 1.0
"""Seconds in which full braking is let off, and for which a reason stays. So noise cannot flap."""
_OVERSPEED_BRAKING = 0.25
"""The part of full braking that brings a vehicle back to its top speed."""

DISTANCE, TOP_SPEED = 'the envelope keeps the distance', 'the envelope holds the top speed'


class Envelope:
    """Call `ceiling` and then `applied` once a step. Forward is positive."""

    def __init__(self, settings: EnvelopeSettings, drive: Drive, period: float) -> None:
        """Start as if the vehicle had been holding its speed."""
        self._settings, self._drive, self._horizon = settings, drive, max(HORIZON, 2 * period)
        self._braking = min(settings.braking, drive.hardest)
        self._hardest = drive.hardest if math.isfinite(drive.hardest) else settings.braking
        self._pending = deque([(0.0, settings.reaction)])
        self._pending_time = settings.reaction
        self._ceiling, self._cause, self._acting = math.inf, '', False
        self._reasons: dict[str, float] = {}

    @property
    def reason(self) -> str:
        """What it has lately acted for, or ''."""
        return '; '.join(self._reasons)

    def blindness(self, sight: Sight) -> str:
        """Return why it cannot work, or ''."""
        for name in ('speed', 'gap', 'lead_speed') if self._settings.gap else ('speed',):
            if not math.isfinite(getattr(sight, name)):
                return sight.why or f'envelope.{name} is not finite'
        return ''

    def ceiling(self, sight: Sight, dt: float, *, held: bool) -> float:
        """Return the most acceleration that is allowed. Once blind, it goes on as it was.

        A vehicle that is `held` at a standstill needs no more braking, which might reverse it.
        """
        speed = max(0.0, sight.speed, sight.commanded)  # max passes over a NaN that is not first.
        travel, later = self._play_forward(speed)
        if held and later < self._drive.crawl:
            return math.inf
        if self.blindness(sight):
            return self._ceiling if self._acting else math.inf
        top = (self._settings.speed_max - later) / self._horizon
        top = max(top, -_OVERSPEED_BRAKING * self._braking)
        behind = self._behind(sight, speed, travel, later) if self._settings.gap else math.inf
        ceiling = max(min(top, behind), -self._hardest)
        eased = max(self._ceiling + self._braking * dt / RELEASE, -later / self._horizon)
        if self._acting and eased < ceiling:
            self._ceiling = eased
        else:
            self._ceiling, self._cause = ceiling, TOP_SPEED if top < behind else DISTANCE
        return self._ceiling

    def applied(self, acceleration: float, dt: float, *, cut: bool) -> None:
        """Note what was commanded, and whether the ceiling had cut it."""
        pending, reaction = self._pending, self._settings.reaction
        pending.append((acceleration, dt))
        self._pending_time += dt
        while pending and self._pending_time > reaction:
            oldest, seconds = pending.popleft()
            self._pending_time -= seconds
            if self._pending_time < reaction:
                pending.appendleft((oldest, reaction - self._pending_time))
                self._pending_time = reaction
        self._acting = cut
        self._reasons = {why: left - dt for why, left in self._reasons.items() if left > dt}
        if cut:
            self._reasons[self._cause] = RELEASE

    def _play_forward(self, speed: float) -> tuple[float, float]:
        """Return the distance covered and the speed reached when a new command begins to act."""
        travel = 0.0
        for acceleration, seconds in self._pending:
            after = speed + acceleration * seconds
            if after < 0:
                after, seconds = 0.0, -speed / acceleration
            travel, speed = travel + (speed + after) / 2 * seconds, after
        return travel, speed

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
