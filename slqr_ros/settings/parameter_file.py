"""Reading and writing ROS parameter files.

Reading is more generous than ROS's own parser: nested and mixed lists, any Unicode form.
Scalars stay text, because only the schema knows whether `y` or `1e-3` is a name or a number.
Writing is strict, so that ROS loads the same values back.
"""

import codecs
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from slqr_ros.core.errors import InputError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
MAX_VALUES = 20_000
_PARAMETERS = 'ros__parameters'
_Loader = getattr(yaml, 'CSafeLoader', yaml.SafeLoader)


def read(path: Path) -> dict[str, Any]:
    """Return the file's parameters by dotted name."""
    try:
        with path.open('rb') as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f'cannot read {path}: {error.strerror}') from error
    try:
        if len(data) > MAX_BYTES:
            raise InputError(f'the file is larger than the limit of {MAX_BYTES // 1024} KiB')
        return _flatten(_section(parse(_decode(data))))
    except InputError as error:
        raise InputError(f'{path}: {error}') from error


def parse(text: str) -> Any:
    """Return a YAML text as dicts, lists and strings, with None for an empty value."""
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, _Loader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            _within_limits(depth, count)
        documents = [_plain(root, 0, [0]) for root in yaml.compose_all(text, _Loader)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        hint = _hint(text.split('\n')[: line + 1][-1])
        raise InputError(f'line {line + 1} is not valid YAML: {error.problem}{hint}') from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f'not a YAML text: {str(error).splitlines()[0]}') from error
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError(f'there are {len(documents)} YAML documents where one is expected')
    return documents[0] if documents else None


def render(values: Mapping[str, Any]) -> str:
    """Return a parameter file, for every node, that holds the dotted `values`."""
    tree: dict[str, Any] = {}
    for key, value in values.items():
        if value == ():  # ROS cannot type an empty list.
            continue
        *groups, name = key.split('.')
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[name] = value if isinstance(value, tuple) else _Value([value])
    return yaml.dump(
        {'/**': {_PARAMETERS: tree}}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=96
    )


class _Value(list[Any]):
    """A box that tells a scalar value from a key."""


class _Dumper(yaml.SafeDumper):
    """Quotes every text value: ROS reads a bare y, n or 1 as a truth or a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def scalar(self, value: Any) -> yaml.Node:
        if isinstance(value, str):
            return self.represent_scalar('tag:yaml.org,2002:str', value, style='"')
        return self.represent_data(value)


_Dumper.add_representer(_Value, lambda dumper, box: dumper.scalar(box[0]))
_Dumper.add_representer(
    tuple,
    lambda dumper, items: yaml.SequenceNode(
        'tag:yaml.org,2002:seq', [dumper.scalar(item) for item in items], flow_style=True
    ),
)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = 'utf-32'
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = 'utf-16'
    elif b'\0' in data[:2]:
        encoding = 'utf-16-be' if data[0] == 0 else 'utf-16-le'
    else:
        encoding = 'utf-8-sig'
    # A legacy code page cannot be told from its bytes. That is harmless in a comment, and refused
    # in a name.
    text = data.decode(encoding, errors='replace')
    return text.replace('\N{NO-BREAK SPACE}', ' ').rstrip('\x1a')


def _hint(line: str) -> str:
    if line.lstrip().startswith('```'):
        return ' (remove the Markdown fence)'
    if '`' in line:
        return ' (put quotes around a formula that has backticks)'
    return ' (indent with spaces, not tabs)' if '\t' in line else ''


def _within_limits(depth: int, count: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f'it is nested deeper than the limit of {MAX_DEPTH} levels')
    if count > MAX_VALUES:
        raise InputError(f'it holds more than the limit of {MAX_VALUES} values')


def _plain(node: yaml.Node, depth: int, seen: list[int]) -> Any:
    seen[0] += 1  # Aliases multiply values, so count again while expanding them.
    _within_limits(depth, seen[0])
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(':null') else _text(node)
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, depth + 1, seen) for item in node.value]
    own: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, item in node.value:
        where, value = f'line {key.start_mark.line + 1}', _plain(item, depth + 1, seen)
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f'{where} has a key that is not a name')
        if key.value == '<<' and isinstance(value, dict):
            merged |= value
        elif _text(key).strip() in own:
            raise InputError(f'{where} repeats the key {key.value}')
        else:
            own[key.value.strip()] = value
    return merged | own


def _text(node: yaml.ScalarNode) -> str:
    if '\N{REPLACEMENT CHARACTER}' in node.value:
        raise InputError(f'line {node.start_mark.line + 1} is not in UTF-8: save the file as UTF-8')
    return str(node.value)


def _section(document: Any) -> dict[str, Any]:
    if isinstance(document, dict) and len(document) > 1:
        raise InputError(f'expected the one section /**, but found {", ".join(document):.200}')
    section = next(iter(document.values()), None) if isinstance(document, dict) else None
    if not isinstance(section, dict) or not isinstance(section.get(_PARAMETERS), dict):
        raise InputError(f'not a ROS parameter file: it must start with /**: and {_PARAMETERS}:')
    if stray := [key for key in section if key != _PARAMETERS]:
        raise InputError(f'{stray[0]} must be indented below {_PARAMETERS}')
    parameters: dict[str, Any] = section[_PARAMETERS]
    return parameters


def _flatten(tree: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in _leaves(tree, ''):
        if key in flat:
            raise InputError(f'{key} is given twice')
        if value is None:
            raise InputError(f'{key} has no value')
        flat[key] = value
    return flat


def _leaves(tree: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value, f'{prefix}{key}.')
        else:
            yield prefix + key, value
