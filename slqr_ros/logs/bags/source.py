"""A bag's topics as streams on one clock."""

from dataclasses import replace
from datetime import datetime, timezone

import numpy as np

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.logs.bags.bag import Bag
from slqr_ros.logs.bags.clock import find_clock, lag, may_be_stretched, with_key
from slqr_ros.logs.bags.topic import Topic, origin_of
from slqr_ros.logs.observer import Observer
from slqr_ros.logs.plan import Plan
from slqr_ros.logs.repair import repair
from slqr_ros.logs.series import choose_grid, is_latched
from slqr_ros.logs.stream import RECEIVED, TIME, Stream
from slqr_ros.scenario import Scenario
from slqr_ros.signals import fields
from slqr_ros.signals.formula import split_text

SKEW = 0.5
"""Seconds by which two topics' stamps may differ at one moment and still be on one clock."""
LATENCY = 0.05
"""The same, where one of them has only its time of receipt."""

_OWN = {'applied': 'Applied', 'state': 'State', 'u_h': 'Input', 'u_a': 'Input'}


class BagSource:
    """Finds topics by the names in formulas, and reads them."""

    def __init__(self, bag: Bag, scenario: Scenario) -> None:
        """Take an open bag."""
        self._bag, self._scenario = bag, scenario
        self._counts = bag.topics
        self._types = {channel.topic: channel.type for channel in bag.counts}

    def has(self, name: str) -> bool:
        """Return whether `name` is a field path on a topic that has messages."""
        topic, dot, _ = split_text(name)[0].partition('.')
        return bool(dot and self._find(topic))

    def lack(self, name: str) -> str:
        """Say why `name` is not in the bag."""
        name = split_text(name)[0]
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

    def load(self, plan: Plan, observer: Observer) -> list[Stream]:
        """Return the streams that the plan needs. The first sets the rows' times."""
        settings, topics = self._scenario.log, self._topics(plan)
        for batch in self._bag.batches(topics, observer):
            topics[batch.channel.topic].add(batch)
        streams = []
        for topic in topics.values():
            topic.check(observer)
            for stream in topic.streams():
                stream = with_key(stream, settings)
                as_it_is = not settings.repair or self._is_own(topic.name, plan)
                streams += [stream] if as_it_is else repair(stream, plan.uses, observer)
        if origin := origin_of(self._bag):
            start = datetime.fromtimestamp(origin / 1e9, timezone.utc)
            observer.note(f'calendar times count from {start:%Y-%m-%d %H:%M:%S.%f} UTC')
        leaders = plan.t.names if plan.t else plan.state_names
        grid = choose_grid(streams, leaders)
        stretched = not (plan.t or self._is_own(grid.source, plan)) and may_be_stretched(
            grid, self._bag
        )
        if stretched and (clock := find_clock(self._bag, settings, observer.part(1, 1))):
            streams = [clock.applied_to(stream) for stream in streams]
            grid = choose_grid(streams, leaders)
        others = [stream for stream in streams if stream is not grid]
        return [grid, *(replace(s, key=self._key_beside(grid, s, plan, observer)) for s in others)]

    def _topics(self, plan: Plan) -> dict[str, Topic]:
        paths: dict[str, dict[str, str]] = {}
        for name in (*plan.names, *(plan.t.names if plan.t else ())):
            short, path = fields.split_name(name)
            paths.setdefault(self._find(short), {})[name] = path
        timing = [t for t, names in paths.items() if plan.t and names.keys() & plan.t.names]
        if len(timing) > 1:
            raise InputError('for a bag, signals.t must use the fields of exactly one topic')
        n, m = self._scenario.problem.n, self._scenario.problem.m
        return {
            topic: Topic(
                self._bag,
                topic,
                names,
                self._scenario.log.definitions,
                {'x': n, 'u': m, 'u_h': m, 'u_a': m} if self._is_own(topic, plan) else None,
                plan.t if topic in timing else None,
            )
            for topic, names in paths.items()
        }

    def _is_own(self, topic: str, plan: Plan) -> bool:
        return self._types[topic].startswith('slqr_ros/') and not plan.from_signals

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

    def _key_beside(self, grid: Stream, other: Stream, plan: Plan, observer: Observer) -> int:
        """Align by stamps if both streams' are on one clock, and else by times of receipt."""
        ours, theirs, settings = lag(grid), lag(other), self._scenario.log
        if settings.clock != 'auto':
            return other.key
        if ours is None or theirs is None or is_latched(other, settings.max_gap):
            return RECEIVED
        skew = float(np.median(np.abs(theirs[1] - np.interp(theirs[0], *ours))))
        both_stamped = grid.stamped and other.stamped
        own = all(self._is_own(stream.source, plan) for stream in (grid, other))
        if own or skew <= (SKEW if both_stamped else LATENCY):
            return TIME
        if both_stamped:
            observer.warn(
                f'the stamps on {other.source} and {grid.source} are {skew:.3g} s apart, so '
                'these are aligned by when they were received (log.clock overrides this)'
            )
        return RECEIVED
