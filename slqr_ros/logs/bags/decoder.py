"""Turning a topic's serialized messages into columns of numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slqr_ros.core.problem import Array
from slqr_ros.logs.bags.layout import MessageLayout
from slqr_ros.logs.bags.message_types import MessageType
from slqr_ros.signals import fields
from slqr_ros.signals.formula import split_text

_FEWEST = 8
"""Fewer messages than this are quicker to decode one by one."""
_LAYOUTS = 4
"""The most layouts that are tried among the messages of one size."""
_NAMES = 4


class Decoder:
    """Takes the same values from every message as `fields.getter` would."""

    def __init__(
        self, kind: MessageType, paths: Sequence[str], lengths: Mapping[str, int] | None = None
    ) -> None:
        """Prepare to take `paths`. An array in `lengths` with another length counts as absent."""
        self._kind = kind
        self._getters = [fields.getter(path) for path in paths]
        self._steps = [fields.parse_path(path) for path in paths]
        self._is_text = [split_text(path)[1] is not None for path in paths]
        self._texts = {s[-1][0] for s, text in zip(self._steps, self._is_text, strict=True) if text}
        self._lengths = lengths or {}
        self.indexed: dict[tuple[fields.Step, ...], dict[str, None]] = {
            steps[: i + 1]: {}
            for steps in self._steps
            for i, (_, key) in enumerate(steps)
            if isinstance(key, int)
        }
        """For each element that is picked by its index, some of the names that it had."""
        self.failures = 0
        """How many messages did not fit the type. Their rows are NaN."""
        self.odd_lengths: dict[str, int] = {}
        """For each array in `lengths`, a wrong length that it had."""

    def columns(self, data: list[bytes]) -> Array:
        """Return one row for each message, and one column for each path."""
        values = np.full((len(data), len(self._steps)), np.nan)
        sizes = np.fromiter(map(len, data), int, len(data))
        for size in set(sizes.tolist()):
            rows = np.flatnonzero(sizes == size)
            for _ in range(_LAYOUTS):
                if len(rows) >= _FEWEST:
                    rows = self._take_alike(data, rows, values)
            for row in rows.tolist():
                if (message := self._decode(data[row])) is not None:
                    values[row] = [get(message) for get in self._getters]
                    self._check_lengths(message, row, values)
        return values

    def _decode(self, data: bytes) -> Any:
        message = self._kind.decode(data)
        self.failures += message is None
        for steps, seen in self.indexed.items():
            if (
                message is not None
                and len(seen) < _NAMES
                and (trail := fields.follow(message, steps))
            ):
                owner, index, _ = trail[-1]
                names = fields.element_names(owner, getattr(owner, steps[-1][0])) or []
                seen |= dict.fromkeys(names[index:][:1])
        return message

    def _take_alike(self, data: list[bytes], rows: NDArray[Any], values: Array) -> NDArray[Any]:
        """Fill in the rows that are laid out like the first, and return the others."""
        if (message := self._decode(data[rows[0]])) is None:
            return rows[1:]
        first = [get(message) for get in self._getters]  # Refuses a path that the type lacks.
        layout = MessageLayout(self._kind, data[rows[0]], self._texts)
        block = np.frombuffer(b''.join([data[row] for row in rows.tolist()]), np.uint8)
        block = block.reshape(len(rows), -1)
        alike = (block[:, layout.marks] == block[0, layout.marks]).all(axis=1)
        block = block if alike.all() else block[alike]
        for column, steps in enumerate(self._steps):
            trail = fields.follow(message, steps)
            if trail is None or self._is_text[column]:
                values[rows[alike], column] = first[column]
            else:
                path = tuple((step[0], found[1]) for step, found in zip(steps, trail, strict=True))
                values[rows[alike], column] = layout.take(block, path)
        self._check_lengths(message, rows[alike], values)
        return rows[~alike]

    def _check_lengths(self, message: Any, rows: Any, values: Array) -> None:
        for field, expected in self._lengths.items():
            if (length := len(getattr(message, field))) != expected:
                let_go = not length and self._kind.name == 'slqr_ros/msg/Input'
                if not let_go:
                    self.odd_lengths[field] = length
                for column, steps in enumerate(self._steps):
                    if steps[0][0] == field:
                        values[rows, column] = 0.0 if let_go else np.nan
