"""`State` and `Input` as the bytes that ROS sends, for the controller's path.

rclpy takes longer to build the objects of these two messages than the law takes to answer. Both
are a header and an array of doubles, in plain CDR: each number lies at a multiple of its size,
counted from the end of the four bytes that name the encoding.
"""

import struct
from collections.abc import Sequence

from rclpy.serialization import deserialize_message

from slqr_ros import msg

AFTER_ACTED = 'after acted'
"""The frame of a state whose answer must wait for the message on `acted` with the same stamp."""

_AFTER_ACTED = AFTER_ACTED.encode()
_LITTLE_ENDIAN = b'\x00\x01'
_ENCODING_BYTES = 4
_HEADER = struct.Struct('<4xiII')
"""The stamp, and the length of the frame's name with its final zero."""


class Wire:
    """Reads states, and writes the answers."""

    def __init__(self, states: int, inputs: int) -> None:
        """Prepare for these sizes."""
        self._states, self._inputs = states, inputs
        self._arrays = {pad: struct.Struct(f'<I{pad}x{states}d') for pad in (0, 4)}
        self.set_frame('')

    def set_frame(self, frame: str) -> None:
        """Give later answers this `frame_id`."""
        name = frame.encode() + b'\0'
        start, pad = _array_after(len(name))
        self._fixed = len(name), name, self._inputs
        self._answer = struct.Struct(f'<4siII{start - _HEADER.size}sI{pad}x{self._inputs}d')

    def read(self, data: bytes) -> tuple[int, int, Sequence[float]]:
        """Return a state's seconds, nanoseconds and x. ROS itself reads any unusual one."""
        if data.startswith(_LITTLE_ENDIAN):
            try:
                sec, nanosec, length = _HEADER.unpack_from(data)
                start, pad = _array_after(length)
                count, *x = self._arrays[pad].unpack_from(data, start)
                if count == self._states:
                    return sec, nanosec, x
            except struct.error:
                pass
        try:
            state = deserialize_message(data, msg.State)
        except (RuntimeError, ValueError):
            return 0, 0, ()
        return state.header.stamp.sec, state.header.stamp.nanosec, state.x

    def follows_acted(self, data: bytes) -> bool:
        """Return whether a state has the frame `AFTER_ACTED`."""
        return data.startswith(_AFTER_ACTED, _HEADER.size)

    def write(self, sec: int, nanosec: int, u: Sequence[float]) -> bytes:
        """Return the input `u` with this stamp."""
        return self._answer.pack(_LITTLE_ENDIAN, sec, nanosec, *self._fixed, *u)


def _array_after(name_bytes: int) -> tuple[int, int]:
    """Return where the array's length lies, and the bytes between that and its first value."""
    start = _HEADER.size + name_bytes + -name_bytes % 4
    return start, (start + 4 - _ENCODING_BYTES) % 8
