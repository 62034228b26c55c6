"""Numbers inside ROS messages, by name. Serves rclpy's messages and rosbags' alike."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from slqr_ros.core.errors import InputError, did_you_mean

Step = tuple[str, int | str | None]
"""A field, and the index or joint name in its brackets."""

_STEP = re.compile(r'([A-Za-z_]\w*)(?:\[\s*([^\[\]]*[^\[\]\s])\s*\])?(?:\.(?!$)|$)')
NAME_LISTS = ('name', 'joint_names', 'names')
"""The fields that name the elements of the arrays beside them."""
RANGE_LIMITS = {'range': ('min_range', 'max_range'), 'ranges': ('range_min', 'range_max')}
"""The readings of Range and LaserScan, and the fields that bound them."""


def split_name(name: str) -> tuple[str, str]:
    """Return ('/odom', 'twist.twist.linear.x') for '/odom.twist.twist.linear.x'."""
    topic, _, path = name.strip().partition('.')
    if not topic or not path:
        raise InputError(
            f'{name} must be a topic and a field, such as `/odom.pose.pose.position.x`'
        )
    parse_path(path)
    return topic, path


def parse_path(path: str) -> tuple[Step, ...]:
    """Return (('points', 0), ('x', None)) for 'points[0].x'. A joint's name stays text."""
    steps: list[Step] = []
    position = 0
    while position < len(path) or not steps:
        match = _STEP.match(path, position)
        if match is None:
            raise InputError(f'{path!r:.80} is no field path, such as linear.x or position[0]')
        field, key = match.groups()
        if key is not None:
            key = int(key) if re.fullmatch(r'-?[0-9]{1,9}', key) else key.strip('\'"')
        steps.append((field, key))
        position = match.end()
    return tuple(steps)


def getter(path: str) -> Callable[[Any], float]:
    """Return a function that takes the number at `path` from a message.

    It gives NaN for an index beyond the array, a joint that this message does not list, and a
    range that reports no target. It raises InputError if the type has no such number.
    """
    steps = parse_path(path)
    limits = RANGE_LIMITS.get(steps[-1][0])

    def get(message: Any) -> float:
        owner = value = message
        for field, key in steps:
            owner = value
            try:
                value = getattr(owner, field)
            except AttributeError:
                raise _no_field(owner, field, path) from None
            if key is not None:
                value = _element(owner, value, field, key)
                if value is None:
                    return math.nan
        number = _number(value, path)
        if limits and all(hasattr(owner, name) for name in limits):
            low, high = (getattr(owner, name) for name in limits)
            return number if has_target(number, low, high) else math.nan
        return number

    return get


def has_target(reading: Any, low: Any, high: Any) -> Any:
    """Return whether range readings are distances. Limits that are both 0 were never set."""
    unset = (low == 0) & (high == 0)
    return (abs(reading) < math.inf) & ((low <= reading) & (reading < high) | unset & (reading > 0))


def field_names(message: Any) -> tuple[str, ...]:
    """Return the names of a message's fields. Anything else has none."""
    if hasattr(message, 'get_fields_and_field_types'):
        return tuple(message.get_fields_and_field_types())
    names: Iterable[str] = getattr(message, '__dataclass_fields__', ())
    return tuple(name for name in names if not name.startswith('_'))


def _no_field(owner: Any, field: str, path: str) -> InputError:
    known = field_names(owner)
    hint = did_you_mean(field, known) or (f'; there are {", ".join(known)}' if known else '')
    return InputError(f'there is no field {field} in {path}{hint}')


def _element(owner: Any, items: Any, field: str, key: int | str) -> Any:
    if isinstance(items, str) or not hasattr(items, '__len__'):
        raise InputError(f'{field} is not an array, so it takes no [{key}]')
    if isinstance(key, str):
        names = next((getattr(owner, name) for name in NAME_LISTS if hasattr(owner, name)), '')
        if isinstance(names, str):
            raise InputError(f'{field}[{key}] needs a number, because the message lists no names')
        if key not in names:
            return None
        key = list(names).index(key)
    return items[key] if -len(items) <= key < len(items) else None


def _number(value: Any, path: str) -> float:
    if isinstance(value, bytes) and len(value) == 1:
        return float(value[0])
    if isinstance(value, str):
        raise InputError(f'{path} is text, not a number')
    if hasattr(value, '__len__'):
        raise InputError(f'{path} is an array: pick one element, such as {path}[0]')
    try:
        return float(value)
    except TypeError:
        if hasattr(value, 'nanosec'):
            return float(value.sec + 1e-9 * value.nanosec)
        inside = ', '.join(field_names(value))
        raise InputError(f'{path} is not a number: pick one of its fields ({inside})') from None
