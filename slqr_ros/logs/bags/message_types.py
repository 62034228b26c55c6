"""Finding a channel's type: in the bag, in .msg files on this machine, or among ROS's own."""

import os
import re
import struct
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.msg import normalize_msgtype
from rosbags.typesys.store import Typestore

from slqr_ros.core.errors import InputError
from slqr_ros.logs.bag_writer import definition_of
from slqr_ros.logs.bags.storage import Channel
from slqr_ros.signals.fields import field_names, parse_path

# A bag without definitions is most likely from Humble, the last release that stored none.
_RELEASES = (Stores.ROS2_HUMBLE, Stores.LATEST, Stores.ROS2_FOXY)
_SURPLUS = 8
"""Under this many bytes may follow a message, and rclpy adds up to as many for each empty array."""
_WIDE = 'slqr_ros/msg/WideString'
_WIDE_UNITS = ('uint32', 'uint8', 'uint16')
"""What the length of a wstring counts. The middlewares differ in that."""


@dataclass(frozen=True)
class MessageType:
    """A type that can decode its messages."""

    name: str
    store: Typestore
    ros1: bool

    def decode(self, data: bytes) -> Any:
        """Return the message, or None if the bytes do not fit the type."""
        try:
            if self.ros1:
                return self.store.deserialize_ros1(data, self.name)
            if data[:2] not in (b'\0\0', b'\0\1'):
                return None
            about = self.store.get_msgdef(self.name)
            decode = about.deserialize_cdr_le if data[1] else about.deserialize_cdr_be
            message, end = decode(data[4:], 0, about.cls, self.store)
        except (SerdeError, IndexError, ValueError, struct.error):
            return None
        surplus = len(data) - 4 - end
        fits = 0 <= surplus < _SURPLUS or 0 < surplus < _SURPLUS * (1 + _empty_arrays(message))
        return message if fits else None

    def fields(self, name: str = '') -> list[tuple[str, Nodetype, Any]]:
        """Return each field's name, kind and details, for this type or for one inside it."""
        return [(f, d[0], d[1]) for f, d in self.store.get_msgdef(name or self.name).fields]

    def stamp_paths(self, part: str = '') -> tuple[str, ...]:
        """Return the paths of the stamp's seconds and nanoseconds, or none if there is no stamp.

        The stamp of `part`, such as one transform of many, goes before that of the whole message.
        """
        inner: Any = self.name
        for step, _ in parse_path(part) if part else ():
            known = self.fields(inner) if isinstance(inner, str) else []
            inner = next((_element_type(n, d) for f, n, d in known if f == step), None)
        for name, prefix in ((inner, f'{part}.'.lstrip('.')), (self.name, '')):
            own = (
                {f: details for f, _, details in self.fields(name)} if isinstance(name, str) else {}
            )
            for field, kind, path in (
                ('header', 'std_msgs/msg/Header', 'header.stamp'),
                ('stamp', 'builtin_interfaces/msg/Time', 'stamp'),
                ('clock', 'builtin_interfaces/msg/Time', 'clock'),
            ):
                if own.get(field) == kind:
                    return f'{prefix}{path}.sec', f'{prefix}{path}.nanosec'
        return ()


def _element_type(node: Nodetype, details: Any) -> Any:
    return details[0][1] if node in (Nodetype.ARRAY, Nodetype.SEQUENCE) else details


def _empty_arrays(value: Any) -> int:
    if isinstance(value, list):
        return sum(map(_empty_arrays, value))
    if hasattr(value, 'dtype'):
        return int(not value.size)
    return sum(_empty_arrays(getattr(value, field)) for field in field_names(value))


def find_type(channel: Channel, samples: list[bytes], folder: str) -> MessageType:
    """Return the first known definition of the channel's type that fits one of `samples`."""
    what = f'{channel.topic} has the type {channel.type}'
    if channel.encoding not in ('cdr', 'ros1'):
        raise InputError(f'{channel.topic} is encoded as {channel.encoding}, not as ROS messages')
    defined = False
    for readings in _candidates(channel, folder):
        defined = True
        fits = [sum(kind.decode(data) is not None for data in samples[:20]) for kind in readings]
        if not samples or any(fits):
            return readings[fits.index(max(fits))]
    cause = 'whose definition does not fit its messages' if defined else 'which is not defined here'
    raise InputError(
        f'{what}, {cause}: source its workspace, or set log.definitions to a folder '
        'that holds PACKAGE/msg/TYPE.msg'
    )


def _candidates(channel: Channel, folder: str) -> Iterator[list[MessageType]]:
    """Yield, for each definition, the ways in which its messages may have been written."""
    name = channel.type if channel.type.count('/') == 2 else normalize_msgtype(channel.type)
    ros1 = channel.encoding == 'ros1'
    sources: list[Callable[[], dict[str, Any]]] = [
        lambda: _parse(name, channel.definition),
        lambda: _parse(name, definition_of(name, lambda used: _plain(_msg_text(used, folder)))),
    ]
    for source in (*sources, *(lambda r=r: get_typestore(r).fielddefs for r in _RELEASES)):
        try:
            types = source()
            stores = [_store(name, types, _WIDE_UNITS[0], ros1=ros1)]
            if _WIDE in stores[0].fielddefs:
                stores += [_store(name, types, unit, ros1=ros1) for unit in _WIDE_UNITS[1:]]
        except Exception:  # rosbags raises many kinds for a definition that it cannot use.
            continue
        yield [MessageType(name, store, ros1) for store in stores]


def _parse(name: str, text: str) -> dict[str, Any]:
    text = _plain(text)
    if not text.strip():
        raise LookupError(name)
    if not re.search(r'^\s*module\s+\w+\s*\{', text, re.MULTILINE):
        return dict(get_types_from_msg(text, name))
    types = {}
    for part in re.split(r'^=+\nIDL: .*\n', text, flags=re.MULTILINE):
        if part.strip():
            types.update(get_types_from_idl(re.sub(r'(?m)^#include.*$', '', part)))
    return types


def _plain(text: str) -> str:
    """Return a definition with plain line ends, and with each wstring as rosbags can parse it."""
    text = re.sub(r'\r\n?', '\n', text.replace('\ufeff', ''))
    text = re.sub(r'(?m)^[ \t]*wstring\S*[ \t]+\w+[ \t]*=.*', '', text)
    field = r'(?m)^[ \t]*wstring(?:<=\d+)?(\[[<=\d]*\])?[ \t]+(\w+)\b(?![ \t]*[;\[]).*'
    return re.sub(field, _WIDE.replace('/msg', '') + r'\1 \2', text)


def _store(name: str, types: dict[str, Any], unit: str, *, ros1: bool) -> Typestore:
    """Return a store of one type and those that it uses. A byte has a sign only in ROS 1."""
    wide: Any = [], [('units', (Nodetype.SEQUENCE, ((Nodetype.BASE, (unit, 0)), 0)))]
    known, used = {**types, _WIDE: wide}, dict[str, Any]()

    def convert(node: Nodetype, details: Any) -> tuple[Nodetype, Any]:
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            return node, (convert(*details[0]), details[1])
        if node == Nodetype.BASE and details[0] == 'wstring':
            return convert(Nodetype.NAME, _WIDE)
        if node == Nodetype.BASE:
            return node, ('uint8', 0) if details[0] == 'byte' and not ros1 else details
        if details not in used:
            used[details] = [], [(field, convert(*kind)) for field, kind in known[details][1]]
        return node, details

    store = get_typestore(Stores.EMPTY)
    known |= store.fielddefs
    convert(Nodetype.NAME, name)
    store.register({key: value for key, value in used.items() if key not in store.fielddefs})
    store.get_msgdef(name)
    return store


def _msg_text(name: str, folder: str) -> str:
    if name == _WIDE:
        return 'uint32[] units'
    package, _, kind = name.split('/')
    if not re.fullmatch(r'\w+/msg/\w+', name):
        raise LookupError(name)
    own = Path(folder).expanduser()
    places = [own / package / 'msg', own / 'msg', own] if folder else []
    prefixes = [
        *filter(None, os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep)),
        sys.prefix,
    ]
    places += [Path(prefix, 'share', package, 'msg') for prefix in prefixes]
    for place in places:
        if (path := place / f'{kind}.msg').is_file():
            return path.read_text(encoding='utf-8-sig', errors='replace')
    return get_typestore(Stores.LATEST).generate_msgdef(name, ros_version=2)[0].split('=' * 80)[0]
