"""Angles that wrap: which names stand for one, and how a wrap is told from motion."""

import math
import re
from typing import Any

import numpy as np

from slqr_ros.core.problem import Array

TURNS = (math.tau, 360.0)
NEAR = 1 / 8
"""Of a turn. A step that is this near to a whole one may be a wrap."""

_ANGLE = re.compile(
    r'heading|hdg|yaw|pitch|roll|angle|theta|psi|phi|bearing|course|azimuth|tilt|lean'
)
_NO_ANGLE = re.compile(r'rate|speed|vel|velocity|acc|accel|acceleration|dot|torque|rps|dps')
_SURE_WRAPS = 3
"""So many show a wrap whatever the signal is called. A gap may well jump by 6.28 m once."""
_NOISE_STEPS = 6


def names_angle(name: str) -> bool:
    """Return whether a name says that it is an angle, and not the rate of one."""
    words = re.findall(r'[a-z]+', re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', name).lower())
    last = max((i for i, word in enumerate(words) if _ANGLE.fullmatch(word)), default=None)
    return last is not None and not any(map(_NO_ANGLE.fullmatch, words[last:]))


def whole_turns(step: Any) -> Any:
    """Return the 2π or 360, with its sign, that a step of an angle is near to, and else 0."""
    size = np.abs(step)
    return np.sign(step) * sum(turn * (np.abs(size - turn) < NEAR * turn) for turn in TURNS)


def folded(angle: Any, centre: float, turn: float) -> Any:
    """Return the same angle within half a turn of `centre`."""
    return angle - turn * np.round((angle - centre) / turn)


def reversed_quaternion(one: Array, other: Array) -> Any:
    """Return whether rows of a quaternion's parts have changed sign, which turns nothing."""
    size = np.linalg.norm(one, axis=-1)
    return (np.abs(size - 1) < 0.3) & (np.linalg.norm(one + other, axis=-1) < size / 2)


class WrapCount:
    """Tells from a signal's steps, a block at a time, whether it wraps."""

    def __init__(self, sample: Array) -> None:
        """`sample` is some of the signal, and shows how far it usually moves in a step."""
        steps = np.abs(np.diff(sample[np.abs(sample) < 1e100]))
        steps = steps[steps > 0]
        self._slack = {}
        for turn in TURNS:
            small = steps[steps < NEAR * turn]
            usual = np.quantile(small, 0.9) if len(small) else 0.0
            self._slack[turn] = min(_NOISE_STEPS * usual + 1e-3 * turn, NEAR * turn)
        self._counts = {turn: np.zeros(3, int) for turn in TURNS}
        self._low, self._high, self._last = math.inf, -math.inf, sample[:0]

    def add(self, values: Array) -> None:
        """Take the next values."""
        values = np.append(self._last, values[np.abs(values) < 1e100])
        if not len(values):
            return
        self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
        self._last, steps = values[-1:], np.abs(np.diff(values))
        for turn, counts in self._counts.items():
            if turn / 2 < self._high - self._low:
                leaps = steps[steps > NEAR * turn]
                counts[:2] += np.count_nonzero(np.abs(leaps - turn) < self._slack[turn]), len(leaps)
            counts[2] += np.count_nonzero(steps)

    def turn(self, *, angle: bool) -> float:
        """Return the turn by which it wraps, or 0.

        One wrap will do for a known `angle`, and for a signal that fills the range of one.
        """
        for turn, (wraps, leaps, moves) in self._counts.items():
            ends = np.array([self._low, self._high]) - np.array([[0, turn], [-turn / 2, turn / 2]])
            whole = (np.abs(ends) < self._slack[turn]).all(axis=1).any()
            enough = wraps >= (1 if angle or whole else _SURE_WRAPS) and wraps > leaps / 2
            if enough and leaps < 0.75 * moves and self._high - self._low < 2.25 * turn:
                return turn
        return 0.0
