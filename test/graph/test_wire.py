"""The controller's own reading and writing of messages, against ROS's."""

import struct

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from slqr_ros import msg
from slqr_ros.nodes.wire import Wire


@pytest.mark.parametrize('length', range(12))
def test_both_directions_agree_with_ros_for_any_frame_and_size(length):
    rng, frame = np.random.default_rng(length), 'é' * (length // 4) + 'a' * length
    wire = Wire(3, 1 + length % 3)
    for size in (0, 2, 3, 4):
        state = msg.State(x=rng.normal(size=size).tolist())
        state.header.frame_id, stamp = frame, state.header.stamp
        stamp.sec, stamp.nanosec = -length, 999_999_999
        sec, nanosec, x = wire.read(serialize_message(state))
        assert (sec, nanosec, list(x)) == (-length, 999_999_999, list(state.x))
    wire.set_frame(frame)
    u = rng.normal(size=1 + length % 3).tolist()
    answer = deserialize_message(wire.write(sec, nanosec, u), msg.Input)
    assert (answer.header, list(answer.u)) == (state.header, u)


def test_a_big_endian_state_is_read_and_a_torn_one_is_no_state():
    data = struct.pack('>4xiII4sI4xd', 7, 8, 1, b'', 1, 2.5)
    sec, nanosec, x = Wire(1, 1).read(data)
    assert (sec, nanosec, list(x)) == (7, 8, [2.5])
    assert not Wire(1, 1).read(serialize_message(msg.State(x=[1.0]))[:-8])[2]
