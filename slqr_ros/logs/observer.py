"""How a reader tells its caller about progress and about what it found wrong."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from slqr_ros.logs.ledger import Ledger

MOST = 50
"""Warnings on one log, and as many notes. A table of many drives could give thousands."""
_MORE = f'there is more of the like, beyond these {MOST}'


@dataclass(frozen=True)
class Observer:
    """Collects the remarks on one log. `progress` is called often, and may raise to stop work."""

    progress: Callable[[float], None] = lambda share: None
    warnings: list[str] = field(default_factory=list)
    """What was lost or is doubtful."""
    notes: list[str] = field(default_factory=list)
    """Choices that the reader made."""
    ledger: Ledger = field(default_factory=Ledger)
    drive: str = ''
    """Which of the log's drives the warnings are about."""

    def warn(self, text: str) -> None:
        """Keep a warning, once."""
        _keep(self.warnings, f'{self.drive}: {text}' if self.drive else text)

    def doubt(self, text: str) -> None:
        """Warn of something that would also explain a refusal."""
        self.warn(text)
        _keep(self.ledger.doubts, text)

    def note(self, text: str) -> None:
        """Keep a note, once."""
        _keep(self.notes, text)

    def absorb(self, other: 'Observer') -> None:
        """Take in what another has collected."""
        for text in other.warnings:
            self.warn(text)
        for text in other.notes:
            self.note(text)
        self.ledger.add(other.ledger)

    def close(self) -> None:
        """Add the account of the rows, once all have been read."""
        self.notes.extend(self.ledger.notes())
        self.warnings.extend(filter(None, [self.ledger.warning()]))

    def part(self, start: float, end: float) -> 'Observer':
        """Return an observer for a stage that takes the work from `start` to `end`."""
        return replace(self, progress=lambda share: self.progress(start + share * (end - start)))


def _keep(texts: list[str], text: str) -> None:
    if text not in texts and len(texts) <= MOST:
        texts.append(text if len(texts) < MOST else _MORE)
