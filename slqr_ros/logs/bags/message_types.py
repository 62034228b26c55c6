"""Finding a channel's type: in the bag, in .msg files on this machine, or among ROS's own."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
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

# A bag without definitions is most likely from Humble, the last release that stored none.
_RELEASES = (Stores.ROS2_HUMBLE, Stores.LATEST, Stores.ROS2_FOXY)
_SURPLUS = 4
"""rclpy writes this many bytes too many after an empty array that ends a message."""


@dataclass(frozen=True)
class MessageType:
    """A type that can decode its messages."""

    name: str
    store: Typestore
    ros1: bool

    def decode(self, data: bytes) -> Any:
        """Return the message, or None if the bytes do not fit the type."""
        decode = self.store.deserialize_ros1 if self.ros1 else self.store.deserialize_cdr
        try:
            return decode(data, self.name)
        except (SerdeError, IndexError):
            if not self.ros1:
                with suppress(SerdeError, IndexError):
                    return decode(data[:-_SURPLUS], self.name)
        return None

    def fields(self, name: str = '') -> list[tuple[str, Nodetype, Any]]:
        """Return each field's name, kind and details, for this type or for one inside it."""
        return [(f, d[0], d[1]) for f, d in self.store.get_msgdef(name or self.name).fields]

    def stamp_paths(self) -> tuple[str, ...]:
        """Return the paths of the stamp's seconds and nanoseconds, or none if there is no stamp."""
        own = {field: details for field, _, details in self.fields()}
        for field, kind, path in (
            ('header', 'std_msgs/msg/Header', 'header.stamp'),
            ('stamp', 'builtin_interfaces/msg/Time', 'stamp'),
        ):
            if own.get(field) == kind:
                return f'{path}.sec', f'{path}.nanosec'
        return ()


def find_type(channel: Channel, samples: list[bytes], folder: str) -> MessageType:
    """Return the first known definition of the channel's type that fits one of `samples`."""
    what = f'{channel.topic} has the type {channel.type}'
    if channel.encoding not in ('cdr', 'ros1'):
        raise InputError(f'{channel.topic} is encoded as {channel.encoding}, not as ROS messages')
    defined = False
    for name, store in _candidates(channel, folder):
        defined = True
        kind = MessageType(name, store, channel.encoding == 'ros1')
        if not samples or any(kind.decode(data) is not None for data in samples[:20]):
            return kind
    cause = 'whose definition does not fit its messages' if defined else 'which is not defined here'
    raise InputError(
        f'{what}, {cause}: source its workspace, or set log.definitions to a folder '
        'that holds PACKAGE/msg/TYPE.msg'
    )


def _candidates(channel: Channel, folder: str) -> Iterator[tuple[str, Typestore]]:
    name = channel.type if channel.type.count('/') == 2 else normalize_msgtype(channel.type)
    sources: list[Callable[[], Typestore]] = [
        lambda: _parse(name, channel.definition),
        lambda: _parse(name, definition_of(name, lambda used: _msg_text(used, folder))),
    ]
    for source in (*sources, *(lambda r=release: get_typestore(r) for release in _RELEASES)):
        try:
            store = source()
            store.get_msgdef(name)
        except Exception:  # rosbags raises many kinds for a definition that it cannot use.
            continue
        yield name, store


def _parse(name: str, text: str) -> Typestore:
    if not text.strip():
        raise LookupError(name)
    types = {}
    if re.search(r'^\s*module\s+\w+\s*\{', text, re.MULTILINE):
        for part in re.split(r'^=+\nIDL: .*\n', text, flags=re.MULTILINE):
            if part.strip():
                types.update(get_types_from_idl(re.sub(r'(?m)^#include.*$', '', part)))
    else:
        types.update(get_types_from_msg(text, name))
    store = get_typestore(Stores.EMPTY)
    store.register({key: value for key, value in types.items() if key not in store.fielddefs})
    return store


def _msg_text(name: str, folder: str) -> str:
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
