"""Compressed files, unpacked as they are read."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import lz4.frame
import zstandard

from slqr_ros.core.errors import InputError

MAX_BYTES = 1 << 30
MAX_RATIO = 200
"""Real logs shrink to a third or a tenth. This refuses a runaway before it has been unpacked."""
DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zstandard.ZstdError,
    zipfile.BadZipFile,
)
CODECS: dict[bytes, Callable[[Path], Any]] = {
    b'\x1f\x8b': gzip.open,
    **dict.fromkeys((b'BZh%d' % level for level in range(1, 10)), bz2.open),
    b'\xfd7zXZ\0': lzma.open,
    b'\x28\xb5\x2f\xfd': lambda path: zstandard.ZstdDecompressor().stream_reader(
        path.open('rb'), read_across_frames=True
    ),
    b'\x04\x22\x4d\x18': lz4.frame.open,
}

_ALWAYS_FINE = 32 << 20


def check_size(unpacked: int, packed: int, limit: int = MAX_BYTES) -> None:
    """Refuse contents that are too large."""
    if unpacked > limit:
        raise InputError(
            f'unpacked, it is larger than the limit of {limit >> 20} MiB: '
            'save it as plain CSV or Parquet, which have no limit'
        )
    if unpacked > max(_ALWAYS_FINE, MAX_RATIO * packed):
        raise InputError(
            f'it unpacks to more than the limit of {MAX_RATIO} times its size: '
            'if that is right, save it as plain CSV'
        )


def measure(unpack: Callable[[], Any], packed: int) -> tuple[int, bool]:
    """Return how many bytes come out of a compressed file, and whether it is cut off."""
    size = 0
    try:
        with unpack() as file:
            while piece := file.read1(1 << 16):
                size += len(piece)
                check_size(size, packed)
    except EOFError:
        return size, True
    except DAMAGE as error:
        raise InputError(f'it cannot be unpacked: {error}') from error
    return size, False


def first_bytes(file: Any, size: int) -> IO[bytes]:
    """Return a file that ends after `size` bytes, before any cut."""
    return io.BufferedReader(_Start(file, size), 1 << 16)


class _Start(io.RawIOBase):
    def __init__(self, file: Any, size: int) -> None:
        self._file, self._size, self._position = file, size, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        left = min(len(buffer), self._size - self._position)
        piece = self._file.read1(left) if left else b''
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)

    def close(self) -> None:
        self._file.close()
        super().close()
