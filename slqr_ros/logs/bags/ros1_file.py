"""ROS 1 bags, read front to back: rosbags' own reader needs the index, and holds it in memory."""

import bz2
import io
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame
from rosbags.rosbag1.reader import Header, ReaderError, RecordType, normalize, read_uint32

from slqr_ros.logs.bags.storage import Channel, Message, salvage

MAGIC = b'#ROSBAG V2.0\n'

_CODECS: dict[str, Callable[[], Any]] = {
    'bz2': bz2.BZ2Decompressor,
    'lz4': lz4.frame.LZ4FrameDecompressor,
}
_MALFORMED = (ReaderError, ValueError, IndexError, struct.error)


class Ros1File:
    """A `Storage`."""

    def __init__(self, path: Path) -> None:
        """Read the counts from the index, or count the messages if there is none."""
        self._file = path.open('rb')
        self._size = path.stat().st_size
        self._channels: dict[int, Channel] = {}
        self._end = self._size
        self.damage = ''
        try:
            counts = self._index()
        except _MALFORMED:
            self.damage = 'is cut off'
            counts = Counter(channel for channel, _, _ in self._walk(None, lambda share: None))
        self.counts = {channel: counts[channel] for channel in self._channels.values()}

    def messages(
        self, topics: Collection[str], progress: Callable[[float], None]
    ) -> Iterator[Message]:
        """Yield the whole messages on `topics`."""
        return self._walk(topics, progress)

    def close(self) -> None:
        """Release the file."""
        self._file.close()

    def _index(self) -> Counter[Channel]:
        self._file.seek(len(MAGIC))
        header = Header.read(self._file, RecordType.BAGHEADER)
        if not (start := header.get_uint64('index_pos')) or start > self._size:
            raise ReaderError('no index')
        self._file.seek(start)
        counts: Counter[Channel] = Counter()
        for _ in range(header.get_uint32('conn_count')):
            record = Header.read(self._file, RecordType.CONNECTION)
            self._declare(record, Header.read(self._file))
        for _ in range(header.get_uint32('chunk_count')):
            record = Header.read(self._file, RecordType.CHUNK_INFO)
            read_uint32(self._file)
            for _ in range(record.get_uint32('count')):
                number, count = read_uint32(self._file), read_uint32(self._file)
                if number in self._channels:
                    counts[self._channels[number]] += count
        self._end = start
        return counts

    def _walk(
        self, topics: Collection[str] | None, progress: Callable[[float], None]
    ) -> Iterator[Message]:
        self._file.seek(len(MAGIC))
        return self._records(self._file, self._end, topics, progress)

    def _records(
        self,
        file: BinaryIO,
        end: int,
        topics: Collection[str] | None,
        progress: Callable[[float], None],
    ) -> Iterator[Message]:
        try:
            while file.tell() < end:
                header = Header.read(file)
                kind = header.get_uint8('op')
                if kind == RecordType.CONNECTION:
                    self._declare(header, Header.read(file))
                    continue
                length = read_uint32(file)
                data = file.read(min(length, max(0, end - file.tell())))
                if kind == RecordType.CHUNK and file is self._file:
                    progress(file.tell() / end)
                    data = self._unpack(header.get_string('compression'), data)
                    yield from self._records(io.BytesIO(data), len(data), topics, progress)
                elif kind == RecordType.MSGDATA and len(data) == length:
                    channel = self._channels.get(header.get_uint32('conn'))
                    if channel and (topics is None or channel.topic in topics):
                        yield channel, header.get_time('time'), data
        except _MALFORMED:
            self.damage = self.damage or 'is damaged'

    def _unpack(self, codec: str, data: bytes) -> bytes:
        if codec in _CODECS:
            return salvage(_CODECS[codec](), data)
        if codec != 'none':
            self.damage = f'has an unknown compression, {codec!r:.30}'
            return b''
        return data

    def _declare(self, record: Header, details: Header) -> None:
        self._channels[record.get_uint32('conn')] = Channel(
            normalize(record.get_string('topic')),
            details.get_string('type'),
            'ros1',
            details.get('message_definition', b'').decode(errors='replace'),
        )
