"""A first scenario for a log: what it holds in comments, and a guess for the user to edit."""

import keyword
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import yaml

from slqr_ros.core.errors import one_line
from slqr_ros.core.problem import MAX_INPUTS, MAX_STATES
from slqr_ros.logs.tables.table import fold, quotable
from slqr_ros.settings.logs import LogSettings

LISTED = 300
"""The most signals in the comments, which keeps the file within a scenario's size."""

_LONGEST_NAME = 200
_GUESSED_STATES = 4
_INPUT = re.compile(
    r'(^|[_/])(u|a|cmd|command|acc|accel\w*|throttle|pedal|steer\w*|force|torque|effort|input)([_/(]|$)'
)
_COMMAND = re.compile(r'cmd|command|throttle|pedal|input')
_OTHERS = re.compile(r'lead|front|target')
_LABEL = re.compile(r'(^|[_/])(id|frame|index|seq|time|wall|stamp|lat|lon|unnamed\S*)([_/(]|$)')


@dataclass(frozen=True)
class _Signal:
    name: str
    rate: float | None
    range: list[float] | None
    texts: tuple[str, ...] = ()

    @property
    def moves(self) -> bool:
        usable = 0 < len(quotable(self.name)) <= _LONGEST_NAME and not self.texts
        return usable and self.range is not None and self.range[0] < self.range[1]

    def words(self) -> str:
        values = f'{self.range[0]:.4g} to {self.range[1]:.4g}' if self.range else 'empty'
        values = f'text: {", ".join(self.texts):.60}' if self.texts else values
        rate = f'{self.rate:.4g} Hz' if self.rate else ''
        return f'{f"`{quotable(self.name):.{_LONGEST_NAME}}`":36} {rate:>10}   {values}'


def draft(summary: dict[str, Any], settings: LogSettings, t: str = '') -> list[str]:
    """Return the lines of a scenario. `summary` must have ranges, and `t` is signals.t if known."""
    signals = list(_signals(summary))
    states, inputs, formulas = _standard(summary, signals) or _guess(
        signals, summary.get('group', ())
    )
    if t:
        formulas = {'t': t} | formulas
    ones = {count: ', '.join(['1.0'] * count) for count in (len(states), len(inputs))}
    remarks = [
        f'A first scenario for {summary["path"]:.300}. Edit it, and then:',
        '  slqr learn LOG --config THIS_FILE --out learned',
        '',
        'The log has these signals:',
        *(f'  {signal.words()}' for signal in signals[:LISTED]),
        *([f'  and {len(signals) - LISTED} more'] if signals[LISTED:] else []),
        *(f'Warning: {text:.400}' for text in summary['warnings']),
    ]
    lines = [
        *(f'# {one_line(remark)}'.rstrip() for remark in remarks),
        '/**:',
        '  ros__parameters:',
        '    # A guess from the names. The states are what the driver holds near zero, and',
        '    # whatever else moves those. The inputs are what the driver sets.',
        f'    states: {_text(states)}',
        f'    inputs: {_text(inputs)}',
        '    # How fast each state changes for a unit of each input, by rows. Give it unless',
        '    # the log has nudges in u_a, from which it can be estimated.',
        f'    # B: [{", ".join(["0.0"] * (len(states) * len(inputs)))}]',
        '    cost:  # Diagonals. A good start is 1 / (largest acceptable value) ** 2.',
        f'      Q: [{ones[len(states)]}]  # The states',
        f"      M: [{ones[len(inputs)]}]  # The driver's effort",
        f"      R: [{ones[len(inputs)]}]  # The autonomy's effort",
    ]
    if formulas:
        lines.append('    signals:  # Formulas in the names above, in SI units.')
        lines += [f'      {_text(key)}: {_text(formula)}' for key, formula in formulas.items()]
    if summary['kind'] == 'table' and not summary['time'] and not t:
        lines.append(
            '      # t: "`COLUMN` / 1000"  # No column is called t or time: give the seconds.'
        )
    known = {
        f.name: getattr(settings, f.name)
        for f in fields(settings)
        if getattr(settings, f.name) != f.default
    }
    known |= {'group': summary['group']} if summary.get('group') else {}
    known |= {} if summary.get('header', True) else {'columns': list(summary['columns'])}
    lines.append(f'    {"" if known else "# "}log:')
    lines += [f'      {key}: {_text(value)}' for key, value in known.items()]
    return (
        lines
        if 'where' in known
        else [*lines, f'    #   where: {states[0]} > 0  # Which rows to use.']
    )


def _signals(summary: dict[str, Any]) -> Iterator[_Signal]:
    for name, entry in summary.get('columns', {}).items():
        if not entry['is_time']:
            yield _Signal(name, entry['rate'], entry['range'], tuple(entry['texts']))
    for topic, entry in summary.get('topics', {}).items():
        for path, about in entry['signals'].items():
            yield _Signal(f'{topic}.{path}', about['rate'], about['range'])


_Problem = tuple[list[str], list[str], dict[str, str]]


def _standard(summary: dict[str, Any], signals: list[_Signal]) -> _Problem | None:
    """Return the states and inputs of a log that we wrote, or that has our names for its inputs."""
    for entry in summary.get('topics', {}).values():
        if entry['type'] == 'slqr_ros/msg/Applied' and entry['count']:
            sizes = dict(re.findall(r'(\w+)\[(?:0\.\.)?(\d+)\]', ' '.join(entry['fields'] or ())))
            n, m = (int(sizes.get(field, 0)) + 1 for field in ('x', 'u_h'))
            return [f'x{i}' for i in range(n)], [f'u{i}' for i in range(m)], {}
    human = [signal for signal in signals if re.fullmatch(r'u_h_\w+', signal.name, re.ASCII)]
    others = [
        signal for signal in signals if signal.moves and not fold(signal.name).startswith('u_')
    ]
    if not (human and others):
        return None
    inputs = [signal.name.removeprefix('u_h_') for signal in human[:MAX_INPUTS]]
    states = _identifiers(
        [s for s in others if not _LABEL.search(fold(s.name))][:MAX_STATES] or others[:1]
    )
    return list(states), inputs, states


def _guess(signals: list[_Signal], group: list[str]) -> _Problem:
    moving = [s for s in signals if s.moves and s.name not in group]
    moving = [s for s in moving if not _LABEL.search(fold(s.name))] or moving

    def likeness(signal: _Signal) -> int:
        name = fold(signal.name)
        return (
            2 * bool(_COMMAND.search(name)) + bool(_INPUT.search(name)) - bool(_OTHERS.search(name))
        )

    command = max(reversed(moving), key=likeness, default=None)
    command = next((s for s in moving if command and likeness(s) == likeness(command) > 0), command)
    rest = [s for s in moving if s is not command and not _COMMAND.search(fold(s.name))]
    ending = fold(command.name).split('/')[-2:] if command else []
    rest = [s for s in rest if fold(s.name).split('/')[-2:] == ending] or rest  # A base's speed.
    states = _identifiers(rest[:_GUESSED_STATES]) or {'state': '`NAME`'}
    formula = f'`{quotable(command.name)}`' if command else '`NAME`'
    return list(states), ['command'], states | {'u_h_command': formula}


def _identifiers(signals: list[_Signal]) -> dict[str, str]:
    """Return formulas by plain names, which need no backticks and mean nothing else."""
    formulas: dict[str, str] = {}
    for signal in signals:
        words = re.findall(r'[a-z0-9]+', fold(signal.name).removesuffix('/data'))
        name = '_'.join(words if len(words) < 4 else [words[0], *words[-2:]])[:40]
        if (
            not name[:1].isalpha()
            or keyword.iskeyword(name)
            or name in ('t', 'pi')
            or name[:2] == 'u_'
        ):
            name = f'x_{name}'
        while name in formulas:
            name += '_'
        formulas[name] = f'`{quotable(signal.name)}`'
    return formulas


def _text(value: Any) -> str:
    """Return a value as one line of YAML, with text in quotes unless it is a plain word."""
    if isinstance(value, list | tuple):
        return f'[{", ".join(map(_text, value))}]'
    plain = not isinstance(value, str) or (
        re.fullmatch(r'[a-z]\w+', value, re.ASCII) and yaml.safe_load(value) == value
    )
    style = None if plain else '"'
    text = yaml.safe_dump(value, default_style=style, allow_unicode=True, width=1 << 30)
    return text.partition('\n')[0]
