"""What every node shares: the scenario as ROS parameters, steady timers and diagnostics."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from slqr_ros import scenario
from slqr_ros.core.policy import Gains
from slqr_ros.settings import schema
from slqr_ros.storage import gains_file

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
_OWNED_BY_ROS = ('qos_overrides.', 'start_type_description_service')
_SHARED = ('states', 'inputs', 'rate')


@dataclass(frozen=True)
class Health:
    """A node's entry on /diagnostics."""

    level: Any = OK
    message: str = 'running'
    values: dict[str, str] = field(default_factory=dict)


class ScenarioNode(Node):
    """A node that takes a scenario from its parameters. `process.main` runs it."""

    needs_message_info = False
    """Whether a callback needs to know when a message was sent, which the events executor hides."""

    def __init__(
        self, name: str, groups: Collection[str], *, writable: Collection[str] = ()
    ) -> None:
        """Check the whole scenario, but keep only the keys and groups named in `groups`."""
        Node.__init__(self, name, automatically_declare_parameters_from_overrides=True)
        self.exit_code: int | None = None
        """Set it to end the process."""
        given = {
            key: parameter.value
            for key, parameter in self.get_parameters_by_prefix('').items()
            if not key.startswith(_OWNED_BY_ROS)
        }
        for key in given.keys() - {'use_sim_time'}:
            self.undeclare_parameter(key)
        self._given_gains = {key: given[key] for key in given if key.startswith('gains.')}
        values = scenario.typed(scenario.without_gains(self.complete(given)))
        self._declare(values, (*_SHARED, *groups), writable)
        # The simulator's secrets go no further, so that nothing else can come to rely on them.
        secret = () if 'sim' in groups else ('sim.',)
        self.values = {key: value for key, value in values.items() if not key.startswith(secret)}
        self.scenario = scenario.from_typed(self.values)

        # Time comes from stamps or from nodes.clock: rclpy would burn a core on a fast /clock.
        for subscription in list(self.subscriptions):
            if subscription.topic_name == '/clock':
                self.destroy_subscription(subscription)
        self._steady, self._wall = Clock(clock_type=ClockType.STEADY_TIME), Clock()
        self._periodic: dict[float, list[Callable[[], object]]] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self.every(1.0, self.diagnose)

    def complete(self, values: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters with whatever this node can do without filled in."""
        return values

    def starting_gains(self) -> Gains | None:
        """Return the gains in `gains_file`, or else in the parameters. Refuse others' gains."""
        return gains_file.starting_gains(self.scenario, gains_file.from_values(self._given_gains))

    def every(self, period: float, callback: Callable[[], None]) -> None:
        """Call it on a timer that no jump or stall of the ROS clock affects.

        Callbacks of one period share a timer, since the events executor complains of many.
        """
        callbacks = self._periodic.setdefault(period, [])
        if not callbacks:
            self.create_timer(period, lambda: [call() for call in callbacks], clock=self._steady)
        callbacks.append(callback)

    def health(self) -> Health:
        """Return how this node is doing."""
        return Health()

    def diagnose(self) -> None:
        """Publish `health` now."""
        health = self.health()
        status = DiagnosticStatus(
            level=health.level,
            name=self.get_fully_qualified_name(),
            message=health.message,
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in health.values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._wall.now().to_msg()
        self._diagnostics.publish(array)

    def close(self) -> None:
        """Do what must be done before the process ends. Publishers still work."""

    def _declare(
        self, values: dict[str, Any], kept: Collection[str], writable: Collection[str]
    ) -> None:
        known = {entry.key: entry for entry in schema.entries(scenario.Scenario)}
        defaults = {
            key: entry.default for key, entry in known.items() if schema.ANY_NAME not in key
        }
        declarations = []
        for key, value in (defaults | values).items():
            group = key.split('.')[0]
            if group in kept and value != ():
                descriptor = ParameterDescriptor(
                    description=schema.find(known, key).rule.doc,
                    read_only=group not in writable,
                    dynamic_typing=True,  # Integers serve as numbers.
                )
                declarations.append(
                    (key, list(value) if type(value) is tuple else value, descriptor)
                )
        self.declare_parameters('', declarations, ignore_override=True)
