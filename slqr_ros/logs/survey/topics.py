"""The topics in a bag, and their fields."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from slqr_ros.core.errors import InputError
from slqr_ros.logs.bags.bag import Bag
from slqr_ros.logs.bags.clock import find_clock, may_be_stretched, with_key
from slqr_ros.logs.bags.message_types import MessageType, find_type
from slqr_ros.logs.bags.storage import Channel
from slqr_ros.logs.bags.topic import Topic, origin_of, seconds_of
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import VALUES, Stream
from slqr_ros.logs.survey.extent import Timing, widen
from slqr_ros.logs.unwrapping import unwrapped
from slqr_ros.settings.logs import LogSettings
from slqr_ros.signals import fields

MAX_FIELDS = 200

_SAMPLES = 100
"""Messages of each topic in which joints and frames are looked for."""
_SAMPLE_BYTES = 1 << 20
_ELEMENTS = 6
"""Of an array without names, so many get their ranges."""
_NAMED = {'Gains': ('states', 'inputs'), 'Laws': ('external', 'schedule', 'integral_action')}


def survey_bag(
    path: Path, settings: LogSettings, observer: Observer, *, ranges: bool
) -> dict[str, Any]:
    """Return the JSON form of the topics."""
    with closing(Bag(path, observer)) as bag:
        channels = {channel.topic: channel for channel in bag.counts}
        samples = _samples(bag, observer)
        listed = {t: _fields(channel, samples[t], settings) for t, channel in channels.items()}
        topics = {
            name: Topic(bag, name, _to_decode(paths, every=ranges), settings.definitions)
            for name, paths in listed.items()
            if paths is not None
        }
        receipts = {name: Spool(VALUES, in_memory=1 << 16) for name in channels}
        for batch in bag.batches(channels, observer):
            name, received = batch.channel.topic, seconds_of(batch, origin_of(bag))
            receipts[name].append(np.column_stack([received, received, batch.positions]))
            try:
                if name in topics:
                    topics[name].add(batch)
            except InputError:
                del topics[name]
        clock = find_clock(bag, settings, observer.part(1, 1))

    def timing(stream: Stream) -> dict[str, Any]:
        stream = with_key(stream, settings)
        stretched = clock and may_be_stretched(stream, bag)
        return Timing.of(
            clock.applied_to(stream) if clock and stretched else stream, settings.max_gap
        ).plain()

    entries = {}
    for name, channel in sorted(channels.items()):
        streams = topics[name].streams() if name in topics else []
        named = [s for s in streams if s.names and fields.named_part(s.names[0])]
        # Several nodes may share a topic of joints or frames, so its own stamps need not rise.
        whole = streams[0] if streams and not named else Stream([], receipts[name])
        signals: dict[str, Any] = {}
        for stream in streams:
            bounds: dict[str, list[float]] = {}
            stream = unwrapped(stream, (), Observer()) if settings.repair else stream
            widen(bounds, stream)
            about = timing(stream) if bounds else {}
            signals |= {
                field: {'rate': about['rate'], 'range': it, 'wraps': stream.turns.get(field, 0.0)}
                for field, it in bounds.items()
            }
        entries[name] = {
            'type': channel.type,
            'count': receipts[name].rows,
            **timing(whole),
            'fields': listed[name],
            'signals': signals,
        }
        if channel.type == 'slqr_ros/msg/Applied':
            entries[name]['names'] = _names(name, channels, samples, settings)
    return {
        'kind': 'bag',
        'files': [file.name for file in bag.files],
        'count': sum(spool.rows for spool in receipts.values()),
        'topics': entries,
    }


def _samples(bag: Bag, observer: Observer) -> dict[str, list[bytes]]:
    samples: dict[str, list[bytes]] = {topic: [] for topic in bag.topics}
    wanted, sizes = {t: min(n, _SAMPLES) for t, n in bag.topics.items() if n}, Counter[str]()
    for batch in bag.batches(list(wanted), Observer(observer.part(0, 0).progress)):
        if (topic := batch.channel.topic) in wanted:
            samples[topic] += batch.data[: wanted[topic] - len(samples[topic])]
            sizes[topic] += sum(map(len, batch.data))
            if len(samples[topic]) >= wanted[topic] or sizes[topic] > _SAMPLE_BYTES:
                del wanted[topic]
        if not wanted:
            break
    return samples


def _names(
    applied: str, channels: dict[str, Channel], samples: dict[str, list[bytes]], log: LogSettings
) -> dict[str, Any]:
    """Return the scenario's names and roles, as far as the gains beside `applied` tell them."""
    found: dict[str, Any] = {}
    for word, keys in _NAMED.items():
        topic = applied.rpartition('/')[0] + f'/{word.lower()}'
        if samples.get(topic) and channels[topic].type == f'slqr_ros/msg/{word}':
            with suppress(InputError, AttributeError):
                kind = find_type(channels[topic], samples[topic], log.definitions)
                message = kind.decode(samples[topic][-1])
                found |= {key: getattr(message, key) for key in keys}
    return found


def _fields(channel: Channel, samples: list[bytes], settings: LogSettings) -> list[str] | None:
    """Return the paths of a topic's numbers, or None if its type is not known."""
    try:
        kind = find_type(channel, samples, settings.definitions)
    except InputError:
        return None
    found: dict[str, None] = {}
    for data in samples or [b'']:
        paths = islice(_paths(kind, kind.name, kind.decode(data)), MAX_FIELDS)
        found |= dict.fromkeys([p for p in paths if not found or re.search(r'\[(?![\d.]+\])', p)])
    return list(found)[:MAX_FIELDS]


def _paths(kind: MessageType, name: str, message: Any) -> Iterator[str]:
    """An array shows the joints, the frames or the indices that it has in this message."""
    for field, node, inner in kind.fields(name):
        value: Any = getattr(message, field, None)
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            node, inner = inner[0]
            length = 0 if value is None else len(value)
            names = (fields.element_names(message, value) if length else None) or []
            named = 0 < length == len(names) and all(isinstance(n, str) and n for n in names)
            keys = '|'.join(names) if named else f'0..{length - 1}' if length > 1 else '0'
            field, value = f'{field}[{keys}]', value[0] if length else None
        if node == Nodetype.NAME:
            yield from (f'{field}.{path}' for path in _paths(kind, inner, value))
        elif inner[0] != 'string' and field != 'structure_needs_at_least_one_member':
            yield field


def _to_decode(listed: list[str], *, every: bool) -> dict[str, str]:
    """Return single paths for the lists of them. One for each joint or frame gives its rate."""
    paths: dict[str, str] = {}
    for path in islice((one for text in listed for one in _expanded(text)), MAX_FIELDS):
        with suppress(InputError):  # A joint's name may be one that no path can hold.
            part = fields.named_part(path)
            if not re.search(r'(^|\.)(header|stamp|clock|layout)\.|covariance\[', path) and (
                every or part
            ):
                paths.setdefault(path if every else part, path)
    return {path: path for path in paths.values()}


def _expanded(path: str) -> Iterator[str]:
    match = re.search(r'\[(?:0\.\.(\d+)|([^\]]*\|[^\]]*))\]', path)
    if not match:
        yield path
        return
    keys = match[2].split('|') if match[2] else range(min(int(match[1]) + 1, _ELEMENTS))
    for key in keys:
        yield from _expanded(f'{path[: match.start()]}[{key}]{path[match.end() :]}')
