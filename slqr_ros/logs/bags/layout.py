"""Where the numbers lie in a serialized message.

Messages whose strings and arrays have the same lengths share one layout, so NumPy can take a field
from thousands of them at once.
"""

import struct
from collections.abc import Collection
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype

from slqr_ros.core.problem import Array
from slqr_ros.logs.bags.message_types import MessageType
from slqr_ros.signals.fields import ELEMENT_NAMES, NAME_LISTS, RANGE_LIMITS, has_target

_CODES = {'bool': 'u1', 'byte': 'i1', 'char': 'u1'}
_Path = tuple[tuple[str, int | None], ...]


class MessageLayout:
    """The layout of one message, which must be valid."""

    def __init__(self, kind: MessageType, data: bytes, texts: Collection[str] = ()) -> None:
        """Walk the message. Its names belong to the layout, and so do the fields in `texts`."""
        self._texts = {*NAME_LISTS, *ELEMENT_NAMES, *texts}
        self._kind, self._data = kind, data
        self._order: Literal['<', '>'] = '<' if kind.ros1 or data[1] else '>'
        self._origin = self._position = 0 if kind.ros1 else 4
        self._numbers: dict[tuple[_Path, str], tuple[int, np.dtype[Any]]] = {}
        self.marks = [] if kind.ros1 else [0, 1]
        """The offsets of the bytes in which another message must agree to have this layout."""
        self._message(kind.name, ())

    def take(self, block: NDArray[np.uint8], path: _Path) -> Array:
        """Return the number at a valid path, from messages of this layout, one to a row."""
        owner, (field, index) = path[:-1], path[-1]
        if (owner, field) not in self._numbers:
            sec, nanosec = (self._column(block, path, name) for name in ('sec', 'nanosec'))
            return sec + 1e-9 * nanosec
        values = self._column(block, owner, field, index or 0)
        limits = RANGE_LIMITS.get(field)
        if limits and all((owner, name) in self._numbers for name in limits):
            low, high = (self._column(block, owner, name) for name in limits)
            values[~has_target(values, low, high)] = np.nan
        return values

    def _column(self, block: NDArray[np.uint8], owner: _Path, field: str, index: int = 0) -> Array:
        offset, dtype = self._numbers[owner, field]
        start = offset + index * dtype.itemsize
        with np.errstate(invalid='ignore'):
            return block[:, start : start + dtype.itemsize].copy().view(dtype)[:, 0].astype(float)

    def _message(self, name: str, path: _Path) -> None:
        for field, node, details in self._kind.fields(name):
            self._field(path, field, node, details)

    def _field(self, path: _Path, field: str, node: Nodetype, details: Any) -> None:
        keys: Any = [None]
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            keys = range(details[1] if node == Nodetype.ARRAY else self._length())
            node, details = details[0]
        if node == Nodetype.NAME:
            for key in keys:
                self._message(details, (*path, (field, key)))
        elif details[0] == 'string':
            for _ in keys:
                self._text(matters=field in self._texts)
        elif keys and not (self._kind.ros1 and field == 'structure_needs_at_least_one_member'):
            dtype = np.dtype(_CODES.get(details[0], details[0])).newbyteorder(self._order)
            self._align(dtype.itemsize)
            self._numbers[path, field] = self._position, dtype
            self._position += len(keys) * dtype.itemsize

    def _text(self, *, matters: bool) -> None:
        length = self._length()
        start, self._position = self._position, self._position + length
        if matters:
            self.marks += range(start, self._position)

    def _length(self) -> int:
        self._align(4)
        (length,) = struct.unpack_from(self._order + 'I', self._data, self._position)
        self.marks += range(self._position, self._position + 4)
        self._position += 4
        return int(length)

    def _align(self, size: int) -> None:
        if not self._kind.ros1:
            self._position += -(self._position - self._origin) % size
