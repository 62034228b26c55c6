"""A car on a test stand: real nodes, fed constant sensor and gamepad messages by the probe."""

import math
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Joy, Range
from std_msgs.msg import String

from slqr_ros import msg, srv
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.nodes.topics import NEWEST, seconds, stamp_of
from slqr_ros.scenario import load_scenario
from slqr_ros.storage.gains_file import save_gains

# With the rig's inputs, each source has a value of its own, so a command shows who is in it.
HUMAN, ASSIST, TAKEOVER, STOP = 0.25, 0.4, -0.6, -2.0
COMMANDS = {'manual': HUMAN, 'assist': HUMAN + ASSIST, 'takeover': TAKEOVER, 'stop': STOP}
NODES = ('vehicle', 'operator', 'controller', 'learner')


def near(value, *targets):
    return any(math.isclose(value, target, abs_tol=1e-5) for target in targets)


def feed(graph, before=lambda: None, **messages):
    """Publish each message on the topic of its name, freshly stamped, from now on."""
    publishers = {t: graph.node.create_publisher(type(m), t, NEWEST) for t, m in messages.items()}

    def publish():
        before()
        for topic, message in messages.items():
            if hasattr(message, 'header'):
                message.header.stamp = stamp_of(time.time())
            publishers[topic].publish(message)

    graph.node.create_timer(0.04, publish)
    return messages


def write_gains(path, states, inputs, takeover=TAKEOVER):
    """Gains that give ASSIST and TAKEOVER when the first state is 1 and the others are 0."""
    n, m = len(states), len(inputs)
    vouched = {'own_effect': 100.0}  # On a stand, either sign will do.
    policies = [
        Policy(gain * np.eye(m, 1) * np.eye(1, n), np.eye(n), np.zeros(n), np.zeros(m), vouched)
        for gain in (ASSIST, takeover)
    ]
    save_gains(Gains(states, inputs, *policies), path)
    return path


class Rig:
    def __init__(
        self, graph, *overrides, scenario='car', namespace='', rate=20, timeout=None, nodes=NODES
    ):
        """The timeout is long by default, so that a busy machine cannot pass for a fault.

        What the nodes cost goes with the rate. The sensors run at half of it.
        """
        self.graph, self.namespace = graph, namespace
        self.file = graph.scenario(
            scenario,
            *(f'rate={rate}', f'sharing.timeout={timeout or round(2.5 * rate)}'),
            *('sharing.takeover=true', 'sharing.ramp=0', 'limits.rate=.inf'),
            *('envelope.comfort_jerk=.inf', 'sharing.patience=1000'),
            *('operator.source=stick', 'operator.dead_zone=0', 'learning.nudge.size=0'),
            *overrides,
        )
        self.settings = load_scenario(self.file)
        path = graph.folder / f'gains_{namespace}.yaml'
        self.gains = write_gains(path, self.settings.states, self.settings.inputs)
        self.clock = time.time
        self.reset()
        self._publishers = {
            topic: graph.node.create_publisher(type(message), self.topic(topic), NEWEST)
            for topic, message in self.messages.items()
        }
        self.timer = graph.node.create_timer(2 / rate, self.publish)
        self.commands = graph.listen(self.topic('cmd_accel'), AccelStamped)
        self.modes = graph.listen(self.topic('mode'), msg.Mode, latched=True)
        self.alerts = graph.listen(self.topic('alert'), String, latched=True)
        self.diagnostics = graph.listen('/diagnostics', DiagnosticArray)
        self.nodes = {}
        for name in nodes:
            self.start(name)

    def topic(self, name):
        return f'/{self.namespace}/{name}' if self.namespace else f'/{name}'

    def start(self, name, prefix=()):
        files = filter(None, (self.file, self.gains))
        self.nodes[name] = self.graph.start(name, *files, namespace=self.namespace, prefix=prefix)

    def reset(self):
        """10 m/s behind a leader at the same speed, 1 m too far back, with light throttle."""
        odom, lead = Odometry(), Odometry()
        odom.twist.twist.linear.x = lead.twist.twist.linear.x = 10.0
        self.messages = {
            'odom': odom,
            'lead_odom': lead,
            'range': Range(range=18.0, min_range=0.5, max_range=150.0),
            'joy': Joy(axes=[0.0, HUMAN / 2], buttons=[0, 0, 0, 0, 1]),
        }
        self.stamps = {}
        """Topic to a function that spoils its stamp."""

    def publish(self):
        now = self.clock()
        for topic, message in self.messages.items():
            message.header.stamp = stamp_of(self.stamps.get(topic, lambda t: t)(now))
            self._publishers[topic].publish(message)

    def set_mode(self, mode):
        return self.graph.call(self.topic('set_mode'), srv.SetMode, mode=mode)

    def expect(self, mode, reason='', command=None):
        """Wait for the mode with that reason, and for a new command that fits it."""
        command, seen = COMMANDS[mode] if command is None else command, len(self.commands)
        self.graph.wait(
            lambda: (
                self.modes
                and self.modes[-1].mode == mode
                and reason in self.modes[-1].reason
                and len(self.commands) > seen
                and near(self.commands[-1].accel.linear.x, command)
            ),
            f'{mode} ({reason}) with the command {command}',
        )

    def enter(self, mode):
        """From any state with every node running. 'alone' is takeover with no operator."""
        self.reset()
        self.commands.clear()
        self.diagnostics.clear()
        self.graph.wait(lambda: self.set_mode('assist').success, 'every input to be present')
        self.expect('assist')
        if mode == 'alone':
            del self.messages['joy']
            self.expect('takeover', 'operator is absent')
        else:
            assert self.set_mode(mode).success
            self.expect(mode)

    def commands_after(self, t, count=5):
        """Return commands that the vehicle itself stamped after `t`, so load cannot skew them."""
        self.graph.wait(
            lambda: len(self.commands) >= count and seconds(self.commands[-count].header.stamp) > t,
            'later commands',
        )
        return [c.accel.linear.x for c in self.commands if seconds(c.header.stamp) > t]

    def alerted(self, words):
        """Wait for an alert with these words, or with '' for its end."""
        self.graph.wait(
            lambda: self.alerts and words in (now := self.alerts[-1].data) and (words or not now),
            f'the alert {words!r}',
        )

    def diagnosed(self, node, *words):
        self.diagnostics.clear()
        return self.graph.wait(
            lambda: [
                status
                for array in self.diagnostics
                for status in array.status
                if status.name == self.topic(node) and all(word in status.message for word in words)
            ],
            f'{words} on /diagnostics',
        )[-1]

    def all_running(self, but=None):
        return all(node.poll() is None for name, node in self.nodes.items() if name != but)
