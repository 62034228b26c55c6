"""A bag's topics as series on one clock."""

from datetime import datetime, timezone

import numpy as np

from slqr_ros.core.errors import InputError, counted, did_you_mean
from slqr_ros.core.problem import Array
from slqr_ros.logs.bags.bag import Bag, Batch
from slqr_ros.logs.bags.decoder import Decoder
from slqr_ros.logs.bags.message_types import MessageType, find_type
from slqr_ros.logs.bags.storage import Channel
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan
from slqr_ros.logs.series import CALENDAR, RECEIVED, TIME, VALUES, Series, Spool, choose_grid, pace
from slqr_ros.scenario import Scenario
from slqr_ros.signals import fields
from slqr_ros.signals.formula import Formula

SKEW = 0.5
"""Seconds by which two topics' stamps may differ at one moment and still be on one clock."""
LATENCY = 0.05
"""The same, where one of them has only its time of receipt."""

_OWN = {'applied': 'Applied', 'state': 'State', 'u_h': 'Input', 'u_a': 'Input'}


class _Topic:
    """Collects the fields that are needed from one topic."""

    def __init__(self, name: str, scenario: Scenario, origin: int) -> None:
        self.name, self._scenario, self._origin = name, scenario, origin
        self.paths: dict[str, str] = {}
        self.t: Formula | None = None
        self.own = self.stamped = False
        self.spool = Spool(VALUES)
        self._decoders: dict[Channel, tuple[Decoder, bool]] = {}

    def add(self, batch: Batch) -> None:
        if not self._decoders:
            self.spool = Spool(VALUES + len(self.paths))
        if batch.channel not in self._decoders:
            kind = find_type(batch.channel, batch.data, self._scenario.log.definitions)
            self._decoders[batch.channel] = self._decoder(kind)
        decoder, stamped = self._decoders[batch.channel]
        try:
            values = decoder.columns(batch.data)
        except InputError as error:
            raise InputError(f'on {self.name} ({batch.channel.type}), {error}') from error
        received = self._seconds(*np.divmod(np.array(batch.received, np.uint64), np.uint64(10**9)))
        stamp = self._seconds(values[:, -2], values[:, -1]) if stamped else received
        self.stamped = stamped or self.t is not None
        values = values[:, : len(self.paths)]
        if self.t:
            stamp = self.t.evaluate(dict(zip(self.paths, values.T, strict=True)))
            stamp = self._seconds(stamp, np.zeros(len(values)))
        self.spool.append(np.column_stack([stamp, received, batch.positions, values]))

    def check(self, observer: Observer) -> None:
        """Refuse a topic that gave nothing, and warn of messages that could not be used."""
        if not self.spool.rows:
            raise InputError(f'no message on {self.name} could be read')
        empty = np.ones(len(self.paths), bool)
        for block in self.spool.blocks():
            if empty.any():
                empty &= np.isnan(block[:, VALUES:]).all(axis=0)
        for decoder, _ in self._decoders.values():
            if decoder.failures:
                observer.warn(
                    f'{counted(decoder.failures, "message")} on {self.name} did not decode'
                )
            for field, length in decoder.odd_lengths.items():
                expected = counted(self._lengths()[field], 'state' if field == 'x' else 'input')
                words = f'{self.name}.{field} has {counted(length, "value")}, '
                words += f'but the scenario has {expected}'
                if empty.any():
                    raise InputError(words)
                observer.warn(f'in some messages, {words}')
        for name, never in zip(self.paths, empty, strict=True):
            if never and '[' in name and not self.own:
                raise InputError(f'no message has a value for {name}: check the index or name')

    def lag(self) -> tuple[Array, Array] | None:
        """Return some times of receipt and how far the stamps lag them. None without stamps."""
        rows = self.spool.sketch()
        rows = rows[np.isfinite(rows[:, TIME])]
        rows = rows[np.argsort(rows[:, RECEIVED], kind='stable')]
        stuck = len(rows) > 1 and np.mean(np.diff(rows[:, TIME]) > 0) < 0.1
        return (
            None
            if stuck or not len(rows)
            else (rows[:, RECEIVED], rows[:, RECEIVED] - rows[:, TIME])
        )

    def _lengths(self) -> dict[str, int]:
        n, m = self._scenario.problem.n, self._scenario.problem.m
        return {'x': n, 'u': m, 'u_h': m, 'u_a': m}

    def _decoder(self, kind: MessageType) -> tuple[Decoder, bool]:
        stamp = kind.stamp_paths()
        names = [name for name, _, _ in kind.fields()]
        lengths = {
            name: size for name, size in self._lengths().items() if self.own and name in names
        }
        return Decoder(kind, [*self.paths.values(), *stamp], lengths), bool(stamp)

    def _seconds(self, sec: np.ndarray, nanosec: np.ndarray) -> Array:
        """A double cannot hold a calendar time to the nanosecond, so those count from the start."""
        sec, nanosec = sec.astype(float), nanosec.astype(float)
        start_sec, start_nanosec = divmod(self._origin, 10**9)
        calendar = sec > CALENDAR
        return ((sec - calendar * start_sec) * 1e9 + (nanosec - calendar * start_nanosec)) / 1e9


class BagSource:
    """Finds topics by the names in formulas, and reads them."""

    def __init__(self, bag: Bag, scenario: Scenario) -> None:
        """Take an open bag."""
        self._bag, self._scenario = bag, scenario
        self._counts = bag.topics
        self._types = {channel.topic: channel.type for channel in bag.counts}

    def has(self, name: str) -> bool:
        """Return whether `name` is a field path on a topic that has messages."""
        topic, dot, _ = name.partition('.')
        return bool(dot and self._find(topic))

    def lack(self, name: str) -> str:
        """Say why `name` is not in the bag."""
        topic, dot, _ = name.partition('.')
        if not any(self._counts.values()):
            return 'the bag holds no messages'
        if not dot:
            return (
                f'the bag has nothing called {name}: without our applied topic, signals must give '
                'each state and input as `/topic.field` (slqr inspect lists them)'
            )
        if {topic, f'/{topic}'} & self._counts.keys():
            return f'the topic {topic} has no messages'
        hint = did_you_mean(topic, self._counts) or '; slqr inspect lists its topics'
        return f'the bag has no topic {topic}{hint}'

    def load(self, plan: Plan, observer: Observer) -> list[Series]:
        """Return one series for each topic that the plan needs. The first sets the rows' times."""
        topics: dict[str, _Topic] = {}
        origin = self._bag.start if self._bag.start > CALENDAR * 1e9 else 0
        timing = set()
        for name in (*plan.names, *(plan.t.names if plan.t else ())):
            short, path = fields.split_name(name)
            full = self._find(short)
            topic = topics.setdefault(full, _Topic(full, self._scenario, origin))
            topic.paths[name] = path
            topic.own = self._types[full].startswith('slqr_ros/') and not plan.from_signals
            if plan.t and name in plan.t.names:
                topic.t = plan.t
                timing.add(topic)
        if plan.t and len(timing) != 1:
            raise InputError('for a bag, signals.t must use the fields of exactly one topic')
        for batch in self._bag.batches(topics, observer):
            topics[batch.channel.topic].add(batch)
        for topic in topics.values():
            topic.check(observer)
        if origin:
            start = datetime.fromtimestamp(origin / 1e9, timezone.utc)
            observer.notes.append(f'calendar times count from {start:%Y-%m-%d %H:%M:%S.%f} UTC')
        leaders = list(timing) or [t for t in topics.values() if plan.state_names & t.paths.keys()]
        periods = [pace(topic.spool.sketch()[:, self._key(topic)])[0] for topic in leaders]
        grid = leaders[choose_grid(periods)]
        return [
            Series(
                list(topic.paths),
                topic.spool,
                self._scenario.log.max_gap,
                key=self._key(topic) if topic is grid else self._key_beside(grid, topic, observer),
            )
            for topic in sorted(topics.values(), key=lambda topic: topic is not grid)
        ]

    def _find(self, topic: str) -> str:
        """Return the full name of a topic with messages, or ''."""
        filled = {f'/{name.lstrip("/")}': name for name, count in self._counts.items() if count}
        namespace = self._scenario.log.namespace
        if topic.startswith('/'):
            return filled.get(topic, '')
        if namespace:
            return filled.get('/'.join(['', *filter(None, namespace.split('/')), topic]), '')
        found = [name for full, name in filled.items() if full.endswith(f'/{topic}')]
        ours = [name for name in found if self._types[name] == f'slqr_ros/msg/{_OWN.get(topic)}']
        if not ours and f'/{topic}' in filled:
            return filled[f'/{topic}']
        found = ours or found
        if len(found) > 1:
            if topic in _OWN and not ours:  # Only looked for in passing, so nothing to refuse.
                return ''
            raise InputError(f'{topic} could be {" or ".join(found):.300}: set log.namespace')
        return found[0] if found else ''

    def _key(self, topic: _Topic) -> int:
        clock = self._scenario.log.clock
        if clock == 'auto':
            return RECEIVED if topic.lag() is None else TIME
        return TIME if clock == 'header' else RECEIVED

    def _key_beside(self, grid: _Topic, topic: _Topic, observer: Observer) -> int:
        """Align by stamps if both topics' are on one clock, and else by times of receipt."""
        ours, theirs = grid.lag(), topic.lag()
        if self._scenario.log.clock != 'auto':
            return self._key(topic)
        if ours is None or theirs is None:
            return RECEIVED
        skew = float(np.median(np.abs(theirs[1] - np.interp(theirs[0], *ours))))
        both_stamped = grid.stamped and topic.stamped
        if (grid.own and topic.own) or skew <= (SKEW if both_stamped else LATENCY):
            return TIME
        if both_stamped:
            observer.warn(
                f'the stamps on {topic.name} and {grid.name} are {skew:.3g} s apart, so these are '
                'aligned by when they were received (log.clock overrides this)'
            )
        return RECEIVED
