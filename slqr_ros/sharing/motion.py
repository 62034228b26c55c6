"""What the guard knows of the motion along the road, and which input changes it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from slqr_ros.settings.sharing import EnvelopeSettings, Limits, SharingSettings, VehicleSettings

_STILL_PART = 0.05
"""A slow robot stands below this part of its top speed, whatever the setting says."""
_CRAWL = 4
"""A speed of this many standstills is no longer the sensor's noise."""


class Sight(NamedTuple):
    """The envelope's formulas at one step. NaN is not known, and an infinite gap is no target."""

    speed: float = math.nan
    gap: float = math.nan
    lead_speed: float = math.nan
    why: str = ''
    """Why a value is not known, if the source can tell."""
    commanded: float = math.nan
    """The forward speed that a base which takes one was last sent."""
    sensor_period: float = 0.0
    """Seconds between the samples of the slowest sensor, if the source can tell."""
    silent: bool = False
    """Whether a sensor has timed out or frozen, which is more than a blink."""
    doubted: bool = False
    """Whether these are the last believed values, in place of some that await confirmation."""
    jumped: bool = False
    """Whether they have just been confirmed, and do not continue the earlier ones."""

    @property
    def no_target(self) -> bool:
        """Whether the sensors work, and see no leader."""
        return self.gap == math.inf and math.isfinite(self.speed)


BLIND = Sight()


@dataclass(frozen=True)
class Drivetrain:
    """The input that accelerates and brakes."""

    index: int
    forward: int
    """The sign of that input which accelerates."""
    hardest: float
    """The most braking that the limits allow."""
    still: float
    """A lower speed is a standstill."""

    @classmethod
    def of(
        cls,
        limits: Limits,
        sharing: SharingSettings,
        envelope: EnvelopeSettings,
        vehicle: VehicleSettings | None = None,
    ) -> 'Drivetrain':
        """It is the first input that brakes, or else the first integrated one, or the first."""
        integrate = vehicle.integrate if vehicle else ()
        marked = (i for flags in (sharing.brake, integrate) for i, flag in enumerate(flags) if flag)
        i = next(marked, 0)
        forward, top = -1 if sharing.brake[i] > 0 else 1, envelope.speed_max
        if vehicle and integrate[i]:
            top = min(top, vehicle.speed_max[i] - vehicle.speed_min[i])
        hardest = -limits.min[i] if forward > 0 else limits.max[i]
        return cls(i, forward, hardest, min(envelope.standstill, _STILL_PART * top))

    @property
    def crawl(self) -> float:
        """Above this speed the vehicle is plainly under way."""
        return _CRAWL * self.still
