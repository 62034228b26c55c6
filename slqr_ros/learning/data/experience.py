"""All that is remembered of the drives seen, in bounded memory."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.data.pages import Pager, Pages
from slqr_ros.learning.data.steps import Steps, no_steps, steps_of
from slqr_ros.learning.data.windows import ALL, Layout, window_sums
from slqr_ros.learning.settings import LearningSettings

_BLOCKS = 64
"""The newest pages are kept apart up to this many. Older ones are added into as many blocks."""


@dataclass(frozen=True, eq=False)
class Record:
    """The data held at one moment."""

    layout: Layout
    blocks: Array
    """Sums over consecutive stretches of time, oldest first: see `window_sums`."""
    origin: Array
    """What was taken from the state before summing, so that a large offset costs no precision."""
    window: float
    """The seconds that a cell really spans."""
    steps: Steps
    seconds_seen: float
    seconds_used: float


class Experience:
    """Absorbs samples of one plant. It holds nothing that depends on B or the costs."""

    def __init__(self, problem: Problem, settings: LearningSettings) -> None:
        """Start with no data."""
        self.problem, self.settings = problem, settings
        self._layout = Layout(problem.n, problem.m)
        self._pager = Pager(problem.n, problem.m, settings.window)
        self._steps = no_steps(problem.n, problem.m)
        self._origin: Array | None = None
        self._old: list[tuple[int, Array]] = []
        self._new: list[Array] = []
        self._span, self._pages = 1, 0
        self._window, self._seen, self._used = settings.window, 0.0, 0.0

    def add(self, samples: Samples) -> None:
        """Take the next rows of the drive."""
        for pages in self._pager.add(samples):
            self._origin = self._origin_for(pages)
            self._pages = pages.first + len(pages.x)
            self._steps = self._steps.followed_by(steps_of(pages))
            seen, used = _seconds(pages)
            self._seen, self._used = self._seen + seen, self._used + used
            self._window = _window(pages) or self._window
            if self._origin is not None:
                self._keep(window_sums(pages, self._origin))

    def merge(self, other: 'Experience') -> None:
        """Take in another log of the same plant."""
        if other.problem.columns != self.problem.columns:
            raise InputError('the logs to be merged have different states or inputs')
        theirs = other.record()
        self._steps = self._steps.followed_by(theirs.steps)
        self._seen, self._used = self._seen + theirs.seconds_seen, self._used + theirs.seconds_used
        if len(theirs.blocks):
            if self._origin is None:
                self._origin, self._window = theirs.origin, theirs.window
            moved = self._layout.moved(theirs.blocks, theirs.origin - self._origin)
            self._old += [(self._span, block) for block in moved]
            while len(self._old) > _BLOCKS:
                self._join_lightest()

    def forget(self, seconds: float) -> None:
        """Drop the oldest data, as long as that leaves `seconds`."""
        held = sum(block[ALL, 0, 0] for block in (*(old for _, old in self._old), *self._new))
        count = len(self._old) + len(self._new)
        while self._new:
            oldest = (self._old[0][1] if self._old else self._new[0])[ALL, 0, 0]
            if held - oldest < seconds:
                break
            (self._old or self._new).pop(0)
            held, self._seen, self._used = held - oldest, self._seen - oldest, self._used - oldest
        if count > len(self._old) + len(self._new):
            pages = sum(span for span, _ in self._old) + len(self._new)
            self._steps = self._steps[self._steps.page >= self._pages - pages]

    def latest_steps(self) -> Steps:
        """Return every step since the last whole page."""
        pages = self._pager.pending()
        return self._steps[:0] if pages is None else steps_of(pages)

    def record(self) -> Record:
        """Return the data held, up to the very last row."""
        blocks = [*(block for _, block in self._old), *self._new]
        steps, origin, window, seen, used = self._steps, self._origin, self._window, 0.0, 0.0
        if pages := self._pager.pending():
            steps, origin = steps.followed_by(steps_of(pages)), self._origin_for(pages)
            seen, used = _seconds(pages)
            window = window if blocks else _window(pages) or window
            if origin is not None:
                blocks += [block for block in window_sums(pages, origin) if block[ALL, 0, 0]]
        size = self._layout.size
        return Record(
            self._layout,
            np.reshape(blocks, (-1, 2, size, size)),
            np.zeros(self.problem.n) if origin is None else origin,
            window,
            steps,
            self._seen + seen,
            self._used + used,
        )

    def _origin_for(self, pages: Pages) -> Array | None:
        if self._origin is not None:
            return self._origin
        for x in pages.x:
            if len(whole := x[np.isfinite(x[:, 0])]):
                return np.median(whole, axis=0)
        return None

    def _keep(self, blocks: Array) -> None:
        self._new += [block.copy() for block in blocks if block[ALL, 0, 0]]
        while len(self._new) > _BLOCKS:
            span, block = 1, self._new.pop(0)
            if self._old and self._old[-1][0] < self._span:
                pages, unfinished = self._old.pop()
                span, block = pages + 1, unfinished + block
            self._old.append((span, block))
            if len(self._old) > _BLOCKS:
                self._span = max(self._span, self._join_lightest())

    def _join_lightest(self) -> int:
        seconds = np.array([block[ALL, 0, 0] for _, block in self._old[:-1]])
        at = int(np.argmin(np.round(seconds[1:] + seconds[:-1], 6)))
        (first, early), (second, late) = self._old[at : at + 2]
        self._old[at : at + 2] = [(first + second, early + late)]
        return first + second


def _seconds(pages: Pages) -> tuple[float, float]:
    dt = pages.dt[:, pages.own]
    return float(dt.sum()), float(dt[pages.joined[:, pages.own]].sum())


def _window(pages: Pages) -> float:
    known = pages.period[np.isfinite(pages.period)]
    return float(pages.cell * known[-1]) if len(known) else 0.0
