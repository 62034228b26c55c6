"""Writing a rosbag2 bag in MCAP storage."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from slqr_ros.core import atomic
from slqr_ros.core.errors import InputError

FLUSH_SECONDS = 2.0
"""A recorder that is killed loses about this much."""

_FIELD_TYPE = re.compile(r'^[ \t]*((?:\w+/)*[A-Z]\w*)(?:\[[^\]]*\])?[ \t]+\w', re.MULTILINE)
_FOREVER = {'sec': 9223372036, 'nsec': 854775807}


def definition_of(type_name: str, read_msg: Callable[[str], str]) -> str:
    """Return a type's ros2msg definition. `read_msg('pkg/msg/Name')` gives a .msg file's text."""
    texts: dict[str, str] = {}

    def visit(package: str, name: str) -> None:
        if (short := f'{package}/{name}') not in texts:
            texts[short] = read_msg(f'{package}/msg/{name}')
            for used in _FIELD_TYPE.findall(texts[short]):
                *packages, inner = used.split('/')
                visit(packages[0] if packages else package, inner)

    visit(type_name.split('/')[0], type_name.split('/')[-1])
    (_, own), *others = texts.items()
    return own + ''.join(f'\n{"=" * 80}\nMSG: {name}\n{text}' for name, text in others)


class BagWriter:
    """A new bag. Every method raises InputError if the disk refuses."""

    def __init__(self, path: str | Path) -> None:
        """Make the folder `path`, which must not exist."""
        self.path = Path(path).expanduser()
        if self.path.exists() or self.path.is_symlink():
            raise InputError(f'{self.path} exists already, and a recording never replaces anything')
        self._name = f'{self.path.name}_0.mcap'
        with self._disk():
            self.path.mkdir(parents=True)
            self._file = (self.path / self._name).open('xb')
            self._writer = Writer(self._file, chunk_size=256 * 1024)
            self._writer.start(profile='ros2', library='slqr_ros')
            self._file.flush()
        self._channels: dict[str, int] = {}
        self._topics: list[dict[str, str]] = []
        self._counts: Counter[str] = Counter()
        self._span: tuple[int, int] | None = None
        self._flushed = time.monotonic()

    def add_topic(self, name: str, type_name: str, definition: str, latched: bool = False) -> None:
        """Declare a topic, such as ('/state', 'slqr_ros/msg/State', its definition)."""
        qos = _qos(latched)
        with self._disk():
            schema = self._writer.register_schema(type_name, 'ros2msg', definition.encode())
            self._channels[name] = self._writer.register_channel(
                name, 'cdr', schema, {'offered_qos_profiles': qos}
            )
        self._topics.append(
            {
                'name': name,
                'type': type_name,
                'serialization_format': 'cdr',
                'offered_qos_profiles': qos,
                'type_description_hash': '',
            }
        )

    def write(self, topic: str, stamp_ns: int, data: bytes) -> None:
        """Add one serialized message."""
        with self._disk():
            self._writer.add_message(self._channels[topic], stamp_ns, data, stamp_ns)
            if time.monotonic() - self._flushed > FLUSH_SECONDS:
                self._writer.flush()
                self._flushed = time.monotonic()
        first, last = self._span or (stamp_ns, stamp_ns)
        self._span = min(first, stamp_ns), max(last, stamp_ns)
        self._counts[topic] += 1

    def close(self) -> None:
        """Write the index and metadata.yaml. A second call does nothing."""
        if self._file.closed:
            return
        try:
            with self._disk():
                self._writer.finish()
                self._file.flush()
        finally:
            with suppress(OSError):
                self._file.close()
        text = yaml.safe_dump({'rosbag2_bagfile_information': self._metadata()}, sort_keys=False)
        atomic.write_text(self.path / 'metadata.yaml', text)

    @contextmanager
    def _disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f'cannot record to {self.path}: {error.strerror}') from error

    def _metadata(self) -> dict[str, Any]:
        first, last = self._span or (0, 0)

        def extent() -> dict[str, Any]:
            return {
                'duration': {'nanoseconds': last - first},
                'starting_time': {'nanoseconds_since_epoch': first},
                'message_count': self._counts.total(),
            }

        return {
            'version': 8,
            'storage_identifier': 'mcap',
            **extent(),
            'topics_with_message_count': [
                {'topic_metadata': topic, 'message_count': self._counts[topic['name']]}
                for topic in self._topics
            ],
            'compression_format': '',
            'compression_mode': '',
            'relative_file_paths': [self._name],
            'files': [{'path': self._name, **extent()}],
            'custom_data': None,
            'ros_distro': '',
        }


def _qos(latched: bool) -> str:
    """Return a reliable profile in the numeric form that every release of rosbag2 reads."""
    profile = {
        'history': 1,
        'depth': 1 if latched else 1000,
        'reliability': 1,
        'durability': 1 if latched else 2,
        'deadline': dict(_FOREVER),
        'lifespan': dict(_FOREVER),
        'liveliness': 1,
        'liveliness_lease_duration': dict(_FOREVER),
        'avoid_ros_namespace_conventions': False,
    }
    return yaml.safe_dump([profile], sort_keys=False).strip()
