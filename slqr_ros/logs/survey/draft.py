"""A first scenario for a log: what it holds in comments, and a guess that runs as it stands."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

import yaml

from slqr_ros.core.errors import one_line
from slqr_ros.logs.survey.guess import UNKNOWN, Guess, drive_column, guess
from slqr_ros.logs.survey.signals import LONGEST_NAME, Signal, signals_in
from slqr_ros.logs.tables.table import quotable
from slqr_ros.settings.logs import LogSettings

LISTED = 300
"""The most signals in the comments, which keeps the file within a scenario's size."""

_LEAST_SIZE = 1e-6
"""As a part of the largest signal in the same cost, which keeps that cost well conditioned."""
_RATES = 1.0, 10_000.0


def draft(
    summary: dict[str, Any], settings: LogSettings, t: str = ''
) -> tuple[list[str], list[str]]:
    """Return the lines of a scenario, and what must be filled in before it can run.

    `summary` must have ranges, and `t` is signals.t if known.
    """
    signals = list(signals_in(summary))
    guessed = guess(summary, signals)
    formulas = ({'t': t} if t else {}) | _formulas(guessed)
    untimed = summary['kind'] == 'table' and not (summary['time'] or t or settings.period)
    unknown = [key for key, formula in formulas.items() if formula == UNKNOWN.in_si()[0]]
    remarks = [
        f'A first scenario for {summary["path"]:.300}. Check it, and then:',
        '  slqr learn LOG --config THIS_FILE --out learned',
        '',
        'The log has these signals:',
        *(f'  {_listed(signal)}' for signal in signals[:LISTED]),
        *([f'  and {len(signals) - LISTED} more'] if signals[LISTED:] else []),
        *(f'Warning: {text:.400}' for text in summary['warnings']),
        *(f'Warning: {_mixed(it)}' for it in signals[:LISTED] if it.texts and it.range),
    ]
    keys = [*_roles(guessed), *_sizes(guessed)]
    if formulas:
        keys.append('signals:  # Formulas in the names above, in SI units.')
        keys += [f'  {_text(key)}: {_text(formula)}' for key, formula in formulas.items()]
    if untimed:
        keys.append('  # t: "`COLUMN` / 1000"  # No column is called t or time. Or set log.period.')
    keys += _log(summary, settings, next(iter(guessed.states)), drive_column(summary, signals))
    lines = [
        *(f'# {one_line(remark)}'.rstrip() for remark in remarks),
        '/**:',
        '  ros__parameters:',
        *(f'    {line}' for line in keys),
    ]
    return lines, [f'signals.{key}' for key in ['t'] * untimed + unknown]


def _listed(signal: Signal) -> str:
    values = '{:.4g} to {:.4g}'.format(*signal.range) if signal.range else 'empty'
    values = f'text: {", ".join(signal.texts):.60}' if signal.texts else values
    rate = f'{signal.rate:.4g} Hz' if signal.rate else ''
    return f'{f"`{quotable(signal.name):.{LONGEST_NAME}}`":36} {rate:>10}   {values}'


def _mixed(signal: Signal) -> str:
    name = f'`{quotable(signal.name):.{LONGEST_NAME}}`'
    return (
        f'{name} is left out, since it has text such as {signal.texts[0]!r:.40} among its numbers'
    )


def _formulas(guessed: Guess) -> dict[str, str]:
    inputs = {f'u_h_{name}': signal for name, signal in guessed.inputs.items()}
    inputs |= {f'u_a_{name}': signal for name, signal in guessed.autonomy.items()}
    renamed = {key: signal for key, signal in inputs.items() if key != signal.name}
    every = {} if guessed.ours else {**guessed.states, **renamed}
    return {key: signal.in_si()[0] for key, signal in every.items()}


def _roles(guessed: Guess) -> Iterator[str]:
    external, schedule, integral = guessed.external, guessed.schedule, guessed.integral_action
    yield '# A guess from the names. The states are what the driver holds steady, and whatever else'
    yield '# moves those. The inputs are what the driver sets.'
    yield f'states: {_text(list(guessed.states))}'
    yield f'inputs: {_text(list(guessed.inputs))}'
    yield "# The states that no input moves, such as a road's curvature. They are fed forward."
    yield f'external: {_text(external)}' if external else '# external: [STATE]'
    yield "# The state on which the machine depends, as a car's steering does on its speed."
    yield f'schedule: {_text(schedule)}' if schedule else '# schedule: STATE'
    yield '# The states that takeover must bring to the operating point under any steady load.'
    yield f'integral_action: {_text(integral)}' if integral else '# integral_action: [STATE]'
    yield '# How fast each state changes for a unit of each input, by rows, if you know it.'
    yield f'# B: {_text([0.0] * (len(guessed.states) * len(guessed.inputs)))}'


def _sizes(guessed: Guess) -> Iterator[str]:
    """Yield the keys that follow from the signals' ranges and rates."""
    ranges = {name: signal.in_si()[1:] for name, signal in guessed.states.items()}
    point = {
        name: 0.0 if low <= 0 <= high and name != guessed.schedule else _inside(low, high)
        for name, (low, high) in ranges.items()
    }
    weights = _weights([end - point[name] for end in ranges[name]] for name in point)
    Q = [weight * (name in guessed.charged) for name, weight in zip(point, weights, strict=True)]
    effort = _text(_weights(signal.in_si()[1:] for signal in guessed.inputs.values()))
    yield '# Where takeover holds the states: 0, or the middle of a range that lacks 0.'
    yield f'operating_point: {_text(list(point.values()))}'
    if rates := [signal.rate for signal in guessed.states.values() if signal.rate]:
        rate = _rounded(min(max(min(rates), _RATES[0]), _RATES[1]), 3)
        yield f"rate: {_text(rate)}  # The control rate in Hz. This is the log's."
    yield "cost:  # Diagonals, 1 / (largest acceptable value) ** 2. These take the log's largest."
    yield f'  Q: {_text(Q)}  # The states'
    yield f"  M: {effort}  # The driver's effort"
    yield f"  R: {effort}  # The autonomy's effort"


def _inside(low: float, high: float) -> float:
    """Return the middle of a range, in as few digits as keep it near the middle."""
    middle = low / 2 + high / 2
    rounded = (_rounded(middle, digits) for digits in range(1, 18))
    return next(value for value in rounded if abs(value - middle) <= high / 20 - low / 20)


def _weights(ranges: Iterable[Iterable[float]]) -> list[float]:
    sizes = [min(max(map(abs, ends)), 1e30) or 1.0 for ends in ranges]
    return [_rounded(max(size, _LEAST_SIZE * max(sizes), 1e-30) ** -2, 2) for size in sizes]


def _rounded(value: float, digits: int) -> float:
    return float(f'{value:.{digits}g}')


def _log(summary: dict[str, Any], settings: LogSettings, state: str, drives: str) -> Iterator[str]:
    known = {
        f.name: getattr(settings, f.name)
        for f in fields(settings)
        if getattr(settings, f.name) != f.default
    }
    known |= {'group': summary['group']} if summary.get('group') else {}
    known |= {} if summary.get('header', True) else {'columns': list(summary['columns'])}
    yield f'{"" if known else "# "}log:'
    yield from (f'  {key}: {_text(value)}' for key, value in known.items())
    if 'where' not in known:
        yield f'#   where: {one_line(state)} > 0  # Which rows to use.'
    if drives and 'group' not in known:
        yield f'#   group: {_text([quotable(drives)])}  # Tells the drives apart, for --each.'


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
