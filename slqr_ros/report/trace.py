"""Summaries of a drive and of the learner's solves, in memory that does not grow with them."""

from dataclasses import dataclass, fields

import numpy as np

from slqr_ros.core.policy import POLICIES
from slqr_ros.core.problem import Array
from slqr_ros.core.samples import Samples
from slqr_ros.core.steady import steady_gain
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.report.blocks import Blocks

BUCKETS = 800
SOLVES = 400
GAP_PERIODS = 5
"""A step longer than this many usual ones is a gap."""
JUMP_BACK, JUMP_AHEAD = 1.0, 3600.0
"""Seconds. A longer step is a jump of the clock, and takes no room on the time axis."""
KINDS = ('human', 'assist', 'alone')
"""Who drove: the human, the human with a learned gain, or the autonomy alone."""

_BATCH = 1000
_WILD = 1e100


@dataclass(frozen=True, eq=False)
class Buckets:
    """The stretches of equal length that hold usable rows. Columns are x, u_h and u_a."""

    index: Array
    """Each stretch starts at its index times the width."""
    low: Array
    high: Array
    first: Array
    """The first row of each stretch, as it was recorded."""
    seconds: Array
    """The usable time in each stretch, for each of `KINDS`."""

    def pooled(self, factor: float) -> 'Buckets':
        """Return stretches `factor` times as long. Those with one index become one."""
        index = self.index // factor
        starts = np.flatnonzero(np.diff(index, prepend=-1))
        return Buckets(
            index[starts],
            np.minimum.reduceat(self.low, starts),
            np.maximum.reduceat(self.high, starts),
            self.first[starts],
            np.add.reduceat(self.seconds, starts),
        )

    def then(self, later: 'Buckets') -> 'Buckets':
        """Return these stretches followed by `later`."""
        names = [item.name for item in fields(self)]
        return Buckets(*(np.concatenate([getattr(self, n), getattr(later, n)]) for n in names))


@dataclass(eq=False)
class Summary:
    """What is kept of a drive. Its time axis starts at 0 and never runs back."""

    start: float = float('nan')
    """The first stamp."""
    span: float = 0.0
    rows: int = 0
    dropped: int = 0
    gaps: int = 0
    jumps: int = 0
    width: float = 2.0**-14
    buckets: Buckets | None = None
    moments: Array | None = None
    """The sum of zz' over the usable rows in which the human drove, z = [row - origin, 1]."""
    origin: Array | None = None

    @property
    def usable(self) -> float:
        """Seconds outside gaps and dropped rows."""
        return float(self.buckets.seconds.sum()) if self.buckets else 0.0


class Trace:
    """One drive, kept at the resolution of a plot."""

    def __init__(self, name: str, trial: float = 0.0) -> None:
        """Start empty. `name` is shown in the report, and `trial` is `sharing.trial`."""
        self.name, self.blocks = name, Blocks(trial) if trial else None
        self._summary = Summary()
        self._pending: list[Array] = []
        self._waiting = 0
        self._stamp, self._clock, self._period, self._was_usable = np.nan, 0.0, np.inf, False

    def add(self, samples: Samples) -> None:
        """Take in the next rows."""
        if not len(samples.t):
            return
        if self.blocks:
            self.blocks.add(samples)
        kind = np.zeros(len(samples.t))
        if samples.engaged is not None:
            kind[samples.engaged] = KINDS.index('assist')
        if samples.driving is not None:
            kind[np.logical_not(samples.driving)] = KINDS.index('alone')
        columns = [samples.t, kind, *samples.x.T, *samples.u_h.T, *samples.u_a.T]
        self._pending.append(np.array(columns, dtype=float))
        self._waiting += len(kind)
        if self._waiting >= _BATCH:
            self._fold()

    def summary(self) -> Summary:
        """Return the summary of all rows so far."""
        if self._pending:
            self._fold()
        return self._summary

    def _fold(self) -> None:
        summary = self._summary
        table = self._pending[0] if len(self._pending) == 1 else np.hstack(self._pending)
        self._pending, self._waiting = [], 0
        finite = np.abs(table) < _WILD
        usable, stamped = np.logical_and.reduce(finite), finite[0]
        follows = np.append(self._was_usable, usable[:-1])
        self._was_usable = bool(usable[-1])
        summary.rows += len(usable)
        summary.dropped += int((~usable).sum())
        if not stamped.all():
            table, usable, follows = table[:, stamped], usable[stamped], follows[stamped]
        if not len(usable):
            return
        elapsed, step = self._advance(table[0])
        held = step * follows
        if not usable.all():
            table, elapsed, held = table[:, usable], elapsed[usable], held[usable]
        factor = 1.0
        while summary.span >= BUCKETS * summary.width * factor:
            factor *= 2
        summary.width *= factor
        if summary.buckets and factor > 1:
            summary.buckets = summary.buckets.pooled(factor)
        if len(held):
            self._keep(elapsed, held, table[1], table[2:])

    def _advance(self, t: Array) -> tuple[Array, Array]:
        """Return each row's place on the time axis, and the step to it: 0 over a gap or jump."""
        summary = self._summary
        if np.isnan(summary.start):
            summary.start = self._stamp = float(t[0])
        step = np.diff(t, prepend=self._stamp)
        jumps = (step < -JUMP_BACK) | (step > JUMP_AHEAD)
        step[jumps] = 0.0
        forward = step[step > 0][:_BATCH]
        if len(forward) > 20 or (len(forward) and np.isinf(self._period)):
            self._period = float(np.sort(forward)[len(forward) * 3 // 4])
        gaps = step > GAP_PERIODS * self._period
        clock = self._clock + np.cumsum(step)
        elapsed = np.maximum.accumulate(np.maximum(clock, summary.span))
        step = np.diff(elapsed, prepend=summary.span) * ~gaps
        self._stamp, self._clock, summary.span = float(t[-1]), float(clock[-1]), float(elapsed[-1])
        summary.jumps += int(jumps.sum())
        summary.gaps += int(gaps.sum())
        return elapsed, step

    def _keep(self, elapsed: Array, held: Array, kind: Array, values: Array) -> None:
        summary = self._summary
        seconds = np.array([held * (kind == i) for i in range(len(KINDS))]).T
        index = np.floor(elapsed / summary.width)
        new = Buckets(index, values.T, values.T, values.T, seconds).pooled(1)
        summary.buckets = summary.buckets.then(new).pooled(1) if summary.buckets else new
        if summary.origin is None or summary.moments is None:
            summary.origin, summary.moments = values[:, 0].copy(), np.zeros((len(values) + 1,) * 2)
        z = np.vstack([values - summary.origin[:, None], np.ones(len(held))])
        z[:, kind == KINDS.index('alone')] = 0.0
        summary.moments += z @ z.T


@dataclass(frozen=True, eq=False)
class Solve:
    """One solve's estimates of K by policy, accepted or not."""

    t: float
    K: dict[str, Array]
    accepted: frozenset[str]


class History:
    """The live learner's solves. It thins them evenly as they grow, and keeps the latest."""

    def __init__(self) -> None:
        """Start empty."""
        self.solves: list[Solve] = []
        self._count, self._stride, self._shift = 0, 1, 0.0

    def add(self, t: float, outcome: Outcome) -> None:
        """Take in the solve made at the stamp `t`."""
        if not np.isfinite(t):
            return
        if self.solves:
            step = t + self._shift - self.solves[-1].t
            if not 0 <= step <= JUMP_AHEAD:
                self._shift -= step
            if (self._count - 1) % self._stride:
                self.solves.pop()
        if len(self.solves) == SOLVES:
            self.solves, self._stride = self.solves[::2], self._stride * 2
        verdicts = {name: getattr(outcome, name) for name in POLICIES}
        estimates = {
            name: np.array(estimate)
            for name, verdict in verdicts.items()
            if (estimate := _estimate(verdict)) is not None
        }
        accepted = frozenset(name for name, verdict in verdicts.items() if verdict.policy)
        self.solves.append(Solve(t + self._shift, estimates, accepted))
        self._count += 1


def _estimate(verdict: Verdict) -> Array | None:
    if verdict.policy and (verdict.policy.tracking or not verdict.iterates):
        return steady_gain(verdict.policy)
    return verdict.iterates[-1] if verdict.iterates else None
