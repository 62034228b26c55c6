"""A bag as a whole. The storage files are believed; metadata.yaml is only checked against them."""

import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import yaml
import zstandard

from slqr_ros.core.errors import InputError, counted
from slqr_ros.logs import signatures
from slqr_ros.logs.bags import mcap_file, sqlite_file
from slqr_ros.logs.bags.storage import Channel, Message, Storage
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.signatures import METADATA

BATCH_MESSAGES = 8192
BATCH_BYTES = 2 * 1024 * 1024


@dataclass(frozen=True)
class Batch:
    """Consecutive messages of one channel."""

    channel: Channel
    received: list[int]
    positions: list[int]
    """Where each stands among all the messages read."""
    data: list[bytes]


class Bag:
    """A bag's folder, or one bare storage file. Close it after use."""

    def __init__(self, path: Path, observer: Observer) -> None:
        """Find the files and list their channels."""
        self._observer = observer
        self._stack = ExitStack()
        self._current: tuple[Path, Storage] | None = None
        self._stated: dict[str, int] = {}
        self.counts: Counter[Channel] = Counter()
        """What the storage says it holds."""
        self.start = 0
        """When the first message was received, in nanoseconds."""
        self.files: list[Path] = []
        try:
            path = path.parent if path.name == METADATA else path
            self._survey(self._find_files(path) if path.is_dir() else [path])
        except BaseException:
            self.close()
            raise

    @property
    def topics(self) -> dict[str, int]:
        """The number of messages on each topic."""
        topics: Counter[str] = Counter()
        for channel, count in self.counts.items():
            topics[channel.topic] += count
        return dict(topics)

    def batches(self, topics: Collection[str], observer: Observer) -> Iterator[Batch]:
        """Yield the messages on `topics`, and warn if they are fewer than the bag says."""
        read: Counter[str] = Counter()
        position = 0
        for index, path in enumerate(self.files):
            storage = self._open(path)
            stage = observer.part(index / len(self.files), (index + 1) / len(self.files))
            for batch in _batched(storage.messages(topics, stage.progress), position):
                read[batch.channel.topic] += len(batch.data)
                position = max(position, batch.positions[-1] + 1)
                yield batch
            self._report_damage(path, storage)
        held = self.topics
        for topic in topics:
            for who, stated in (('the storage', held), (METADATA, self._stated)):
                if stated.get(topic, read[topic]) != read[topic]:
                    observer.warn(
                        f'{counted(read[topic], "message")} on {topic} could be read, '
                        f'where {who} lists {stated[topic]}'
                    )
                    break

    def close(self) -> None:
        """Release the open file and any temporary copy."""
        self._current = None
        self._stack.close()

    def _survey(self, files: list[Path]) -> None:
        faults = []
        for path in files:
            self._observer.progress(0)
            try:
                storage = self._open(path)
            except InputError as error:
                faults.append(f'{path.name} cannot be read: {error}')
                continue
            self._report_damage(path, storage)
            if not self.counts.total():
                topics = {channel.topic for channel in storage.counts}
                first = next(storage.messages(topics, lambda share: None), None)
                self.start = first[1] if first else 0
            self.counts.update(storage.counts)
            self.files.append(path)
        if not self.files:
            raise InputError(faults[0])
        for fault in faults:
            self._observer.warn(fault)

    def _report_damage(self, path: Path, storage: Storage) -> None:
        if storage.damage == 'is cut off':
            whole = counted(sum(storage.counts.values()), 'whole message')
            self._observer.warn(f'{path.name} is cut off, after {whole}')
        elif storage.damage:
            self._observer.warn(f'{path.name} {storage.damage}, so only its sound parts are read')

    def _find_files(self, folder: Path) -> list[Path]:
        found = {
            _plain_name(path.name): path
            for path in sorted(folder.iterdir())  # A compressed file wins over its leftover copy.
            if signatures.STORAGE_NAME.fullmatch(path.name) and path.is_file()
        }
        if not found:
            raise InputError('the folder holds no .mcap, .db3 or .bag file')
        listed = self._read_metadata(folder / METADATA)
        present = [name for name in listed if name in found]
        if not present:
            if not listed and not all('.bag' in name for name in found):
                self._observer.warn(
                    f'{METADATA} is missing or unreadable, so every storage file '
                    f'in the folder is read ({len(found)})'
                )
            return [found[name] for name in sorted(found, key=_natural)]
        for name in listed:
            if name not in found:
                self._observer.warn(f'{name} is listed in {METADATA}, but is missing')
        for name in sorted(found.keys() - set(listed)):
            self._observer.warn(f'{name} is not read, because {METADATA} does not list it')
        return [found[name] for name in present]

    def _read_metadata(self, path: Path) -> list[str]:
        try:
            loader = getattr(yaml, 'CSafeLoader', yaml.SafeLoader)
            about = yaml.load(path.read_bytes(), loader)['rosbag2_bagfile_information']
            names = [re.split(r'[/\\]', name)[-1] for name in about['relative_file_paths']]
            stated: Counter[str] = Counter()
            for entry in about['topics_with_message_count']:
                stated[entry['topic_metadata']['name']] += int(entry['message_count'])
        except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
            return []
        self._stated = dict(stated)
        return list(dict.fromkeys(map(_plain_name, names)))

    def _open(self, path: Path) -> Storage:
        """Keep one file open at a time, so that one temporary copy is enough."""
        if self._current and self._current[0] == path:
            return self._current[1]
        self.close()
        source = (
            self._decompress(path)
            if signatures.first_bytes(path).startswith(signatures.ZSTD)
            else path
        )
        magic = signatures.first_bytes(source)
        storage: Storage
        if magic.startswith(signatures.MCAP):
            storage = mcap_file.McapFile(source)
        elif magic.startswith(signatures.SQLITE):
            storage = sqlite_file.SqliteFile(source, self._scratch)
        elif magic.startswith(signatures.ROS1 + b'2.0\n'):
            from slqr_ros.logs.bags.ros1_file import Ros1File

            storage = Ros1File(source)
        else:
            raise InputError('it is no MCAP, sqlite3 or ROS 1 bag' if magic else 'it is empty')
        self._stack.callback(storage.close)
        self._current = path, storage
        return storage

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix='slqr_')))

    def _decompress(self, path: Path) -> Path:
        copy = self._scratch() / 'storage'
        with path.open('rb') as packed, copy.open('wb') as plain:
            reader = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True)
            try:
                while piece := reader.read(128 * 1024):
                    plain.write(piece)
            except zstandard.ZstdError:
                self._observer.warn(f'{path.name} is damaged, so only its start is read')
        return copy


def _batched(messages: Iterator[Message], first: int) -> Iterator[Batch]:
    pending: dict[str, Batch] = {}
    codec = zstandard.ZstdDecompressor()
    size, due, last, packed = 0, first + BATCH_MESSAGES, None, signatures.ZSTD
    for position, (channel, received, data) in enumerate(messages, first):
        if data.startswith(packed) and channel.encoding != 'ros1':
            data = _unpack_message(codec, data)
        if channel is not last:
            last, batch = channel, pending.get(channel.topic)
            if batch is None or (batch.channel is not channel and batch.channel != channel):
                if batch:
                    yield batch
                batch = pending[channel.topic] = Batch(channel, [], [], [])
            times, positions, contents = batch.received, batch.positions, batch.data
        times.append(received)
        positions.append(position)
        contents.append(data)
        size += len(data)
        if size > BATCH_BYTES or position >= due:
            yield from pending.values()
            pending, size, due, last = {}, 0, position + BATCH_MESSAGES, None
    yield from pending.values()


def _unpack_message(codec: zstandard.ZstdDecompressor, data: bytes) -> bytes:
    try:
        return codec.decompressobj().decompress(data)
    except zstandard.ZstdError:
        return b''


def _plain_name(name: str) -> str:
    return re.sub(r'\.zstd?$', '', name)


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r'(\d+)', name)]
