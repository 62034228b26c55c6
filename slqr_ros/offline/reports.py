"""Brings each drive's report from the worker that made it to its folder, in bounded memory.

A drive's name is known only once all are read, so its report waits in a file until then.
"""

import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from slqr_ros.core.errors import InputError


@dataclass(frozen=True)
class Draft:
    """A compressed report: in its file, or in `packed` while that cannot be written."""

    file: Path
    packed: bytes = b''

    @classmethod
    def of(cls, text: str, folder: Path) -> 'Draft':
        """Keep `text`, in `folder` if this machine has that."""
        packed = zlib.compress(text.encode(errors='replace'))
        return cls(folder / uuid.uuid4().hex, packed).stored()

    def stored(self) -> 'Draft':
        """Return it moved into its file, or as it is if that fails."""
        try:
            if self.packed:
                self.file.write_bytes(self.packed)
        except OSError:
            return self
        return Draft(self.file)

    def text(self) -> str:
        """Return the report."""
        return zlib.decompress(self.packed or self.file.read_bytes()).decode()


@contextmanager
def drafts_in(folder: Path | None) -> Iterator[Path | None]:
    """Give a hidden folder within this one, and remove it at the end."""
    if folder is None:
        yield None
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        spare = TemporaryDirectory(prefix='.drafts_', dir=folder, ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f'cannot write {folder}: {error.strerror}') from error
    with spare:
        yield Path(spare.name).absolute()
