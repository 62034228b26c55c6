"""QoS profiles, named once, and conversions between messages and the core's types."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, Policy
from slqr_ros.core.samples import join_stamp, split_stamp
from slqr_ros.sharing.readings import why_unusable

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For subscribers on the control path. It matches any publisher, and never builds a backlog."""
SENSOR = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a vehicle's topics. Several messages may share one, as joints do, and each must be read."""
SIGNAL = QoSProfile(depth=100)
"""For publishers of state and inputs. Reliable, so that a recorder loses nothing."""
COMMAND = QoSProfile(depth=1)
"""For the command. An old one is never sent again."""
EVERY = QoSProfile(depth=4000)
"""For `applied`, with room for the samples that come while the learner solves."""
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NEWS = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For a latched publisher, none of whose messages a busy subscriber may miss."""


def driver_is_simulated(node: Any) -> bool:
    """Return whether the node `human` is the one that sends u_h."""
    senders = node.get_publishers_info_by_topic(node.resolve_topic_name('u_h'))
    return any(sender.node_name == 'human' for sender in senders)


def seconds(stamp: Time) -> float:
    """Return a stamp in seconds."""
    return join_stamp(stamp.sec, stamp.nanosec)


def stamp_of(t: float) -> Time:
    """Return the stamp nearest to `t` seconds that a message can hold."""
    sec, nanosec = split_stamp(t)
    return Time(sec=sec, nanosec=nanosec)


def floats(values: Any) -> list[float]:
    """Return a vector, or a matrix by rows, as a message's array."""
    return [float(value) for value in np.ravel(values)]


def message_type(name: str) -> Any:
    """Return the installed message class that is called `package/msg/Name` or `package/Name`."""
    parts = name.split('/')
    try:
        if len(parts) < 2 or not all(map(str.isidentifier, parts)):
            raise ImportError
        return getattr(import_module(f'{parts[0]}.msg'), parts[-1])
    except (ImportError, AttributeError):
        raise InputError(f'the message type {name} is not installed') from None


def policy_message(policy: Policy | None, *, withdrawn: bool) -> msg.Policy:
    """Return a policy, or the lack of one, as a message."""
    if policy is None:
        return msg.Policy(status=msg.Policy.WITHDRAWN if withdrawn else msg.Policy.UNKNOWN)
    return msg.Policy(
        status=msg.Policy.ACCEPTED,
        k=floats(policy.K),
        p=floats(policy.P),
        x0=floats(policy.x0),
        u0=floats(policy.u0),
    )


def policies_of(
    message: msg.Gains, states: Sequence[str], inputs: Sequence[str]
) -> dict[str, Policy | None]:
    """Return the policies that a message tells of. None is one that has been withdrawn."""
    Gains(tuple(message.states), tuple(message.inputs)).check_match(states, inputs)
    told = {name: getattr(message, name) for name in POLICIES}
    return {
        name: _policy_of(policy, len(states), len(inputs))
        for name, policy in told.items()
        if policy.status != msg.Policy.UNKNOWN
    }


def _policy_of(message: msg.Policy, n: int, m: int) -> Policy | None:
    if message.status != msg.Policy.ACCEPTED:
        return None
    parts: Sequence[tuple[str, tuple[int, ...]]] = (
        ('k', (m, n)),
        ('p', (n, n)),
        ('x0', (n,)),
        ('u0', (m,)),
    )
    for name, shape in parts:
        if fault := why_unusable(getattr(message, name), int(np.prod(shape))):
            raise InputError(f"the policy's {name} is unusable: {fault}")
    K, P, x0, u0 = (np.reshape(getattr(message, name), shape) for name, shape in parts)
    return Policy(K, P, x0, u0)
