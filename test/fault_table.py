"""Faults as rows of data, shared by the tests and by benchmarks/graph.py."""

import math
import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass

from vehicle_rig import ASSIST, COMMANDS, TAKEOVER

MODES = ('manual', 'assist', 'takeover', 'alone')
"""'takeover' was asked for with the operator present, and 'alone' came because they left."""

# What is lost: the words in the reason, and the mode that follows from each of MODES.
OUTCOMES = {
    'controller': ('controller is absent', ('manual', 'manual', 'manual', 'stop')),
    'state': ('state is absent', ('manual', 'manual', 'stop', 'stop')),
    'target': ('state is absent', ('manual', 'manual', 'takeover', 'takeover')),
    'operator': ('', ('takeover', 'takeover', 'takeover', 'takeover')),
    'learner': ('', ('manual', 'assist', 'takeover', 'takeover')),
}


@dataclass(frozen=True)
class Fault:
    name: str
    lost: str
    begin: Callable
    end: Callable = lambda rig: None
    node: str | None = None

    def outcome(self, mode):
        reason, modes = OUTCOMES[self.lost]
        after = modes[MODES.index(mode)]
        kept = after == 'manual' and mode == 'takeover'  # Takeover brakes on this stand.
        return after, reason, TAKEOVER if kept else COMMANDS[after]

    def alerts(self, mode):
        return mode != 'manual' and self.lost in ('controller', 'state', 'target')

    def safe_commands(self, mode):
        if self.lost == 'operator':  # The controller takes a moment to hear of the takeover.
            return (0.0, ASSIST, TAKEOVER)
        return self.outcome(mode)[2:]


def kill(rig, node):
    rig.nodes[node].kill()
    rig.nodes[node].wait()


def freeze(rig, node):
    rig.nodes[node].send_signal(signal.SIGSTOP)
    os.waitpid(rig.nodes[node].pid, os.WUNTRACED)


def thaw(rig, node):
    rig.nodes[node].send_signal(signal.SIGCONT)


def _of_node(node):
    yield Fault(f'kill {node}', node, lambda r: kill(r, node), lambda r: r.start(node), node)
    yield Fault(f'freeze {node}', node, lambda r: freeze(r, node), lambda r: thaw(r, node), node)


def _field(topic, name, value):
    return lambda rig: topic in rig.messages and setattr(rig.messages[topic], name, value)


def _stamp(topic, spoil):
    return lambda rig: rig.stamps.update({topic: spoil})


def _repeat_stamp(topic):
    def begin(rig):
        then = time.time()
        rig.stamps[topic] = lambda _: then

    return begin


def _silence(topic):
    return lambda rig: rig.messages.pop(topic, None)


NODE_FAULTS = [row for node in ('controller', 'operator', 'learner') for row in _of_node(node)]
SIGNAL_FAULTS = [
    Fault('range is silent', 'state', _silence('range')),
    Fault('range is NaN', 'target', _field('range', 'range', math.nan)),
    Fault('range is infinite', 'target', _field('range', 'range', math.inf)),
    Fault('range is at its maximum', 'target', _field('range', 'range', 150.0)),
    Fault('odom repeats its stamp', 'state', _repeat_stamp('odom')),
    Fault('odom jumps back', 'state', _stamp('odom', lambda t: t - 100)),
    Fault('odom jumps ahead', 'state', _stamp('odom', lambda t: t + 100)),
    Fault('joy is silent', 'operator', _silence('joy')),
    Fault('joy is NaN', 'operator', _field('joy', 'axes', [0.0, math.nan])),
    Fault('joy is too short', 'operator', _field('joy', 'axes', [0.5])),
    Fault('joy repeats its stamp', 'operator', _repeat_stamp('joy')),
    Fault('dead-man is released', 'operator', _field('joy', 'buttons', [0] * 5)),
]
