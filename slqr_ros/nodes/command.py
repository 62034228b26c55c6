"""Sending the command in any message type, to any of its fields."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from builtin_interfaces.msg import Time

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.follow import resolve
from slqr_ros.nodes.polling import Poller, waiting
from slqr_ros.nodes.topics import COMMAND, NEWEST, message_type
from slqr_ros.sharing.readings import Reading
from slqr_ros.signals import fields

OVERHEARING = 'overhearing'
"""Names the hidden node of a `Poller` that listens to the command, and is no base."""

_MAX_INDEX = 255


class Command:
    """The publisher of the command. Fields that no input names stay at their defaults."""

    def __init__(self, node: ScenarioNode) -> None:
        """Refuse a type that is not installed, or a field that cannot take a number."""
        self._node, self._settings = node, node.scenario.vehicle
        kind = message_type(self._settings.type)
        self._message = kind()
        self._slots = [_slot(self._message, path) for path in self._settings.fields]
        self._getters = [fields.getter(path) for path in self._settings.fields]
        self._heard: Any = None
        self._header = getattr(self._message, 'header', None)
        if self._header:
            self._header.frame_id = self._settings.frame_id
        self.name = resolve(node, self._settings.topic)
        self.publisher = node.create_publisher(kind, self._settings.topic, COMMAND)

    def send(self, values: Sequence[float], stamp: Time) -> None:
        """Publish one value for each input."""
        for (owner, field, index), value in zip(self._slots, values, strict=True):
            if index is None:
                setattr(owner, field, float(value))
            else:
                getattr(owner, field)[index] = value
        if self._header:
            self._header.stamp = stamp
        self.publisher.publish(self._message)

    def overhear(self, poller: Poller) -> None:
        """Begin to listen to what is sent on the topic, by this node or by another."""
        self._heard = poller.subscribe(type(self._message), self._settings.topic, NEWEST)

    def overheard(self) -> Reading:
        """Return the fields of the newest command since the last call, or '' if there is none."""
        for message in waiting(self._heard):
            with suppress(InputError):
                return [get(message) for get in self._getters]
        return ''

    def problem(self) -> str:
        """Return why the base may not be getting the command, or ''."""
        ours = type(self._message).__name__
        readers = self._node.get_subscriptions_info_by_topic(self.name)
        readers = [reader for reader in readers if not reader.node_name.endswith(f'_{OVERHEARING}')]
        for reader in readers:
            if reader.topic_type.split('/')[-1] != ours:
                return (
                    f'{reader.node_name} expects {reader.topic_type} on {self.name}, '
                    f'but vehicle.type is {self._settings.type}'
                )
        writers = self._node.get_publishers_info_by_topic(self.name)
        if sum(writer.node_name != 'watchdog' for writer in writers) > 1:
            return f'another node also publishes {self.name}'
        return '' if readers else f'nothing subscribes to {self.name}'


def _slot(message: Any, path: str) -> tuple[Any, str, int | None]:
    """Return the object, field and index that `path` names, growing an array to hold it."""
    where = f'vehicle.fields: {type(message).__name__}'
    steps = fields.parse_path(path)
    owner = message
    for position, (field, index) in enumerate(steps, start=1):
        known = fields.field_names(owner)
        if field not in known:
            hint = did_you_mean(field, known) or f'; there are {", ".join(known) or "none"}'
            raise InputError(f'{where} has no field {field} in {path}{hint}')
        declared = owner.get_fields_and_field_types()[field]
        element = declared.removeprefix('sequence<').split('[')[0].split(',')[0].rstrip('>')
        value = getattr(owner, field)
        if (index is None) != (element == declared):
            break
        if index is not None:
            if not (isinstance(index, int) and 0 <= index <= _MAX_INDEX):
                raise InputError(f'{where}: the index in {path} must be from 0 to {_MAX_INDEX}')
            while len(value) <= index and declared.startswith('sequence<'):
                if '/' not in element and element not in ('float', 'double'):
                    break
                value.append(message_type(element)() if '/' in element else 0.0)
            if len(value) <= index:
                break
        if position == len(steps) and element in ('float', 'double'):
            return owner, field, index
        owner = value if index is None else value[index]
    raise InputError(f'{where}: {path} is not one floating-point number')
