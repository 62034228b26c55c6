"""What the storage formats have in common."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

PIECE = 4096


@dataclass(frozen=True)
class Channel:
    """A topic, with what is needed to decode it."""

    topic: str
    type: str
    encoding: str
    """Of the messages: 'cdr' and 'ros1' can be decoded."""
    definition: str = ''
    """In .msg or IDL syntax. Empty if the bag has none."""


Message = tuple[Channel, int, bytes]
"""With the time of receipt in nanoseconds."""


class Storage(Protocol):
    """One open file of a bag."""

    counts: dict[Channel, int]
    """The number of messages that the file says it holds, or else that were found in it."""
    damage: str
    """Such as 'is cut off'. Empty while nothing wrong has been met."""

    def messages(
        self, topics: Collection[str], progress: Callable[[float], None]
    ) -> Iterator[Message]:
        """Yield the whole messages on `topics`, in the order in which they were written."""

    def close(self) -> None:
        """Release the file."""


def salvage(decompressor: Any, data: bytes) -> bytes:
    """Return as much as a streaming decompressor gets out of data that ends early."""
    pieces = []
    try:
        for start in range(0, len(data), PIECE):
            pieces.append(decompressor.decompress(data[start : start + PIECE]))
    except Exception:  # Each codec has errors of its own.
        pass
    return b''.join(pieces)
