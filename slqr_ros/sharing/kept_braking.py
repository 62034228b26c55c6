"""Rule 2: no fault lessens braking in force, until the person acts or the vehicle stands."""

import math

from slqr_ros.settings.sharing import Limits, SharingSettings
from slqr_ros.sharing.readings import Vector

KEPT = 'the braking goes on after a fault, until the operator acts'


class KeptBraking:
    """The least braking of each input, as a size. The guard and the watchdog each have one."""

    def __init__(
        self, limits: Limits, sharing: SharingSettings, reverses: tuple[bool, ...]
    ) -> None:
        """`reverses` marks the inputs whose braking would drive a standing base backwards."""
        self._signs, self._rates, self._reverses = sharing.brake, limits.rate, reverses
        self._ordinary = [
            abs(stop) or firm for stop, firm in zip(sharing.stop, sharing.firm, strict=True)
        ]
        self._least = [0.0] * len(self._signs)

    def __bool__(self) -> bool:
        """Whether any braking is kept."""
        return any(self._least)

    @property
    def hard(self) -> bool:
        """Whether that is more than the stop. Less is ordinary driving, which others may end."""
        return any(least > most for least, most in zip(self._least, self._ordinary, strict=True))

    def keep(self, command: Vector) -> None:
        """Keep the braking in this command."""
        rows = zip(self._least, command, self._signs, strict=True)
        self._least = [max(least, u * sign) for least, u, sign in rows]

    def release(self) -> None:
        """Keep none."""
        self._least = [0.0] * len(self._signs)

    def ease(self, speed: float) -> None:
        """Let off a base that reverses in time to end at rest, or at once if `speed` is NaN.

        `speed` is what will be left when the commands so far have acted.
        """
        for i, reverses in enumerate(self._reverses):
            if reverses:
                most = math.sqrt(self._rates[i] * speed) if speed > 0 else 0.0
                self._least[i] = min(self._least[i], most)

    def enforce(self, u_h: Vector, u_a: Vector) -> Vector:
        """Return u_a, changed so that the sum brakes no less than is kept."""
        rows = zip(u_h, u_a, self._least, self._signs, strict=True)
        return tuple(
            least * sign - human if least and (human + u) * sign < least else u
            for human, u, least, sign in rows
        )
