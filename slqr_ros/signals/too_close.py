"""A range that reports something nearer than it can measure, which is not the same as no target."""

import math
from collections.abc import Callable
from typing import Any

from slqr_ros.signals import fields


def too_close(path: str) -> Callable[[Any], bool] | None:
    """Return a test of a message for that, or None if `path` names no Range or LaserScan reading.

    REP 117 writes it as -Inf. Older drivers give a reading below the minimum, but 0 for no echo.
    """
    steps = fields.parse_path(path)
    if steps[-1][0] not in fields.RANGE_LIMITS:
        return None
    minimum = fields.RANGE_LIMITS[steps[-1][0]][0]

    def test(message: Any) -> bool:
        trail = fields.follow(message, steps)
        if not trail or not hasattr(trail[-1][0], minimum):
            return False
        owner, _, reading = trail[-1]
        return bool(reading == -math.inf or 0 < reading < getattr(owner, minimum))

    return test
