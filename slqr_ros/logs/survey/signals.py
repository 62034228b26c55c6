"""One signal of a log, and what its name says about it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from slqr_ros.logs.tables.table import fold, quotable

LONGEST_NAME = 200

_BRACKETED = re.compile(r'\s*[\[(]\s*([^\d\[\]()][^\[\]()]{0,11}?)\s*[\])]$')
_DEGREES = 'radians({})', math.pi / 180
_TO_SI = {
    r'(deg|degrees?|°)([/_]s)?|dps': _DEGREES,
    r'km[/_]?h|kph': ('{} / 3.6', 1 / 3.6),
    r'mph': ('{} * 0.44704', 0.44704),
}
"""By the unit at the end of a name: the formula, and its factor."""


@dataclass(frozen=True)
class Signal:
    """A column or a field."""

    name: str
    rate: float | None
    range: list[float] | None
    texts: tuple[str, ...] = ()
    wraps: float = 0.0
    """The turn at which it wraps, if it does. Its range is then the one without the wraps."""

    @property
    def moves(self) -> bool:
        """Whether it is a number that changes, under a name that a formula can hold."""
        usable = 0 < len(quotable(self.name)) <= LONGEST_NAME and not self.texts
        return usable and self.range is not None and self.range[0] < self.range[1]

    @property
    def words(self) -> list[str]:
        """The words of its name in lower case, less a unit that is in brackets or converted."""
        spaced = re.sub(r'(?<=[a-z])(?=[A-Z])', '_', self._unit()[0])
        spaced = re.sub(r'^group_\d+\.', '', spaced)  # An MDF file's group that has no name.
        return re.findall(r'[a-z0-9]+', fold(spaced).removesuffix('/data'))

    def named(self, pattern: str) -> bool:
        """Return whether one of those words matches, with or without a number at its end."""
        return any(re.fullmatch(rf'({pattern})\d*', word) for word in self.words)

    def in_si(self) -> tuple[str, float, float]:
        """Return its formula in SI units, and the least and the greatest value of that."""
        _, template, factor = self._unit()
        low, high = (factor * end for end in self.range or (0.0, 0.0))
        formula = template.format(f'`{quotable(self.name)}`')
        if math.isclose(self.wraps * factor, math.tau) and low < 0 < high:
            return f'wrap({formula})', max(low, -math.pi), min(high, math.pi)
        return formula, low, high

    def _unit(self) -> tuple[str, str, float]:
        """Return the name without its unit, and the formula and the factor that convert it."""
        for unit, conversion in _TO_SI.items():
            if found := re.search(rf'(?i)[\s_\[(]({unit})[\])]?$', self.name):
                return self.name[: found.start()], *conversion
        return _BRACKETED.sub('', self.name) if self.name[:1] != '/' else self.name, '{}', 1.0


def signals_in(summary: dict[str, Any]) -> Iterator[Signal]:
    """Yield the signals in the JSON form of a log, which must have ranges."""
    for name, entry in summary.get('columns', {}).items():
        if not entry['is_time']:
            yield Signal(name, entry['rate'], entry['range'], tuple(entry['texts']), entry['wraps'])
    for topic, entry in summary.get('topics', {}).items():
        for path, about in entry['signals'].items():
            yield Signal(f'{topic}.{path}', about['rate'], about['range'], (), about['wraps'])
