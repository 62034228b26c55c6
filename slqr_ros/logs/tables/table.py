"""A table in any container: named columns, and their cells a chunk at a time."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import compress

import numpy as np

from slqr_ros.core.errors import InputError, one_line
from slqr_ros.core.problem import Mask
from slqr_ros.logs.observer import Observer

CHUNK_CELLS = 100_000
HEAD_ROWS = 300
"""The header must lie within this many rows. They also show how numbers and times are written."""

Cells = list[str] | np.ndarray
"""Text as it was written, or the numbers or dates of a container that has types."""


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive rows of a table."""

    column: Callable[[int], Cells]
    lines: np.ndarray

    @classmethod
    def of_rows(cls, rows: list[list[str]], lines: Sequence[int]) -> 'Chunk':
        """Return rows of text, each as wide as the header."""
        return cls(cache(lambda index: [row[index] for row in rows]), np.array(lines, int))

    def select(self, keep: Mask) -> 'Chunk':
        """Return some of the rows."""
        if keep.all():
            return self

        def column(index: int) -> Cells:
            cells = self.column(index)
            return list(compress(cells, keep.tolist())) if isinstance(cells, list) else cells[keep]

        return Chunk(column, self.lines[keep])


@dataclass(frozen=True, eq=False)
class Table:
    """It can be read any number of times."""

    columns: list[str]
    head: Chunk
    """The first rows."""
    chunks: Callable[[Observer], Iterator[Chunk]]
    about: dict[str, str] = field(default_factory=dict)
    """Its `format`, and for text its `encoding` and `delimiter`."""
    name: str = ''
    """That of its file or sheet, where a log has several tables."""
    headed: bool = True
    """False if the names of the columns are made up."""
    warning: str = ''
    wide: bool = False
    """True if it surely has a column for each signal, even with columns called name and value."""

    @classmethod
    def of_columns(
        cls, names: list[str], cells: Callable[..., Cells], length: int, size: int, format: str
    ) -> 'Table':
        """Return a table whose `cells(column, start, count)` can be read in any order."""

        def chunk(start: int, most: int) -> Chunk:
            count = min(most, length - start)
            column = cache(partial(cells, start=start, count=count))
            return Chunk(column, np.arange(count) + start + 1)

        def chunks(observer: Observer) -> Iterator[Chunk]:
            for start in range(0, length, size):
                observer.progress(start / length)
                yield chunk(start, size)

        return cls(names, chunk(0, HEAD_ROWS), chunks, {'format': format}, wide=True)

    @cached_property
    def find(self) -> Callable[[str], int | None]:
        """A function that returns the index of a column."""
        return finder(self.columns)


@dataclass(frozen=True)
class Wanted:
    """What the user says about a log's tables."""

    names: frozenset[str]
    """Folded names that are likely to be there. They help to tell the header and the code page."""
    columns: tuple[str, ...] = ()
    encoding: str = ''


Opener = Callable[[], Table]


def fold(name: str) -> str:
    """Return a name without what may differ by chance: case, spaces, and how a path is written."""
    name = re.sub(r'[\u200b\ufeff"\]]', '', unicodedata.normalize('NFKC', name).casefold())
    name = quotable(name).lstrip('#%').strip()
    return re.sub(r'[\s_-]+', '_', re.sub(r'[./\[]+', '/', name)).strip('/')


def quotable(name: str) -> str:
    """Return a name as it can stand between backticks on one line. It folds to the same."""
    return re.sub('[`\ufffd]', ' ', one_line(name)).strip()


def finder(names: list[str]) -> Callable[[str], int | None]:
    """Return a function that gives the index of a name. Its exact spelling wins over others."""
    folded = [fold(name) for name in names]

    def find(name: str) -> int | None:
        for known, key in ((names, name), (folded, fold(name))):
            found = [index for index, column in enumerate(known) if column == key]
            if len(found) > 1:
                places = ' and '.join(str(index + 1) for index in found[:5])
                raise InputError(f'the columns {places} are each called {name}')
            if found:
                return found[0]
        return None

    return find
