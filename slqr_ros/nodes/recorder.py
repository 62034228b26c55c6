"""Records the graph's topics into a rosbag2 bag, where `ros2 bag record` may not be installed."""

import time
from functools import partial
from pathlib import Path

from ament_index_python import get_package_share_directory

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.logs.bag_writer import BagWriter, definition_of
from slqr_ros.nodes.base import OK, Health, ScenarioNode
from slqr_ros.nodes.follow import Follower
from slqr_ros.nodes.polling import waiting
from slqr_ros.nodes.topics import EVERY, LATCHED

_TOPICS = {  # `applied` is last, because the plant starts once that one is subscribed to.
    'gains': (msg.Gains, LATCHED),
    'design': (msg.Design, LATCHED),
    'laws': (msg.Laws, LATCHED),
    'mode': (msg.Mode, LATCHED),
    'state': (msg.State, EVERY),
    'u_h': (msg.Input, EVERY),
    'u_a': (msg.Input, EVERY),
    'applied': (msg.Applied, EVERY),
}


class Recorder(ScenarioNode):
    """Writes each message's own bytes, dated by its arrival."""

    def __init__(self) -> None:
        """Open the bag named by `record`."""
        super().__init__('recorder', ('record',))
        if not self.scenario.record:
            raise InputError('record is missing: name a new folder for the bag')
        self._bag = BagWriter(self.scenario.record)
        self._followers, self._failure = [], ''
        for topic, (kind, qos) in _TOPICS.items():
            name, type_name = self.resolve_topic_name(topic), f'slqr_ros/msg/{kind.__name__}'
            self._bag.add_topic(name, type_name, definition_of(type_name, _read), qos is LATCHED)
            write = partial(self._write, name)
            self._followers.append(Follower(self, topic, write, qos, kind=kind, raw=True))

    def health(self) -> Health:
        """Name the bag."""
        return Health(OK, f'recording to {self._bag.path}')

    def close(self) -> None:
        """Write what has arrived but was not handled yet, then finish the bag."""
        try:
            for follower in self._followers:
                for data in waiting(follower.subscription):
                    self._write(follower.name, data)
        finally:
            self._bag.close()
        if self._failure:
            raise InputError(self._failure)

    def _write(self, topic: str, data: bytes) -> None:
        try:
            if not self._failure:
                self._bag.write(topic, time.time_ns(), data)
        except InputError as error:  # The executor would print a stack trace for it.
            self._failure, self.exit_code = str(error), 2


def _read(type_name: str) -> str:
    package, _, name = type_name.split('/')
    path = Path(get_package_share_directory(package)) / 'msg' / f'{name}.msg'
    return path.read_text(encoding='utf-8')
