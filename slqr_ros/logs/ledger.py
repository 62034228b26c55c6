"""What became of each row of a log."""

import math
from collections import Counter
from dataclasses import dataclass, field

from slqr_ros.core.errors import counted

OUTSIDE = 'outside log.start and log.end'
UNCHOSEN = 'where log.where does not hold'
STANDING = 'of braking at a standstill, or at an unknown speed'
NO_NUMBERS = 'of comments or other text'
UNNEEDED = 'with none of the needed signals'
BETWEEN = 'merged into the rows of a slower signal'

_NO_LOSS = (NO_NUMBERS, UNNEEDED, BETWEEN)
_ON_CHANGE = ' (if it is sent only when it changes, raise log.max_gap)'
_MUCH = 0.25
"""A share of the rows whose loss may be why a policy is refused."""
_BRIEF = 5.0
"""Seconds. Stretches shorter than this hold too little of how a vehicle responds."""


@dataclass
class Ledger:
    """Each row is usable, or is left out for one reason."""

    usable: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    """By words that can follow '3 rows'."""
    stretches: int = 0
    """Of usable rows with no break between them."""
    seconds: float = 0.0
    """Within those stretches."""
    gaps: int = 0
    jumps: int = 0
    first: float = math.inf
    last: float = -math.inf
    doubts: list[str] = field(default_factory=list)
    """Signs that the usable rows are not what the user meant."""

    @property
    def rows(self) -> int:
        """All that were counted."""
        return self.usable + self.left_out.total()

    def leave_out(self, count: int, reason: str) -> None:
        """Count rows that are not used."""
        if count:
            self.left_out[reason] += int(count)

    def add(self, other: 'Ledger') -> None:
        """Take in the rows of another log."""
        for name in ('usable', 'left_out', 'stretches', 'seconds', 'gaps', 'jumps'):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.first, self.last = min(self.first, other.first), max(self.last, other.last)
        self.doubts = self.doubts or other.doubts

    def notes(self) -> list[str]:
        """Return the account in words."""
        reasons = '; '.join(f'{count} {reason}' for reason, count in self.left_out.most_common())
        lines = [
            self.gaps and f'the rows have {counted(self.gaps, "gap")}',
            self.jumps and f'the clock jumps back {counted(self.jumps, "time")}',
            f'{self.usable} of {counted(self.rows, "row")} are usable'
            + (f' (not used: {reasons})' if reasons else ''),
        ]
        return [line for line in lines if line]

    def warning(self) -> str:
        """Return a loss that the user is unlikely to have meant, or ''."""
        losses = self._losses()
        if self.usable:
            del losses[OUTSIDE], losses[UNCHOSEN]
        elif losses.keys() == {OUTSIDE}:
            span = f'from {self.first:g} to {self.last:g} s'
            return f'no row lies between log.start and log.end: its times run {span}'
        elif losses.keys() - {OUTSIDE} == {UNCHOSEN}:
            return 'log.where holds in no row'
        return self._loss() if losses.total() > self.usable else ''

    def cause(self) -> str:
        """Return what in the reading could make a learner refuse, or '' if nothing could."""
        if not self.usable:
            return self.warning() or 'the log has no rows'
        if self.doubts:
            return self.doubts[0]
        losses = self._losses()
        if losses.total() >= _MUCH * (losses.total() + self.usable):
            return self._loss()
        if self.stretches > 2 and self.seconds < _BRIEF * self.stretches:
            breaks = Counter({f'rows {reason}': count for reason, count in losses.items()})
            breaks.update({'gaps in time': self.gaps, 'jumps of the clock': self.jumps})
            reason, count = breaks.most_common(1)[0]
            return (
                f'the log falls into {self.stretches} stretches of '
                f'{self.seconds / self.stretches:.2g} s on average'
                + (f', between {reason} ({count})' if count else '')
            )
        return ''

    def _losses(self) -> Counter[str]:
        return Counter({why: n for why, n in self.left_out.items() if why not in _NO_LOSS})

    def _loss(self) -> str:
        losses = self._losses()
        reason, count = losses.most_common(1)[0]
        rows = counted(self.usable + losses.total(), 'row')
        hint = _ON_CHANGE if reason.startswith('without a value') else ''
        return f'only {self.usable} of {rows} are usable, with {count} {reason}{hint}'
