"""Lines as programs print them: behind a prefix, or with a name before each value."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.header import TYPICAL, Row
from slqr_ros.logs.tables.table import fold
from slqr_ros.logs.tables.times import TIME_NAMES

COLOUR = re.compile(r'\x1b\[[\d;]*m')
STAMP = 'receive_time'
"""The column that holds a time from the prefix."""

_PREFIX = re.compile(r'[^,;\t]{0,200}(?:[>:]\s|->|\]:?)\s*')
_STAMP = re.compile(r'(?:\d{4}-\d\d-\d\d[T ])?\d+:\d\d:\d\d(?:[.,]\d+)?|(?<=\[)\s*\d+\.\d+(?=\])')
_PAIR = re.compile(
    r'(?<![\w.])((?:(?:^|(?<=[,;|\t>])|(?<=[,;|>] ))(?:[^\W\d]+ ){1,3})?'  # Words of a name.
    r'[^\W\d][\w./]{0,60}(?: ?[\[(][^\s\])]{1,12}[\])])?)["\']?\s?[:=]\s*["\']?'
    r'((?:\d{4}-\d\d-\d\d[T ])?\d+:\d\d:\d\d(?:\.\d+)?Z?'
    r'|[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?|[-+]?\w+(?![\w.]*\s?[:=]))'
)


def prefix_of(lines: list[str]) -> re.Pattern[str] | None:
    """Return what most of the last lines begin with, whatever its digits are."""
    found = (match[0] for match in map(_PREFIX.match, lines[-TYPICAL:]) if match)
    shapes = Counter(re.sub(r'(?:\\?\s)*\d+', r'\\s*\\d+', re.escape(it.rstrip())) for it in found)
    shape, count = next(iter(shapes.most_common(1)), ('', 0))
    return re.compile(shape + r'\s*') if count > len(lines[-TYPICAL:]) / 2 else None


def stamp_of(text: str) -> str:
    """Return the time in a prefix, or ''."""
    return match[0].strip() if (match := _STAMP.search(text)) else ''


def labels_of(lines: list[str]) -> list[str]:
    """Return the names of the columns if most of the last lines say name:value, and else none."""
    last = [line for line in lines if line.strip()][-TYPICAL:]
    nested = any(line.rstrip() == '---' for line in lines[TYPICAL:])  # YAML repeats its names.
    if nested or sum(map(_is_labelled, last)) <= len(last) / 2:
        return []
    counts = Counter(name for line in lines for name in _pairs(line))
    return [name for name, count in counts.items() if count > 1]


def labelled(lines: Iterable[str], names: list[str]) -> Iterator[Row]:
    """Yield rows of those columns. A row may span lines, and ends where a name comes again."""
    row: dict[str, str] = {}
    known, at = set(names), 0
    clocks = {name for name in names if fold(name) in TIME_NAMES} - {STAMP}
    for number, line in enumerate(lines, 1):
        pairs = {name: value for name, value in _pairs(line).items() if name in known}
        own = pairs.keys() - {STAMP}
        if row and (own & row.keys() or own & clocks):
            yield at, [row.get(name, '') for name in names]
            row = {}
        if own:
            row, at = pairs | row, number
    if row:
        yield at, [row.get(name, '') for name in names]


def _is_labelled(line: str) -> bool:
    """A table with a remark such as mode=1 in each row has more values than names."""
    named = sum(cells.is_value(value) for _, value in _PAIR.findall(line))
    start = match.start() if (match := _PAIR.search(line)) else 0
    before = _PREFIX.sub('', _STAMP.sub('', line[:start]), count=1)
    rest = re.split(r'[\s,;|:]+', before + _PAIR.sub(' ', line[start:]))
    return named > 0 and not any(map(cells.is_value, rest))


def _pairs(line: str) -> dict[str, str]:
    first = _PAIR.search(line)
    stamp = stamp_of(line[: first.start()]) if first else ''
    pairs = {STAMP: stamp} if stamp else {}
    for index, (name, value) in enumerate(_PAIR.findall(line), 1):
        pairs[f'{name}_{index}' if name in pairs else name] = value
    return pairs
