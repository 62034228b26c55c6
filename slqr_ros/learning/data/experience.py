"""All that is remembered of the drives seen, in bounded memory."""

import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.events import without_events
from slqr_ros.learning.data.segments import Segment, seconds_of, segments_of
from slqr_ros.learning.data.steps import GOLDEN, Steps, no_steps, steps_of
from slqr_ros.learning.data.stream import Block, Stream
from slqr_ros.settings.learning import LearningSettings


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
    """Each state's noise variance before any decimation. A controller still meets it."""
    differentiated: tuple[int, ...] = ()
    """Which states are the slope of another, and so repeat its noise."""
    events: dict[str, int] = field(default_factory=dict)
    """How many lane changes, resets and falls have been left out of the person's driving."""


@dataclass(frozen=True, eq=False)
class _Kept:
    """What is left of one block."""

    segments: tuple[Segment, ...]
    first: int
    seen: float
    used: float
    """The seconds in its segments, and in any that it stands for."""
    rank: float
    """Random. The lowest keep their segments."""


class Experience:
    """Absorbs samples of one plant. Only `record` looks at which states carry a cost."""

    def __init__(self, problem: Problem, settings: LearningSettings) -> None:
        """Start with no data."""
        self.problem, self.settings = problem, settings
        self._stream = Stream(problem.n, problem.m, settings.window)
        self._steps = no_steps(problem.n, problem.m)
        self._kept: list[_Kept] = []
        self._unusable = 0.0
        """Seconds since the last block that had a segment."""
        self._human_since = 0

    def add(self, samples: Samples) -> None:
        """Take the next rows of the drive."""
        for block in self._stream.add(samples):
            self._steps = self._steps.followed_by(steps_of(block))
            self._keep([self._reduced(block)])

    def merge(self, other: 'Experience') -> None:
        """Take in another log of the same plant."""
        if other.problem.columns != self.problem.columns:
            raise InputError('the logs to be merged have different states or inputs')
        block = other._stream.pending()
        last = other._reduced(block)
        self._steps = self._steps.followed_by(other._steps).followed_by(steps_of(block))
        self._keep([*other._kept, replace(last, seen=last.seen + other._unusable)])

    def forget(self, seconds: float) -> None:
        """Drop the oldest data, as long as that leaves `seconds`."""
        while len(self._kept) > 1 and sum(block.used for block in self._kept[1:]) >= seconds:
            self._kept.pop(0)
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
        window = max(self.settings.window, segments[0].period if segments else 0)
        segments, events = without_events(segments, window, self.problem)
        steps = self._steps.followed_by(steps_of(block))
        return Record(
            tuple(segments),
            replace(steps, driving=steps.driving & (steps.row >= self._human_since)),
            window,
            sum(kept.seen for kept in (*self._kept, last)) + self._unusable,
            sum(kept.used for kept in (*self._kept, last)),
            self._human_since,
            events=events,
        )

    def _reduced(self, block: Block) -> _Kept:
        start = zlib.crc32(np.nan_to_num(block.x[:1]).astype(np.float32).tobytes())
        segments = tuple(segments_of(block, self.settings.window))
        return _Kept(
            segments,
            block.first,
            float(block.dt.sum()),
            min(seconds_of(segments), float(block.dt.sum())),
            (start + block.first) * GOLDEN % 1,
        )

    def _keep(self, more: list[_Kept]) -> None:
        """Add blocks, and drop those of highest rank to make room. The newest always stays."""
        kept = self._kept
        for block in more:
            self._unusable += block.seen
            if block.segments:
                kept.append(replace(block, seen=self._unusable))
                self._unusable = 0.0
        while (
            len(kept) > 2
            and sum(len(s) for block in kept for s in block.segments) > th.MAX_HELD_ROWS
        ):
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
    return [
        even
        for segment in segments
        if len(even := segment.at_period(period)) >= th.MIN_SEGMENT_ROWS
    ]
