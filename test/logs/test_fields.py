import math
from contextlib import suppress

import numpy as np
import pytest
from recordings import ROS1, ROS2, message

from slqr_ros.core.errors import InputError
from slqr_ros.logs.bags.decoder import Decoder
from slqr_ros.logs.bags.message_types import MessageType
from slqr_ros.signals import fields

JOINTS = {'name': ['left', 'right.wheel'], 'position': np.array([1.0, 2.0])}
BOTH = [message('sensor_msgs/msg/JointState', JOINTS)]
with suppress(ImportError):  # The pure install has only the one from a bag.
    from sensor_msgs.msg import JointState

    BOTH.append(JointState(name=JOINTS['name'], position=[1.0, 2.0]))


def test_split_name():
    assert fields.split_name('/a/odom.twist.linear.x') == ('/a/odom', 'twist.linear.x')
    assert fields.parse_path('points[0].x') == (('points', 0), ('x', None))
    for name in ('/odom', '/odom.a..b', '/odom.a[', '/odom.a.', '/odom.a[]'):
        with pytest.raises(InputError):
            fields.split_name(name)


@pytest.mark.parametrize('joints', BOTH)
def test_elements(joints):
    keys = ('1', '-2', 'right.wheel', '2', 'elbow')
    values = [fields.getter(f'position[{key}]')(joints) for key in keys]
    np.testing.assert_equal(values, [2, 1, 2, math.nan, math.nan])


@pytest.mark.parametrize('joints', BOTH)
@pytest.mark.parametrize(
    ('path', 'cause'),
    [
        ('positon[0]', 'did you mean position'),
        ('position', 'pick one element'),
        ('header', 'stamp, frame_id'),
        ('header.frame_id', 'is text'),
        ('header[0]', 'not an array'),
    ],
)
def test_refusal(joints, path, cause):
    with pytest.raises(InputError, match=cause):
        fields.getter(path)(joints)


def test_no_target_is_not_a_gap():
    values = [
        fields.getter('range')(
            message('sensor_msgs/msg/Range', {'range': r, 'min_range': 0.5, 'max_range': 4.0})
        )
        for r in (0.5, 3.0, 4.0, 0.0, math.inf, -math.inf)
    ]
    np.testing.assert_equal(values, [0.5, 3.0] + [math.nan] * 4)


def _random_joints(rng, store):
    names = rng.permutation(['a', 'b', 'ccc'])[: rng.integers(4)].tolist()
    values = {'name': names, 'header.frame_id': 'x' * rng.integers(3)}
    values |= {'header.stamp.sec': int(rng.integers(99)), 'position': rng.random(len(names))}
    return message('sensor_msgs/msg/JointState', values | {'effort': rng.random(1)}, store)


def _random_scan(rng, store):
    values = {'ranges': rng.random(rng.integers(4)).astype('f4'), 'range_max': 0.7}
    return message('sensor_msgs/msg/LaserScan', values, store)


def _random_path(rng, store):
    poses = [
        message(
            'geometry_msgs/msg/PoseStamped',
            {'header.frame_id': 'y' * rng.integers(2) * 3, 'pose.position.y': rng.random()},
            store,
        )
        for _ in range(rng.integers(3))
    ]
    return message('nav_msgs/msg/Path', {'poses': poses}, store)


@pytest.mark.parametrize('wire', ['little', 'big', 'ros1'])
@pytest.mark.parametrize(
    ('make', 'paths'),
    [
        (_random_joints, ['position[b]', 'position[-1]', 'effort[0]', 'header.stamp']),
        (_random_scan, ['ranges[1]', 'range_max']),
        (_random_path, ['poses[1].pose.position.y', 'poses[0].pose.position.y']),
    ],
)
def test_reading_many_messages_at_once_equals_reading_each(make, paths, wire):
    rng, store = np.random.default_rng(1), ROS1 if wire == 'ros1' else ROS2
    messages = [make(rng, store) for _ in range(600)]
    kind = MessageType(messages[0].__msgtype__, store, wire == 'ros1')
    data = [
        bytes(store.serialize_ros1(one, kind.name))
        if kind.ros1
        else bytes(store.serialize_cdr(one, kind.name, little_endian=wire == 'little'))
        for one in messages
    ]
    expected = [[fields.getter(path)(kind.decode(one)) for path in paths] for one in data]
    assert np.isfinite(expected).any(axis=0).all()
    np.testing.assert_equal(Decoder(kind, paths).columns(data), expected)
