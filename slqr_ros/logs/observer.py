"""How a reader tells its caller about progress and about what it found wrong."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Observer:
    """Collects the remarks on one log. `progress` is called often, and may raise to stop work."""

    progress: Callable[[float], None] = lambda share: None
    warnings: list[str] = field(default_factory=list)
    """What was lost or is doubtful."""
    notes: list[str] = field(default_factory=list)
    """Choices that the reader made."""

    def warn(self, text: str) -> None:
        """Keep a warning, once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def part(self, start: float, end: float) -> 'Observer':
        """Return an observer for a stage that takes the work from `start` to `end`."""
        return Observer(
            lambda share: self.progress(start + share * (end - start)), self.warnings, self.notes
        )
