"""MCAP files. The records are walked here, because mcap's readers give up on a cut-off chunk."""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import lz4.frame
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from slqr_ros.logs.bags.storage import Channel, Message, salvage
from slqr_ros.logs.signatures import MCAP

_RECORD = struct.Struct('<BQ')
_MESSAGE = struct.Struct('<BQHIQ')  # Opcode, length, channel, sequence, time of receipt.
_MESSAGE_SIZE = _MESSAGE.size + 8
_CHUNK = struct.Struct('<QQQII')  # Two times, size, checksum, length of the codec's name.
_FOOTER = struct.Struct('<BQQQI8s')
_MALFORMED = (McapError, struct.error, ValueError, OverflowError, MemoryError)
_CODECS: dict[bytes, Callable[[], Any]] = {
    b'zstd': lambda: zstandard.ZstdDecompressor().decompressobj(),
    b'lz4': lz4.frame.LZ4FrameDecompressor,
}


class McapFile:
    """A `Storage`."""

    def __init__(self, path: Path) -> None:
        """Read the summary, or count the messages if there is none."""
        self._file = path.open('rb')
        self._size = path.stat().st_size
        self._schemas: dict[int, records.Schema] = {}
        self._channels: dict[int, Channel] = {}
        self._chunk_channels: dict[int, frozenset[int]] = {}
        self.damage = ''
        try:
            counts = self._summary()
        except _MALFORMED:
            counts = None
        if counts is None:
            self._chunk_channels.clear()
            counts = Counter(channel for channel, _, _ in self._walk(None, lambda share: None))
        self.counts = {channel: counts[channel] for channel in self._channels.values()}

    def messages(
        self, topics: Collection[str], progress: Callable[[float], None]
    ) -> Iterator[Message]:
        """Yield the whole messages on `topics`. Chunks that hold none are not read."""
        return self._walk(topics, progress)

    def close(self) -> None:
        """Release the file."""
        self._file.close()

    def _summary(self) -> Counter[Channel] | None:
        self._file.seek(max(0, self._size - _FOOTER.size))
        opcode, _, start, _, _, magic = _FOOTER.unpack(self._file.read())
        if (opcode, magic) != (Opcode.FOOTER, MCAP) or not 0 < start < self._size:
            return None
        stated = None
        shared: dict[frozenset[int], frozenset[int]] = {}
        for opcode, _, length in self._records(start):
            body = self._file.read(length)
            if opcode == Opcode.STATISTICS:
                stated = records.Statistics.read(_stream(body)).channel_message_counts
            elif opcode == Opcode.CHUNK_INDEX:
                index = records.ChunkIndex.read(_stream(body))
                if ids := frozenset(index.message_index_offsets):
                    self._chunk_channels[index.chunk_start_offset] = shared.setdefault(ids, ids)
            else:
                self._declare(opcode, body)
        if not stated or not stated.keys() <= self._channels.keys():
            return None
        if not all(channel.type for channel in self._channels.values()):
            return None
        counts: Counter[Channel] = Counter()
        for number, count in stated.items():
            counts[self._channels[number]] += count
        return counts

    def _records(self, position: int) -> Iterator[tuple[int, int, int]]:
        """Yield opcode, offset and the length that is there, with the file at the body."""
        while True:
            self._file.seek(position)
            head = self._file.read(_RECORD.size)
            if len(head) < _RECORD.size or not head[0]:
                self.damage = self.damage or 'is cut off'
                return
            opcode, length = _RECORD.unpack(head)
            if opcode in (Opcode.FOOTER, Opcode.DATA_END):
                return
            yield opcode, position, min(length, self._size - position - _RECORD.size)
            position = min(position + _RECORD.size + length, self._size)

    def _walk(
        self, topics: Collection[str] | None, progress: Callable[[float], None]
    ) -> Iterator[Message]:
        wanted = self._wanted(topics)
        for count, (opcode, offset, length) in enumerate(self._records(len(MCAP))):
            if opcode == Opcode.CHUNK:
                progress(offset / self._size)
                inside = self._chunk_channels.get(offset)
                if inside and inside.isdisjoint(wanted):
                    continue
                data = self._unpack(self._file.read(length))
            elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                if count % 4096 == 0:
                    progress(offset / self._size)
                self._file.seek(offset)
                data = self._file.read(_RECORD.size + length)
            else:
                continue
            yield from self._inside(data, topics, wanted)

    def _wanted(self, topics: Collection[str] | None) -> dict[int, Channel]:
        channels = self._channels.items()
        return {i: channel for i, channel in channels if topics is None or channel.topic in topics}

    def _inside(
        self, data: bytes, topics: Collection[str] | None, wanted: dict[int, Channel]
    ) -> Iterator[Message]:
        position, size = 0, len(data)
        padded, unpack, message = (
            data + bytes(_MESSAGE.size),
            _MESSAGE.unpack_from,
            int(Opcode.MESSAGE),
        )
        while position < size:
            opcode, length, number, _, received = unpack(padded, position)
            end = position + 9 + length
            if end > size or not opcode:
                self.damage = self.damage or 'is cut off'
                return
            if opcode != message:
                try:
                    self._declare(opcode, data[position + 9 : end])
                except _MALFORMED:
                    self.damage = 'is damaged'
                wanted.update(self._wanted(topics))
            elif number in wanted:
                yield wanted[number], received, data[position + _MESSAGE_SIZE : end]
            position = end

    def _unpack(self, body: bytes) -> bytes:
        try:
            _, _, size, checksum, name_length = _CHUNK.unpack_from(body)
            (stored,) = struct.unpack_from('<Q', body, _CHUNK.size + name_length)
        except struct.error:
            return b''
        codec = body[_CHUNK.size : _CHUNK.size + name_length]
        start = _CHUNK.size + name_length + 8
        data = body[start : start + stored]
        whole = len(data) == stored
        if codec and codec not in _CODECS:
            self.damage = f'has an unknown compression, {codec!r:.30}'
            return b''
        if codec:
            data = salvage(_CODECS[codec](), data)
        if whole and (len(data) != size or checksum not in (0, zlib.crc32(data))):
            self.damage = 'is damaged'
            return b''
        return data

    def _declare(self, opcode: int, body: bytes) -> None:
        if opcode == Opcode.SCHEMA:
            declared = records.Schema.read(_stream(body))
            self._schemas[declared.id] = declared
        elif opcode == Opcode.CHANNEL:
            record = records.Channel.read(_stream(body))
            schema = self._schemas.get(record.schema_id)
            if record.id not in self._channels or not self._channels[record.id].type:
                self._channels[record.id] = Channel(
                    record.topic,
                    schema.name if schema else '',
                    record.message_encoding,
                    schema.data.decode(errors='replace') if schema else '',
                )


def _stream(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))
