"""A range that reports something nearer than it can measure, which is not the same as no target."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from slqr_ros.signals import fields


def too_close(path: str) -> Callable[[Any], bool] | None:
    """Return a test of a message for that, or None if `path` names no Range or LaserScan reading.

    REP 117 writes it as -Inf. Older drivers give a reading below the minimum, but 0 for no echo.
    """
    *owners, last = fields.parse_path(path)
    if last[0] not in fields.RANGE_LIMITS:
        return None
    minimum = fields.RANGE_LIMITS[last[0]][0]

    def test(message: Any) -> bool:
        try:
            owner = reduce(_inside, owners, message)
            reading, least = _inside(owner, last), getattr(owner, minimum)
        except (AttributeError, LookupError, TypeError):
            return False
        return bool(reading == -math.inf or 0 < reading < least)

    return test


def _inside(owner: Any, step: fields.Step) -> Any:
    field, index = step
    return getattr(owner, field) if index is None else getattr(owner, field)[index]
