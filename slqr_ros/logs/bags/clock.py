"""The time on which a bag's plant runs. A simulator's need not be the recorder's."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import Array
from slqr_ros.logs.bags.bag import Bag
from slqr_ros.logs.bags.topic import Topic
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.spool import Spool
from slqr_ros.logs.stream import RECEIVED, TIME, Stream
from slqr_ros.settings.logs import LogSettings

_CLOCK = 'Clock'
_WITNESSES = ('Odometry', 'JointState', 'Imu', 'Range', 'TwistStamped', 'PoseStamped', 'LaserScan')
"""Where /clock was not recorded, the stamps of these show a simulator's time."""
_DRIFT = 0.02
"""Two clocks whose rates differ by less than this part are taken as one."""
_POINTS = 1 << 17


@dataclass(frozen=True, eq=False)
class Clock:
    """Readings of a simulator's clock, at rising times of receipt."""

    received: Array
    time: Array

    @property
    def rate(self) -> float:
        """Its seconds for each of the recorder's, pauses included and resets not."""
        return float(np.maximum(np.diff(self.time), 0).sum() / np.ptp(self.received))

    def at(self, received: Array) -> Array:
        """Return the simulator's time at some times of receipt."""
        inside = np.clip(received, self.received[0], self.received[-1])
        last = np.maximum(np.searchsorted(self.received, inside, side='right') - 1, 0)
        between = np.interp(inside, self.received, self.time)
        return np.maximum(between, self.time[last]) + self.rate * (received - inside)

    def applied_to(self, stream: Stream) -> Stream:
        """Return a stream on this clock. Stamps from a node that ignored it are converted too."""
        rows = stream.spool.sketch()
        rows = rows[np.isfinite(rows[:, TIME])]
        received = rows[:, RECEIVED]
        ours, theirs = (_scatter(rows[:, TIME] - t) for t in (self.at(received), received))
        columns = [RECEIVED] if stream.stamped and ours <= theirs else [TIME, RECEIVED]
        spool = Spool(stream.spool.width)
        for block in map(np.array, stream.spool.blocks()):
            block[:, columns] = self.at(block[:, columns])
            spool.append(block)
        return replace(stream, spool=spool)


def find_clock(bag: Bag, settings: LogSettings, observer: Observer) -> Clock | None:
    """Return the simulator's clock, or None if the times of receipt keep its pace."""
    for kind in (_CLOCK, *_WITNESSES) if settings.clock != 'received' else ():
        topics = [c.topic for c, n in bag.counts.items() if n > 1 and c.type.endswith(f'/{kind}')]
        if topics:
            name = min(topics, key=lambda topic: (len(topic), topic))
            break
    else:
        return None
    topic = Topic(bag, name, {}, settings.definitions)
    try:
        for batch in bag.batches([name], observer):
            topic.add(batch)
    except InputError:
        return None
    (stream,) = topic.streams()
    clock = _readings(stream)
    if clock is None or not 1e-3 < clock.rate < 1e4 or abs(clock.rate - 1) < _DRIFT / 2:
        return None
    if kind != _CLOCK and not _drifts(stream):  # A real sensor's clock was set once.
        return None
    observer.note(
        f"{name} runs at {clock.rate:.3g} times the recorder's clock, and its time is used "
        '(log.clock=received ignores it)'
    )
    return clock


def may_be_stretched(stream: Stream, bag: Bag) -> bool:
    """Return whether a stream's times are the recorder's, while a simulator may have had others."""
    if not (stream.stamped and stream.key == TIME):
        return True
    recorded = any(count and c.type.endswith(f'/{_CLOCK}') for c, count in bag.counts.items())
    return recorded and not _drifts(stream)


def with_key(stream: Stream, settings: LogSettings) -> Stream:
    """Return a stream that is timed by its stamps, unless they are unset or not wanted."""
    stuck = settings.clock == 'auto' and stream.stamped and lag(stream) is None
    return replace(stream, key=RECEIVED if stuck or settings.clock == 'received' else TIME)


def _drifts(stream: Stream) -> bool:
    """Return whether the stamps mostly advance at another pace than the times of receipt."""
    clock = _readings(stream)
    if clock is None:
        return False
    at = np.unique(np.linspace(0, len(clock.time) - 1, 10).astype(int))
    rate = np.median(np.diff(clock.time[at]) / np.diff(clock.received[at]))
    return bool(
        rate > 0 and abs(rate - 1) > _DRIFT and abs(rate - 1) * np.ptp(clock.received) > 0.5
    )


def lag(stream: Stream) -> tuple[Array, Array] | None:
    """Return some times of receipt and how far the stamps lag them. None if they are unset."""
    rows = stream.spool.sketch()
    rows = rows[np.isfinite(rows[:, TIME])]
    rows = rows[np.argsort(rows[:, RECEIVED], kind='stable')]
    stuck = len(rows) > 1 and np.mean(np.diff(rows[:, TIME]) > 0) < 0.1
    return (
        None if stuck or not len(rows) else (rows[:, RECEIVED], rows[:, RECEIVED] - rows[:, TIME])
    )


def _readings(stream: Stream) -> Clock | None:
    stride = 1 + stream.spool.rows // _POINTS
    parts = [block[::stride, [RECEIVED, TIME]] for block in stream.spool.blocks()]
    rows = np.concatenate([np.empty((0, 2)), *parts])
    rows = rows[np.isfinite(rows[:, 1])]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    return Clock(*rows.T.copy()) if len(rows) > 1 else None


def _scatter(values: Array) -> float:
    """Return how much an offset moves from one stretch of the log to the next."""
    steps = np.diff(values[:: 1 + len(values) // 20])
    return float(np.median(np.abs(steps))) if len(steps) else 0.0
