"""Settings declared once, as dataclass fields, and built from flat ROS-style parameters.

A field's annotation gives its type and `setting` gives the rest. Validation, the ROS parameter
descriptors and the reference page all come from that. A field may be a scalar, a tuple of
scalars, another such dataclass (a group), or a `dict[str, ...]` of entries that the user names.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from slqr_ros.core.errors import InputError, counted, did_you_mean

T = TypeVar('T')
Sizes = Mapping[str, int]
"""How many there are of each 'state' and 'input'."""

ANY_NAME = 'NAME'
_TRUTHS = {'true': True, 'yes': True, 'on': True, 'false': False, 'no': False, 'off': False}
_WORDS = {float: 'a number', int: 'a whole number', bool: 'true or false', str: 'text'}


@dataclass(frozen=True)
class Rule:
    """A setting's meaning and bounds."""

    doc: str
    minimum: float | None = None
    above: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    infinite: bool = False
    """Whether .inf and -.inf are allowed."""
    per: str = ''
    """'state' or 'input': a list with one value for each. A single value serves them all."""
    shape: tuple[str, str] | None = None
    """A matrix by rows, such as ('state', 'input'). A square one may be given as its diagonal."""


@dataclass(frozen=True)
class Entry:
    """One parameter of a schema. `ANY_NAME` in the key stands for a name that the user picks."""

    key: str
    kind: Any
    default: Any
    rule: Rule


def setting(default: T, doc: str, **bounds: Any) -> T:
    """Declare a dataclass field with its default, its meaning and any of `Rule`'s bounds."""
    return field(default=default, metadata={'rule': Rule(doc, **bounds)})


def named(doc: str) -> Any:
    """Declare a `dict[str, ...]` field, whose entries the user names."""
    return field(default_factory=dict, metadata={'rule': Rule(doc)})


@cache
def entries(schema: Any, prefix: str = '') -> tuple[Entry, ...]:
    """Return every parameter of a schema, groups included."""
    hints, found = get_type_hints(schema), list[Entry]()
    for item in fields(schema):
        key, kind, default = prefix + item.name, hints[item.name], item.default
        if get_origin(kind) is dict:
            key, kind, default = f'{key}.{ANY_NAME}', get_args(kind)[1], None
        if is_dataclass(kind):
            found += entries(kind, key + '.')  # type: ignore[arg-type]
        else:
            found.append(Entry(key, kind, default, item.metadata['rule']))
    return tuple(found)


def find(known: Mapping[str, Entry], key: str) -> Entry:
    """Return the entry that governs `key`, or refuse the key and offer the nearest."""
    parts = key.split('.')
    patterns = ('.'.join([*parts[:i], ANY_NAME, *parts[i + 1 :]]) for i in range(len(parts)))
    for candidate in (key, *patterns):
        if candidate in known:
            return known[candidate]
    if inside := [name for name in known if name.startswith(key + '.')]:
        raise InputError(f'{key} is a group of settings, such as {inside[0]}, not a value')
    raise InputError(f'unknown key {key[:200]}{did_you_mean(key, known)}')


def check(schema: Any, values: Mapping[str, Any], sizes: Sizes) -> dict[str, Any]:
    """Return `values` with each one typed, shaped and within its bounds."""
    known = {entry.key: entry for entry in entries(schema)}
    rules = {key: find(known, key) for key in values}
    return {key: convert(key, values[key], entry, sizes) for key, entry in rules.items()}


def build(schema: type[T], values: Mapping[str, Any], sizes: Sizes) -> T:
    """Return an instance of `schema` from flat, dotted `values`. Text serves as any type."""
    instance: T = assemble(schema, check(schema, values, sizes), sizes)
    return instance


def assemble(schema: Any, values: Mapping[str, Any], sizes: Sizes) -> Any:
    """Return an instance of `schema` from values that have been through `check`."""
    hints = get_type_hints(schema)
    arguments = {}
    for item in fields(schema):
        kind, below = hints[item.name], group(values, item.name)
        if is_dataclass(kind):
            arguments[item.name] = assemble(kind, below, sizes)
        elif get_origin(kind) is dict:
            inner = get_args(kind)[1]
            arguments[item.name] = {
                name: assemble(inner, group(below, name), sizes)
                if is_dataclass(inner)
                else below[name]
                for name in dict.fromkeys(key.split('.')[0] for key in below)
            }
        else:
            value, per = values.get(item.name, item.default), item.metadata['rule'].per
            arguments[item.name] = value * sizes[per] if per and len(value) == 1 else value
    return schema(**arguments)


def group(values: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Return the values below `name`, without that prefix."""
    prefix = name + '.'
    return {key[len(prefix) :]: value for key, value in values.items() if key.startswith(prefix)}


def convert(key: str, value: Any, entry: Entry, sizes: Sizes) -> Any:
    """Return one value as its entry's type."""
    rule = entry.rule
    if get_origin(entry.kind) is not tuple:
        return _scalar(key, value, entry.kind, rule)
    items = list(value) if _is_list(value) else [value]
    if rule.shape and items:
        items = _by_rows(key, items, rule.shape, sizes)
    if rule.per and len(items) not in (1, sizes[rule.per]) and (items or entry.default):
        raise InputError(f'{key} has {counted(len(items), "value")}, but {_there(sizes, rule.per)}')
    return tuple(_scalar(key, item, get_args(entry.kind)[0], rule) for item in items)


def _is_list(value: Any) -> bool:
    return hasattr(value, '__len__') and not isinstance(value, str)


def _there(sizes: Sizes, *nouns: str) -> str:
    verb = 'is' if sizes[nouns[0]] == 1 else 'are'
    return f'there {verb} ' + ' and '.join(counted(sizes[n], n) for n in dict.fromkeys(nouns))


def _by_rows(key: str, items: list[Any], shape: tuple[str, str], sizes: Sizes) -> list[Any]:
    rows, columns = sizes[shape[0]], sizes[shape[1]]
    there = _there(sizes, *shape)
    if all(map(_is_list, items)):
        if len({len(row) for row in items}) > 1:
            raise InputError(f'{key} has rows of different lengths')
        if (len(items), len(items[0])) != (rows, columns):
            raise InputError(f'{key} is {len(items)}×{len(items[0])}, but {there}')
        return [item for row in items for item in row]
    square = shape[0] == shape[1]
    if square and len(items) == rows:
        return [items[i] if i == j else 0.0 for i in range(rows) for j in range(rows)]
    if len(items) != rows * columns:
        diagonal = f', or {rows} for its diagonal' if square and rows > 1 else ''
        raise InputError(
            f'{key} has {counted(len(items), "value")}, but {there}: '
            f'it needs {rows * columns} ({rows}×{columns} by rows){diagonal}'
        )
    return items


def _scalar(key: str, value: Any, kind: type, rule: Rule) -> Any:
    try:
        result = _cast(value, kind)
    except (ValueError, TypeError, KeyError, OverflowError):
        raise InputError(f'{key} must be {_WORDS[kind]}, not {value!r:.60}') from None
    if rule.choices:
        result = result.lower()
        if result not in rule.choices:
            raise InputError(f'{key} must be one of {", ".join(rule.choices)}, not {value!r:.60}')
    if kind is float and (math.isnan(result) or (math.isinf(result) and not rule.infinite)):
        raise InputError(f'{key} must be finite, not {result}')
    if rule.minimum is not None and result < rule.minimum:
        raise InputError(f'{key} must be at least {rule.minimum:g}, not {result}')
    if rule.above is not None and result <= rule.above:
        raise InputError(f'{key} must be above {rule.above:g}, not {result}')
    if rule.maximum is not None and result > rule.maximum:
        raise InputError(f'{key} must be at most {rule.maximum:g}, not {result}')
    return result


def _cast(value: Any, kind: type) -> Any:
    if _is_list(value) or value is None:
        raise TypeError
    text = str(value).strip()
    if kind is str:
        return text
    if kind is bool:
        return _TRUTHS[text.lower()]
    number = float(text.lower().replace('.inf', 'inf').replace('.nan', 'nan').replace('−', '-'))
    if kind is int and (number != int(number) or abs(number) > 2**53):
        raise ValueError
    return kind(number)
