"""The ROS time for the nodes that need a "now", at a cost that no fast /clock can raise."""

import time
from typing import Any

from rosgraph_msgs.msg import Clock

from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.polling import Poller, waiting
from slqr_ros.nodes.topics import NEWEST, seconds
from slqr_ros.sharing.freshness import Moment, Timeline, Transit


class RosTime:
    """The system time, or with `use_sim_time` the newest /clock, taken only when asked for."""

    def __init__(self, node: ScenarioNode) -> None:
        """Follow the clock that the node's scenario names."""
        self.timeline = Timeline(node.scenario.timeout)
        self.simulated = node.scenario.use_sim_time
        self._time = 0.0
        if self.simulated:
            self._poller = Poller(node, 'clock')
            self._ticks = self._poller.subscribe(Clock, '/clock', NEWEST)

    def now(self) -> Moment:
        """Return this moment."""
        if self.simulated:
            for tick in waiting(self._ticks):
                self._time = seconds(tick.clock)
        else:
            self._time = time.time()
        return self.timeline.at(self._time, time.monotonic())


class Postmark:
    """Dates the messages of one topic."""

    def __init__(self) -> None:
        """Start with nothing known of the sender's clock."""
        self._transit = Transit()

    def time_of(self, message: Any, info: dict[str, Any], now: Moment) -> float:
        """Return a message's stamp. Without one, it is dated by when it was sent."""
        stamp = getattr(getattr(message, 'header', None), 'stamp', None)
        if stamp is not None and (stamp.sec or stamp.nanosec):
            return seconds(stamp)
        sent = info.get('source_timestamp')
        return now.clock - (self._transit.age(sent * 1e-9, time.time()) if sent else 0.0)
