"""A LabVIEW measurement file, as a table with a row for each value.

Each channel may have a clock of its own, and each segment a header of its own.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from slqr_ros.core.errors import InputError, counted
from slqr_ros.logs.tables import cells
from slqr_ros.logs.tables.header import Row

SIGNATURE = 'LabVIEW Measurement'
COLUMNS = ['t', 'channel', 'value']

_X, _COMMENT = 'X_Value', 'Comment'
_SPECIAL = {'***Start_Special***': True, '***End_Special***': False}


@dataclass
class _Clock:
    """One channel's time. Where the file has no column for it, the samples are counted."""

    x0: float = 0.0
    step: float = 0.0
    stamp: float = 0.0
    """The segment's date and time, in seconds from the file's first."""
    count: int = 0
    """Of the samples in this segment."""
    shift: float = 0.0
    first: float | None = None
    """The X and the stamp of the previous segment's first sample tell which of the two advances."""
    first_stamp: float = 0.0
    last: float = 0.0

    def time(self, x: float | None) -> float:
        x = self.x0 + self.count * self.step if x is None else x
        if not self.count:
            if self.first is None:
                self.shift = self.stamp
            elif x <= self.first and self.stamp != self.first_stamp:
                self.shift += self.stamp - self.first_stamp + self.first - x
            elif x <= self.first:
                self.shift = self.last + self.step - x
            self.first, self.first_stamp = x, self.stamp
        self.count, self.last = self.count + 1, x + self.shift
        return self.last


def values(lines: Iterable[str], names: tuple[str, ...]) -> Iterator[Row]:
    """Yield the time, the channel and the text of each value. `names` replace the channels'."""
    separator, special, origin = '\t', False, None
    tags: dict[str, list[str]] = {}
    clocks: dict[str, _Clock] = defaultdict(_Clock)
    channels: list[tuple[str, int, int]] = []
    for number, line in enumerate(lines, 1):
        if line.startswith('Separator'):
            separator = line[len('Separator')]
        row = line.rstrip('\n').split(separator)
        tag = row[0].strip()
        if special or tag in _SPECIAL:
            special = _SPECIAL.get(tag, True)
        elif tag == _X:
            channels = _channels(row, names)
            for index, (name, _, _) in enumerate(channels if 'Channels' in tags else ()):
                clock, own = clocks[name], _tags_of(tags, index)
                if own.get('X_Dimension', 'Time') != 'Time':
                    raise InputError(
                        f'{name} runs over {own["X_Dimension"]:.40}, and not over time'
                    )
                stamp = cells.dates([f'{own.get("Date")} {own.get("Time")}'])[0]
                origin = stamp if origin is None else origin
                clock.x0, clock.step = (_number(own.get(k, '0'), number) for k in ('X0', 'Delta_X'))
                clock.stamp, clock.count = float(stamp - origin) if stamp - origin < 1e9 else 0.0, 0
            tags.pop('Channels', None)
        elif tag[:1].isalpha() or tag.startswith('*'):
            tags[tag] = row[1:]
        elif line.endswith('\n') or len(row) > max((at for _, at, _ in channels), default=0):
            for name, at, x_at in channels:
                if at < len(row) and (value := row[at].strip()):
                    x = _number(row[x_at], number) if row[x_at].strip() else None
                    if x is None and not clocks[name].step > 0:
                        raise InputError(f'{name} has neither an X_Value nor a Delta_X')
                    yield number, [f'{clocks[name].time(x):.9f}', name, value.replace(',', '.')]


def _channels(row: list[str], names: tuple[str, ...]) -> list[tuple[str, int, int]]:
    """Return each channel's name, its column and that of its X."""
    found, x_at = [], 0
    while row and row[-1].strip() in ('', _COMMENT):
        row = row[:-1]
    for at, name in enumerate(map(str.strip, row)):
        if name == _X:
            x_at = at
        else:
            found.append((name, at, x_at))
    if names and len(names) != len(found):
        raise InputError(
            f'log.columns has {len(names)} names, for {counted(len(found), "channel")}'
        )
    names = names or tuple(name for name, _, _ in found)
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f'several channels are called {twice}: name them in log.columns')
    return [(name, at, x_at) for name, (_, at, x_at) in zip(names, found, strict=True)]


def _tags_of(tags: dict[str, list[str]], index: int) -> dict[str, str]:
    """A tag has one cell for all channels, or one for each with blanks above further X columns."""
    filled = {tag: list(filter(None, map(str.strip, row))) for tag, row in tags.items()}
    return {tag: row[min(index, len(row) - 1)] for tag, row in filled.items() if row}


def _number(text: str, line: int) -> float:
    try:
        return float(text.replace(',', '.'))
    except ValueError:
        raise InputError(f'{text!r:.40}, at or above line {line}, is no time') from None
