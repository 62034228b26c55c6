"""Rule 3: a reading that physics rules out, or a blink, changes nothing until it is confirmed.

A reading continues the believed one if the same values are known, and none has moved further than
the vehicles and the noise could have moved it. Any other reading is a candidate. The last believed
reading stands in for it until it has lasted for `sharing.confirm` seconds.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from slqr_ros.settings.sharing import EnvelopeSettings
from slqr_ros.sharing.motion import BLIND, Drivetrain, Sight
from slqr_ros.sharing.readings import Reading, why_unusable

CONTRADICTORY = 'its readings contradict each other'

_NOISE_MARGIN = 6.0
"""Mean absolute changes that noise may add. For Gaussian noise that is 4.8 standard deviations."""
_NOISE_SAMPLES = 50
_ACCELERATION_MARGIN = 2.0
"""Times the hardest braking, beyond which no speed changes."""
_SENSOR_PERIODS = 1.25
"""The least wait, so that the one sample of a slow sensor cannot confirm itself."""
_ROUNDING_S = 1e-6


def confirming_time(setting: float, sight: Sight) -> float:
    """Return the seconds for which a candidate must last, given `sharing.confirm`."""
    return max(setting, _SENSOR_PERIODS * sight.sensor_period) if setting else 0.0


class Belief(NamedTuple):
    """What to act on."""

    x: Reading
    sight: Sight


@dataclass
class _Track:
    """A run of readings, each of which continues the one before."""

    x: Reading
    sight: Sight
    usable: bool
    age: float = 0.0
    """Seconds since its newest reading."""
    lasted: float = 0.0


class Confirmation:
    """Call `take` once a step, before the state goes to the controller."""

    def __init__(
        self, states: int, seconds: float, envelope: EnvelopeSettings, drive: Drivetrain
    ) -> None:
        """The first reading is believed, since there is nothing to compare it with."""
        self._states, self._seconds = states, seconds
        lead = envelope.lead_braking if math.isfinite(envelope.lead_braking) else 0.0
        self._acceleration = _ACCELERATION_MARGIN * max(drive.hardest, lead)
        self._resolution = (drive.crawl, envelope.least_gap / 4, drive.crawl)
        self._noise, self._changes = [0.0] * 3, [0] * 3
        self._believed: _Track | None = None
        self._candidate: _Track | None = None

    def take(self, x: Reading, sight: Sight, dt: float) -> Belief:
        """Return this reading, or the last believed one with `sight.doubted` set."""
        new, believed = _Track(x, sight, not why_unusable(x, self._states)), self._believed
        nothing_to_check = new.usable and sight is BLIND and believed and believed.sight is BLIND
        if believed is None or nothing_to_check or not self._seconds:
            self._believed, self._candidate = new, None
            return Belief(x, sight)
        wait = confirming_time(self._seconds, sight)
        believed.age = min(believed.age + dt, 3 * wait + dt)
        if self._candidate:
            self._candidate.age += dt
        if self._continues(believed, new):
            self._learn_noise(believed.sight, sight)
            self._believed = new
            self._weaken_candidate(dt)
            return Belief(x, sight)
        if self._candidate and self._continues(self._candidate, new):
            new.lasted = self._candidate.lasted + dt
        gone_silent = sight.silent and not believed.sight.silent  # Its timeout has confirmed that.
        if gone_silent or new.lasted > wait - _ROUNDING_S:
            self._believed, self._candidate = new, None
            return Belief(x, sight._replace(jumped=True))
        self._candidate = new
        return self._stand_in(believed, sight, wait)

    def _stand_in(self, believed: _Track, sight: Sight, wait: float) -> Belief:
        speed = believed.sight.speed
        if abs(sight.speed - speed) <= self._reach(believed, sight)[0]:
            speed = sight.speed
        if believed.age > 3 * wait and believed.usable:
            believed.x, believed.usable = CONTRADICTORY, False
            believed.sight = Sight(why=CONTRADICTORY)
        believed.sight = believed.sight._replace(speed=speed, commanded=sight.commanded)
        return Belief(believed.x, believed.sight._replace(doubted=True))

    def _weaken_candidate(self, dt: float) -> None:
        """A target that the sensor sees only every other time is confirmed too, if later."""
        if candidate := self._candidate:
            candidate.lasted -= dt / 2
            if not math.isfinite(candidate.sight.gap) or candidate.lasted < -dt:
                self._candidate = None

    def _continues(self, track: _Track, new: _Track) -> bool:
        if track.usable and not new.usable:
            return False
        values = zip(track.sight[:3], new.sight[:3], self._reach(track, new.sight), strict=True)
        return all(
            abs(now - old) <= reach if math.isfinite(old) else not math.isfinite(now)
            for old, now, reach in values
        )

    def _reach(self, track: _Track, sight: Sight) -> list[float]:
        """Return how far the speed, the gap and the leader's speed may have moved from `track`."""
        seconds, (speed, _, lead) = track.age + sight.sensor_period, track.sight[:3]
        quickest = max(abs(speed), abs(lead), abs(speed - lead))
        rates = (self._acceleration, quickest if quickest >= 0 else math.inf, self._acceleration)
        return [
            (rate * seconds if seconds else 0.0) + resolution + _NOISE_MARGIN * noise
            for rate, resolution, noise in zip(rates, self._resolution, self._noise, strict=True)
        ]

    def _learn_noise(self, before: Sight, after: Sight) -> None:
        """Only believed changes count, so ghosts cannot open the gate. A held value is none."""
        for i, (old, new) in enumerate(zip(before[:3], after[:3], strict=True)):
            if 0 < (change := abs(new - old)) < math.inf:
                self._changes[i] = min(self._changes[i] + 1, _NOISE_SAMPLES)
                self._noise[i] += (change - self._noise[i]) / self._changes[i]
