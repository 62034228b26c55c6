"""The fields that are needed from one topic, as streams."""

from collections.abc import Mapping

import numpy as np

from slqr_ros.core.errors import InputError, counted
from slqr_ros.core.problem import Array
from slqr_ros.logs.bags.bag import Bag, Batch
from slqr_ros.logs.bags.decoder import Decoder
from slqr_ros.logs.bags.message_types import MessageType, find_type
from slqr_ros.logs.bags.storage import Channel
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import CALENDAR, VALUES, Stream
from slqr_ros.signals import fields
from slqr_ros.signals.formula import Formula


def origin_of(bag: Bag) -> int:
    """Return the nanosecond from which the bag's calendar times count, or 0 if it has none."""
    return bag.start if bag.start > CALENDAR * 1e9 else 0


class Topic:
    """Each joint or frame gets a stream of its own, from the messages that list it."""

    def __init__(
        self,
        bag: Bag,
        name: str,
        paths: Mapping[str, str],
        definitions: str,
        lengths: Mapping[str, int] | None = None,
        t: Formula | None = None,
    ) -> None:
        """`paths` are by their names in formulas. Our own topics' arrays must have `lengths`."""
        self.name, self._paths, self._definitions, self._t = name, paths, definitions, t
        self._origin, self._lengths = origin_of(bag), lengths or {}
        self._columns: dict[str, list[int]] = {} if paths else {'': []}
        for column, path in enumerate(paths.values()):
            self._columns.setdefault(fields.named_part(path), []).append(column)
        self._spools = {part: Spool(VALUES + len(c), 1 << 17) for part, c in self._columns.items()}
        self._stamped: set[str] = set()
        self._decoders: dict[Channel, tuple[Decoder, dict[str, int]]] = {}

    def add(self, batch: Batch) -> None:
        """Take the topic's next messages."""
        if batch.channel not in self._decoders:
            kind = find_type(batch.channel, batch.data, self._definitions)
            self._decoders[batch.channel] = self._decoder(kind)
        decoder, stamps = self._decoders[batch.channel]
        try:
            values = decoder.columns(batch.data)
        except InputError as error:
            raise InputError(f'on {self.name} ({batch.channel.type}), {error}') from error
        received = seconds_of(batch, self._origin)
        for part, columns in self._columns.items():
            time = received
            if self._t:
                time = self._t.evaluate(dict(zip(self._paths, values.T, strict=False)))
                time = _seconds(time, np.zeros(len(values)), self._origin)
            elif part in stamps:
                time = _seconds(values[:, stamps[part]], values[:, stamps[part] + 1], self._origin)
            if time is not received:
                self._stamped.add(part)
            rows = np.column_stack([time, received, batch.positions, values[:, columns]])
            self._spools[part].append(
                rows[~np.isnan(rows[:, VALUES:]).all(axis=1)] if part else rows
            )

    def streams(self) -> list[Stream]:
        """Return what was collected."""
        names = list(self._paths)
        return [
            Stream(
                [names[i] for i in columns], self._spools[part], self.name, part in self._stamped
            )
            for part, columns in self._columns.items()
        ]

    def check(self, observer: Observer) -> None:
        """Refuse a topic that gave nothing, and warn of messages that could not be used."""
        if not self._decoders:
            raise InputError(f'no message on {self.name} could be read')
        empty = [name for stream in self.streams() for name in _never_filled(stream)]
        for decoder, _ in self._decoders.values():
            if decoder.failures:
                observer.warn(
                    f'{counted(decoder.failures, "message")} on {self.name} did not decode'
                )
            for field, length in decoder.odd_lengths.items():
                expected = counted(self._lengths[field], 'state' if field == 'x' else 'input')
                words = f'{self.name}.{field} has {counted(length, "value")}, '
                words += f'but the scenario has {expected}'
                if empty:
                    raise InputError(words)
                observer.warn(f'in some messages, {words}')
            for steps, seen in decoder.indexed.items():
                if len(seen) > 1:
                    named = fields.join_path([*steps[:-1], (steps[-1][0], next(iter(seen)))])
                    observer.doubt(
                        f'{self.name}.{fields.join_path(steps)} mixes '
                        f'{" and ".join(seen)}: pick one by name, such as {self.name}.{named}'
                    )
        for name in empty:
            if '[' in name and not self._lengths:
                raise InputError(f'no message has a value for {name}: check the index or name')

    def _decoder(self, kind: MessageType) -> tuple[Decoder, dict[str, int]]:
        """Return a decoder, and the column in which each part's stamp begins."""
        paths, stamps = list(self._paths.values()), {}
        for part in self._columns:
            if stamp := kind.stamp_paths(part):
                stamps[part] = len(paths)
                paths += stamp
        names = [name for name, _, _ in kind.fields()]
        return Decoder(kind, paths, {k: n for k, n in self._lengths.items() if k in names}), stamps


def seconds_of(batch: Batch, origin: int) -> Array:
    """Return when the messages were received."""
    return _seconds(*np.divmod(np.array(batch.received, np.uint64), np.uint64(10**9)), origin)


def _seconds(sec: np.ndarray, nanosec: np.ndarray, origin: int) -> Array:
    """A double cannot hold a calendar time to the nanosecond, so those count from the start."""
    sec, nanosec = sec.astype(float), nanosec.astype(float)
    start_sec, start_nanosec = divmod(origin, 10**9)
    calendar = sec > CALENDAR
    return ((sec - calendar * start_sec) * 1e9 + (nanosec - calendar * start_nanosec)) / 1e9


def _never_filled(stream: Stream) -> list[str]:
    empty = np.ones(len(stream.names), bool)
    for block in stream.spool.blocks():
        empty &= np.isnan(block[:, VALUES:]).all(axis=0)
        if not empty.any():
            break
    return [name for name, never in zip(stream.names, empty, strict=True) if never]
