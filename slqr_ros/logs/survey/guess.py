"""Which of a log's signals are states and inputs, going by their names and ranges."""

import keyword
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from slqr_ros.core.errors import InputError
from slqr_ros.core.problem import MAX_INPUTS, MAX_STATES, check_names
from slqr_ros.logs.survey.signals import Signal
from slqr_ros.logs.tables.table import fold

UNKNOWN = Signal('NAME', None, None)
"""Stands where no signal fits."""

_FEW_STATES, _MOST_STATES = 4, 6
"""Of more signals than the first number, those with telling names are kept, up to the second."""
_SCHEDULE_RATIO = 1.2
"""A speed whose greatest value is so many times its least is worth a schedule."""

# Each of these is matched against the words of a name.
_COMMAND = r'.*(cmd|command|throttle|pedal|input).*'
_INPUT = r'u|a|acc|accel.*|steer.*|force|torque|effort'
_OTHERS = r'lead.*|front|target'
_SPEED = r'v|vel|velocity|speed'
_EXTERNAL = r'lead|leader|target|curvature|kappa|slope|grade|wind|gust'
_TOWARDS = r'err.*|rel|relative|to|gap|dist|distance|range|spacing|offset'
_SIDEWAYS = r'lateral|side|angular|yaw|steer.*|y|z'
_TELLING = rf'err.*|offset|gap|spacing|heading|yaw|pitch|angle|rate|curvature|kappa|{_SPEED}'
_YAW_RATE = r'(yaw|heading)_?(angle_)?(rate|speed|vel)|angular_(velocity_)?z'
_DRIVE = r'clip|episode|run|trial'
_LABEL = rf'id|frame|index|seq|time|wall|stamp|lat|lon|unnamed.*|{_DRIVE}'


@dataclass(frozen=True)
class Guess:
    """The signals behind the states and the inputs, by the names that those get."""

    states: Mapping[str, Signal]
    inputs: Mapping[str, Signal]
    autonomy: Mapping[str, Signal] = field(default_factory=dict)
    """The u_a of those inputs that have one."""
    ours: bool = False
    """Whether it is a bag that we recorded, which needs no formulas."""
    recorded: Mapping[str, Any] = field(default_factory=dict)
    """The roles that such a bag tells, by their keys."""

    @property
    def schedule(self) -> str:
        """The one speed of a vehicle that is steered, if it changes enough. Else ''."""
        if self.recorded.get('schedule') in self.states:
            return self.recorded['schedule']
        if len(speeds := self._steered_speeds()) != 1:
            return ''
        _, low, high = self.states[speeds[0]].in_si()
        return speeds[0] if high > _SCHEDULE_RATIO * low > -0.1 * high else ''

    @property
    def external(self) -> list[str]:
        """The states whose names say that no input moves them."""
        speeds = self._steered_speeds()
        names = [
            name
            for name, signal in self.states.items()
            if name in (*speeds, *self.recorded.get('external', ()))
            or (signal.named(_EXTERNAL) and not signal.named(_TOWARDS))
        ]
        return names if len(names) < len(self.states) else []

    @property
    def integral_action(self) -> list[str]:
        """Only a recording can tell."""
        return [name for name in self.states if name in self.recorded.get('integral_action', ())]

    @property
    def charged(self) -> list[str]:
        """The states that get a cost. One on a yaw rate would ask the assist to resist bends."""
        own = [name for name in self.states if name not in self.external]
        steered = any(_steers(Signal(name, None, None)) for name in self.inputs)
        return [name for name in own if not (steered and re.search(_YAW_RATE, name))] or own

    def _steered_speeds(self) -> list[str]:
        if not all(map(_steers, self.inputs.values())) or len(self.states) < 2:
            return []
        return [
            name
            for name, signal in self.states.items()
            if signal.named(_SPEED) and not signal.named(_SIDEWAYS)
        ]


def guess(summary: dict[str, Any], signals: list[Signal]) -> Guess:
    """Return the states and inputs of a log. Where nothing fits, there is `UNKNOWN`."""
    timed = [signal for signal in signals if signal.rate] or signals
    moving = [s for s in timed if s.moves and s.name not in summary.get('group', ())]
    moving = [s for s in moving if not s.named(_LABEL)] or moving
    return _recorded(summary, signals) or _by_our_names(timed, moving) or _by_any_names(moving)


def drive_column(summary: dict[str, Any], signals: list[Signal]) -> str:
    """Return a column of a table that seems to number its drives, or ''."""
    columns = signals if summary['kind'] == 'table' else []
    return next((s.name for s in columns if s.moves and s.named(_DRIVE)), '')


def _recorded(summary: dict[str, Any], signals: list[Signal]) -> Guess | None:
    by_name = {signal.name: signal for signal in signals}
    for topic, entry in summary.get('topics', {}).items():
        if entry['type'] == 'slqr_ros/msg/Applied' and entry['count']:
            sizes = dict(re.findall(r'(\w+)\[(?:0\.\.)?(\d+)\]', ' '.join(entry['fields'] or ())))
            states, inputs = (
                {
                    f'{array[0]}{i}': by_name.get(f'{topic}.{array}[{i}]', UNKNOWN)
                    for i in range(int(sizes.get(array, 0)) + 1)
                }
                for array in ('x', 'u_h')
            )
            names = entry.get('names', {})
            with suppress(InputError, KeyError, ValueError):
                check_names(tuple(names['states']), tuple(names['inputs']))
                states, inputs = (
                    dict(zip(names[key], unnamed.values(), strict=True))
                    for key, unnamed in (('states', states), ('inputs', inputs))
                )
            return Guess(states, inputs, ours=True, recorded=names)
    return None


def _by_our_names(signals: list[Signal], moving: list[Signal]) -> Guess | None:
    """A column may be u_h_INPUT, with its table's name before it."""
    found: dict[str, dict[str, Signal]] = {'h': {}, 'a': {}}
    for signal in signals:
        if match := re.fullmatch(r'(?:.*\.)?u_([ha])_(\w+)', signal.name, re.ASCII):
            found[match[1]].setdefault(match[2], signal)
    others = [signal for signal in moving if not re.search(r'(^|/)u_', fold(signal.name))]
    if not (found['h'] and others):
        return None
    inputs = dict(list(found['h'].items())[:MAX_INPUTS])
    autonomy = {name: signal for name, signal in found['a'].items() if name in inputs}
    return Guess(_identifiers(_without_flags(others)[:MAX_STATES], inputs), inputs, autonomy)


def _by_any_names(moving: list[Signal]) -> Guess:
    def likeness(signal: Signal) -> int:
        named = 2 * signal.named(_COMMAND) + (signal.named(_INPUT) or _steers(signal))
        return named - signal.named(_OTHERS) - _is_flag(signal)

    command = max(reversed(moving), key=likeness, default=UNKNOWN)
    command = next((s for s in moving if likeness(s) == likeness(command) > 0), command)
    rest = _without_flags([s for s in moving if s is not command and not s.named(_COMMAND)])
    ending = fold(command.name).split('/')[-2:]
    rest = [s for s in rest if fold(s.name).split('/')[-2:] == ending] or rest  # A base's speed.
    telling = [signal for signal in rest if signal.named(_TELLING)]
    many = len(rest) > _FEW_STATES and len(telling) > 1
    inputs = {'steering' if _steers(command) else 'command': command}
    states = _identifiers(telling[:_MOST_STATES] if many else rest[:_FEW_STATES], inputs)
    return Guess(states or {'state': UNKNOWN}, inputs)


def _steers(signal: Signal) -> bool:
    wheel = signal.named('wheel') and set(signal.words[-2:]) <= {'wheel', 'angle'}
    return wheel or signal.named('steer.*')


def _is_flag(signal: Signal) -> bool:
    return signal.range == [0, 1] and not signal.named(f'{_COMMAND}|{_INPUT}|{_TELLING}')


def _without_flags(signals: list[Signal]) -> list[Signal]:
    return [signal for signal in signals if not _is_flag(signal)] or signals


def _identifiers(signals: list[Signal], inputs: Mapping[str, Signal]) -> dict[str, Signal]:
    """Return signals by plain names, which need no backticks and mean nothing else."""
    named: dict[str, Signal] = {}
    for signal in signals:
        words = signal.words
        half = words[: len(words) // 2]
        words = half if half * 2 == words else words  # A table that is named after its column.
        words = words[1:] if len(words) > 1 and words[0].isdigit() else words
        name = '_'.join(words if len(words) < 4 else [words[0], *words[-2:]])[:40]
        if (
            not name[:1].isalpha()
            or keyword.iskeyword(name)
            or name in ('t', 'pi')
            or name[:2] == 'u_'
        ):
            name = f'x_{name}'
        while name in named or name in inputs:
            name += '_'
        named[name] = signal
    return named
