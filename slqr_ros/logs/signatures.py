"""Tells a bag from a table by its name and its first bytes, without loading a reader."""

import re
from contextlib import suppress
from pathlib import Path

METADATA = 'metadata.yaml'
STORAGE_NAME = re.compile(r'[^.].*\.(mcap|db3|bag|bag\.active)(\.zstd?)?', re.IGNORECASE)
MCAP = b'\x89MCAP0\r\n'
SQLITE = b'SQLite format 3\0'
ROS1 = b'#ROSBAG V'
ZSTD = b'\x28\xb5\x2f\xfd'


def is_bag(path: Path) -> bool:
    """Return whether `path` is meant as a bag rather than a table."""
    if path.is_dir():
        return any(map(STORAGE_NAME.fullmatch, (file.name for file in path.iterdir())))
    if path.name == METADATA or STORAGE_NAME.fullmatch(path.name):
        return True
    start = first_bytes(path)
    if start.startswith(ZSTD):
        import zstandard

        with suppress(zstandard.ZstdError), zstandard.open(path) as file:
            start = file.read(16)
    return start.startswith((MCAP, SQLITE, ROS1))


def first_bytes(path: Path) -> bytes:
    """Return enough of a file to tell its kind."""
    with path.open('rb') as file:
        return file.read(16)
