"""All that is remembered of the drives seen, in bounded memory."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.data.segments import LEAST_ROWS, Segment, segments_of
from slqr_ros.learning.data.steps import GOLDEN, Steps, no_steps, steps_of
from slqr_ros.learning.data.stream import Block, Stream
from slqr_ros.settings.learning import LearningSettings

MOST_ROWS = 48_000
"""Beyond this many rows in all segments, a random sample of them stands for the rest."""


@dataclass(frozen=True, eq=False)
class Record:
    """The data held at one moment."""

    segments: tuple[Segment, ...]
    """Oldest first, all with one period."""
    steps: Steps
    window: float
    """`learning.window`, or the period if that is longer: the unit of the learner's time scales."""
    seconds_seen: float
    seconds_used: float
    human_since: int = 0
    """The row before which another human drove, or the same one in another way."""
    hidden_noise: Array | None = None
    """Each state's noise variance before the segments were calmed. A controller still meets it."""
    echoes: tuple[int, ...] = ()
    """Which states are the slope of another, and so repeat its noise."""


@dataclass(frozen=True, eq=False)
class _Kept:
    """What is left of one block."""

    segments: tuple[Segment, ...]
    first: int
    seen: float
    used: float
    rank: float
    """Random. The lowest keep their segments."""


class Experience:
    """Absorbs samples of one plant. It holds nothing that depends on B or the costs."""

    def __init__(self, problem: Problem, settings: LearningSettings) -> None:
        """Start with no data."""
        self.problem, self.settings = problem, settings
        self._stream = Stream(problem.n, problem.m, settings.window)
        self._steps = no_steps(problem.n, problem.m)
        self._kept: list[_Kept] = []
        self._seen = self._used = 0.0
        self._human_since = 0

    def add(self, samples: Samples) -> None:
        """Take the next rows of the drive."""
        for block in self._stream.add(samples):
            kept = self._reduced(block)
            self._steps = self._steps.followed_by(steps_of(block))
            self._keep([kept], kept.seen, kept.used)

    def merge(self, other: 'Experience') -> None:
        """Take in another log of the same plant."""
        if other.problem.columns != self.problem.columns:
            raise InputError('the logs to be merged have different states or inputs')
        block = other._stream.pending()
        last = other._reduced(block)
        self._steps = self._steps.followed_by(other._steps).followed_by(steps_of(block))
        self._keep([*other._kept, last], other._seen + last.seen, other._used + last.used)

    def forget(self, seconds: float) -> None:
        """Drop the oldest data, as long as that leaves `seconds`."""
        while len(self._kept) > 1 and self._used - self._kept[0].used >= seconds:
            oldest = self._kept.pop(0)
            self._seen, self._used = self._seen - oldest.seen, self._used - oldest.used
            self._steps = self._steps[self._steps.row >= self._kept[0].first]

    def forget_human(self) -> None:
        """Let the rows so far tell only of the machine."""
        self._human_since = self._stream.rows

    def latest_steps(self, count: int) -> Steps:
        """Return the steps among the newest `count` rows."""
        return steps_of(self._stream.pending(count))

    def newest_segments(self) -> list[Segment]:
        """Return the segments of the last whole block, and of the rows since."""
        blocks = (*self._kept[-1:], self._reduced(self._stream.pending()))
        return _at_one_period([segment for kept in blocks for segment in kept.segments])

    def record(self) -> Record:
        """Return the data held, up to the very last row."""
        block = self._stream.pending()
        last = self._reduced(block)
        segments = _at_one_period([s for kept in (*self._kept, last) for s in kept.segments])
        steps = self._steps.followed_by(steps_of(block))
        return Record(
            tuple(segments),
            replace(steps, driving=steps.driving & (steps.row >= self._human_since)),
            max(self.settings.window, segments[0].period if segments else 0),
            self._seen + last.seen,
            self._used + last.used,
            self._human_since,
        )

    def _reduced(self, block: Block) -> _Kept:
        start = zlib.crc32(np.nan_to_num(block.x[:1]).astype(np.float32).tobytes())
        return _Kept(
            tuple(segments_of(block, self.settings.window)),
            block.first,
            float(block.dt.sum()),
            float(block.dt[block.joined].sum()),
            (start + block.first) * GOLDEN % 1,
        )

    def _keep(self, more: list[_Kept], seen: float, used: float) -> None:
        """Add blocks, and drop those of highest rank to make room. The newest always stays."""
        self._seen, self._used = self._seen + seen, self._used + used
        kept = self._kept = [block for block in (*self._kept, *more) if block.segments]
        while len(kept) > 2 and sum(len(s) for block in kept for s in block.segments) > MOST_ROWS:
            at = max(range(len(kept) - 1), key=lambda i: kept[i].rank)
            gone = kept.pop(at)  # Its time goes on counting, as part of the next one's.
            kept[at] = replace(
                kept[at], seen=kept[at].seen + gone.seen, used=kept[at].used + gone.used
            )


def _at_one_period(segments: list[Segment]) -> list[Segment]:
    """Bring them to their median period, weighted by time."""
    if not segments:
        return []
    ordered = sorted(segments, key=lambda segment: segment.period)
    seconds = np.cumsum([segment.seconds for segment in ordered])
    period = ordered[int(np.searchsorted(seconds, seconds[-1] / 2))].period
    return [even for segment in segments if len(even := segment.at_period(period)) >= LEAST_ROWS]
