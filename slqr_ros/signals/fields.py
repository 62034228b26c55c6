"""Numbers inside ROS messages, by name. Serves rclpy's messages and rosbags' alike."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.signals.formula import same_text, split_text

Step = tuple[str, int | str | None]
"""A field, and the index or the name of a joint or frame in its brackets."""

_STEP = re.compile(r'([A-Za-z_]\w*)(?:\[\s*([^\[\]]*[^\[\]\s])\s*\])?(?:\.(?!$)|$)')
NAME_LISTS = ('name', 'joint_names', 'names')
"""The fields that name the elements of the arrays beside them."""
ELEMENT_NAMES = ('child_frame_id', 'name', 'key')
"""The fields by which an element of an array names itself."""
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
    path = split_text(path)[0]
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

    It gives NaN for an index beyond the array, a joint or frame that this message does not list,
    and a range that reports no target. It raises InputError if the type has no such number.
    """
    steps, (path, text) = parse_path(path), split_text(path)
    limits = RANGE_LIMITS.get(steps[-1][0])

    def get(message: Any) -> float:
        trail = follow(message, steps)
        if trail is None:
            return math.nan
        owner, _, value = trail[-1]
        if text is not None:
            if not isinstance(value, str):
                raise InputError(f'{path} is not text, so it cannot be compared with text')
            return float(same_text(value, text))
        number = _number(value, path)
        if limits and all(hasattr(owner, name) for name in limits):
            low, high = (getattr(owner, name) for name in limits)
            return number if has_target(number, low, high) else math.nan
        return number

    return get


def follow(message: Any, steps: tuple[Step, ...]) -> list[tuple[Any, int | None, Any]] | None:
    """Return each step's owner, index and value, or None if the message lacks an element."""
    trail, value = [], message
    for field, key in steps:
        owner, index = value, None
        try:
            value = getattr(owner, field)
        except AttributeError:
            raise _no_field(owner, field, join_path(steps)) from None
        if key is not None:
            index = _index(owner, value, field, key)
            if index is None:
                return None
            value = value[index]
        trail.append((owner, index, value))
    return trail


def join_path(steps: Iterable[Step]) -> str:
    """Return the text that `parse_path` takes apart."""

    def brackets(key: int | str | None) -> str:
        like_index = isinstance(key, str) and key.lstrip('-').isdigit()
        return '' if key is None else f"['{key}']" if like_index else f'[{key}]'

    return '.'.join(field + brackets(key) for field, key in steps)


def named_part(path: str) -> str:
    """Return `path` up to its last joint or frame name, or '' if it has none.

    Several nodes may share a topic, so a message that lacks this part says nothing about it.
    """
    steps = parse_path(path)
    named = [i + 1 for i, (_, key) in enumerate(steps) if isinstance(key, str)]
    return join_path(steps[: max(named, default=0)])


def element_names(owner: Any, items: Any) -> list[str] | None:
    """Return the names of the elements of `owner`'s array `items`, or None if they have none."""
    for field in NAME_LISTS:
        if isinstance(names := getattr(owner, field, None), list | tuple):
            return list(names)
    for field in ELEMENT_NAMES:
        if all(isinstance(getattr(item, field, None), str) for item in items):
            return [getattr(item, field) for item in items]
    return None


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


def _index(owner: Any, items: Any, field: str, key: int | str) -> int | None:
    if isinstance(items, str) or not hasattr(items, '__len__'):
        raise InputError(f'{field} is not an array, so it takes no [{key}]')
    if isinstance(key, str):
        names = element_names(owner, items)
        if names is None:
            raise InputError(f'{field}[{key}] needs a number, because the message lists no names')
        if key not in names:  # ROS 1 frames often start with a slash.
            names, key = [name.lstrip('/') for name in names], key.lstrip('/')
        if key not in names:
            return None
        key = names.index(key)
    return key % len(items) if -len(items) <= key < len(items) else None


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
