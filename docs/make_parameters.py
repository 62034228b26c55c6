"""Writes parameters.md from the settings' declarations. A test holds the page to them."""

from pathlib import Path
from typing import Any, get_args

from slqr_ros.scenario import Scenario
from slqr_ros.settings.schema import Entry, Rule, entries

_INTRODUCTION = """# Parameters

Every key of a scenario, below `/**: ros__parameters:`. `python docs/make_parameters.py` writes this
page from the code. An unknown key is refused.

- A key takes the kind of value that its default has, or text if it has none. Brackets give any
  other kind, and the bounds. The usual lower bound of 0 is not shown.
- A list "per state" or "per input" may be one value, which then serves them all.
- A matrix is a flat list by rows, or a list of rows. A square one may be its diagonal.
- `NAME` is a name of your choice. Only `cost` can be changed while running, on the learner.
"""
_KINDS = {float: 'number', int: 'integer', bool: 'true or false', str: 'text'}


def _bounds(rule: Rule) -> str:
    """Return them, less a lone lower bound of 0, which most settings have."""
    if rule.minimum is not None and rule.maximum is not None:
        return f'{rule.minimum:g} to {rule.maximum:g}'
    bounds = (('≥', rule.minimum or None), ('>', rule.above or None), ('≤', rule.maximum))
    return ', '.join(f'{sign} {bound:g}' for sign, bound in bounds if bound is not None)


def _kind(entry: Entry) -> str:
    """Return, in brackets, what the default does not show."""
    rule, element = entry.rule, next(iter(get_args(entry.kind)), None)
    kind = element or entry.kind
    if rule.shape:
        return f' ({" × ".join(f"{size}s" for size in rule.shape)})'
    shown = kind is str or (kind is not int and _default(entry.default))
    name = '' if shown else _KINDS[kind]
    many = f'per {rule.per}' if rule.per else 'list' if element else ''
    others = ', '.join(f'`{choice}`' for choice in rule.choices if choice != entry.default)
    parts = (others and f'or {others}', f'{name} {many}'.strip(), _bounds(rule))
    return f' ({", ".join(filter(None, parts))})' if any(parts) else ''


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
    lines, groups = [_INTRODUCTION.rstrip()], dict[str, list[Entry]]()
    for entry in entries(Scenario):
        groups.setdefault(entry.key.rpartition('.')[0].split('.')[0], []).append(entry)
    for group, members in groups.items():
        lines += [
            '',
            f'## {group or "General"}',
            '',
            '| Key | Default (kind) | Meaning |',
            '|---|---|---|',
        ]
        lines += [
            f'| `{e.key}` | {(_default(e.default) + _kind(e)).strip()} | {e.rule.doc} |'
            for e in members
        ]
    return '\n'.join(lines) + '\n'


if __name__ == '__main__':
    Path(__file__).with_name('parameters.md').write_text(page(), encoding='utf-8')
