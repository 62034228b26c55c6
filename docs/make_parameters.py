"""Writes parameters.md from the settings' declarations. A test holds the page to them."""

from itertools import groupby
from pathlib import Path
from typing import Any, get_args

from slqr_ros.scenario import Scenario
from slqr_ros.settings.schema import Entry, entries

_INTRODUCTION = """# Parameters

Every key of a scenario, below `/**: ros__parameters:`. `python docs/make_parameters.py` writes this
page from the code. An unknown key is refused.

- A list "per state" or "per input" may be one value, which then serves them all.
- A matrix is a flat list by rows, or a list of rows. A square one may be its diagonal.
- `NAME` is a name of your choice.
- Only `cost` can be changed while running, on the learner.
"""
_KINDS = {float: 'number', int: 'integer', bool: 'true or false', str: 'text'}


def _kind(entry: Entry) -> str:
    rule, element = entry.rule, next(iter(get_args(entry.kind)), None)
    if rule.shape:
        return ' × '.join(f'{size}s' for size in rule.shape)
    words = ' or '.join(f'`{c}`' for c in rule.choices) or _KINDS[element or entry.kind]
    words += f' per {rule.per}' if rule.per else ' list' if element else ''
    bounds = (('≥', rule.minimum), ('>', rule.above), ('≤', rule.maximum))
    return words + ''.join(f', {sign} {bound:g}' for sign, bound in bounds if bound is not None)


def _default(value: Any) -> str:
    if isinstance(value, tuple):
        return ', '.join(map(_default, value))
    if isinstance(value, float):
        return f'`{value:g}`'.replace('inf', '.inf')
    return (
        '' if value in ('', None) else f'`{str(value).lower() if type(value) is bool else value}`'
    )


def page() -> str:
    """Return the page's text."""
    lines = [_INTRODUCTION.rstrip()]
    for group, members in groupby(
        entries(Scenario), lambda e: '.' in e.key and e.key.split('.')[0]
    ):
        lines += ['', f'## {group or "General"}', '', '| Key | Type | Default | Meaning |']
        lines += ['|---|---|---|---|']
        lines += [
            f'| `{e.key}` | {_kind(e)} | {_default(e.default)} | {e.rule.doc} |' for e in members
        ]
    return '\n'.join(lines) + '\n'


if __name__ == '__main__':
    Path(__file__).with_name('parameters.md').write_text(page(), encoding='utf-8')
