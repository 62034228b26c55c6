"""What a log holds, for `slqr inspect`."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from slqr_ros.core.errors import InputError
from slqr_ros.logs.bags.bag import Bag, is_bag
from slqr_ros.logs.bags.message_types import MessageType, find_type
from slqr_ros.logs.bags.storage import Channel
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.reading import naming
from slqr_ros.logs.series import Spool, pace
from slqr_ros.logs.settings import LogSettings
from slqr_ros.logs.tables.columns import TIME_NAMES, NumberColumn, TimeColumn, time_column
from slqr_ros.logs.tables.table import Chunk, Table
from slqr_ros.signals.fields import NAME_LISTS

MAX_FIELDS = 200


@dataclass(frozen=True)
class Timing:
    """When a topic or a column has values."""

    count: int
    rate: float | None = None
    """In Hz, outside the gaps."""
    duration: float = 0.0
    gaps: int = 0
    longest_gap: float = 0.0


def summarize(path: str | Path, settings: LogSettings, observer: Observer) -> dict[str, Any]:
    """Return the JSON form of a log's topics or columns."""
    path = Path(path).expanduser()
    with naming(path):
        about = (_bag if is_bag(path) else _table)(path, settings, observer)
    return {'path': str(path), **about, 'warnings': observer.warnings}


def _timing(times: Spool, max_gap: float, column: int = 0) -> dict[str, Any]:
    """Describe the times in one column of a spool, where NaN stands for no value."""
    sketch = times.sketch()[:, column]
    gap = pace(sketch[~np.isnan(sketch)], max_gap)[1] or np.inf
    count, steps, gaps, covered, duration, longest = 0, 0, 0, 0.0, 0.0, 0.0
    last = np.empty(0)
    for block in times.blocks():
        t = block[~np.isnan(block[:, column]), column]
        count += len(t)
        t = np.append(last, t)
        step, last = np.diff(t), t[-1:]
        step = step[step >= 0]
        long = step > gap
        steps, gaps = steps + int((~long).sum()), gaps + int(long.sum())
        covered, duration = covered + float(step[~long].sum()), duration + float(step.sum())
        longest = max(longest, float(step[long].max(initial=0)))
    return asdict(Timing(count, steps / covered if covered else None, duration, gaps, longest))


def _bag(path: Path, settings: LogSettings, observer: Observer) -> dict[str, Any]:
    with closing(Bag(path, observer)) as bag:
        channels = {channel.topic: channel for channel in bag.counts}
        times = {topic: Spool(1, in_memory=1 << 16) for topic in channels}
        samples: dict[str, list[bytes]] = {}
        for batch in bag.batches(channels, observer):
            topic = batch.channel.topic
            samples.setdefault(topic, batch.data[:3])
            times[topic].append(np.array([(t - bag.start) / 1e9 for t in batch.received]))
    topics = {
        topic: {
            'type': channel.type,
            **_timing(times[topic], settings.max_gap),
            'fields': _fields(channel, samples.get(topic, []), settings),
        }
        for topic, channel in sorted(channels.items())
    }
    return {
        'kind': 'bag',
        'files': [file.name for file in bag.files],
        'count': sum(spool.rows for spool in times.values()),
        'topics': topics,
    }


def _fields(channel: Channel, samples: list[bytes], settings: LogSettings) -> list[str] | None:
    """Return the paths of a topic's numbers, or None if its type is not known."""
    try:
        kind = find_type(channel, samples, settings.definitions)
    except InputError:
        return None
    message = kind.decode(samples[0]) if samples else None
    return list(islice(_paths(kind, kind.name, message), MAX_FIELDS))


def _paths(kind: MessageType, name: str, message: Any) -> Iterator[str]:
    """An array shows the joints or the indices that it has in the first message."""
    for field, node, inner in kind.fields(name):
        value: Any = getattr(message, field, None)
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            node, inner = inner[0]
            length = 0 if value is None else len(value)
            names: Any = next((getattr(message, n) for n in NAME_LISTS if hasattr(message, n)), [])
            named = isinstance(names, list) and 0 < length == len(names)
            keys = '|'.join(map(str, names)) if named else f'0..{length - 1}' if length > 1 else '0'
            field, value = f'{field}[{keys}]', value[0] if length else None
        if node == Nodetype.NAME:
            yield from (f'{field}.{path}' for path in _paths(kind, inner, value))
        elif inner[0] != 'string' and field != 'structure_needs_at_least_one_member':
            yield field


def _table(path: Path, settings: LogSettings, observer: Observer) -> dict[str, Any]:
    table = Table(path, settings.encoding, TIME_NAMES)
    index = time_column(table)
    time = None if index is None else TimeColumn(table, index, settings.decimal)
    columns = [NumberColumn(table, i, settings.decimal) for i, n in enumerate(table.columns) if n]
    times = Spool(len(columns))
    text: set[int] = set()
    for chunk in table.chunks(observer):
        t = time.read(chunk) if time else np.zeros(len(chunk.rows))
        chunk, t = chunk.select(np.isfinite(t).tolist()), t[np.isfinite(t)]
        filled = [c.index == index or _filled(c, chunk, text) for c in columns]
        times.append(np.column_stack([np.where(mask, t, np.nan) for mask in filled]))
    if time is None:
        observer.warn('no column is called t or time, so rates are unknown')
    elif not times.rows:
        observer.warn(f'no row has a time in the column {time.name}')
    return {
        'kind': 'table',
        'encoding': table.encoding,
        'delimiter': table.delimiter,
        'time': time.name if time else None,
        'count': times.rows,
        'columns': {
            column.name: {
                'type': 'text' if column.index in text else 'number',
                **_timing(times, settings.max_gap, i),
            }
            for i, column in enumerate(columns)
        },
    }


def _filled(column: NumberColumn, chunk: Chunk, text: set[int]) -> Any:
    with suppress(InputError):
        return ~np.isnan(column.read(chunk))
    text.add(column.index)
    return [bool(cell.strip()) for cell in chunk.column(column.index)]
