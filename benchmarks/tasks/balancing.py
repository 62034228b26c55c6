"""Balancing MuJoCo's inverted pendulum, as Gymnasium ships it, against random shoves.

The simulated person feeds all four states back, late and unsteadily. A quick one is 0.06 to 0.1 s
late, a slow one 0.12 to 0.16 s, at which some keep falling, and a falling one up to 0.2 s. An
intermittent one is quick, but does nothing while they think that the pole is nearly balanced.
"""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import mujoco
import numpy as np
from task import Reaction, Reliance, Task, wandering

PERIOD, FALLEN_RAD, RAIL_END_M = 0.02, 0.4, 0.95
NOISE = np.array([0.001, 0.002, 0.005, 0.01])
GAINS = np.array([2.8, 0.06, 0.13, 0.45])
"""On the angle, the position, the speed and the angle's rate."""
DELAYS_S = {
    'quick': (0.06, 0.1),
    'slow': (0.12, 0.16),
    'intermittent': (0.06, 0.1),
    'falling': (0.16, 0.2),
}


@cache
def pendulum() -> Any:
    """Return the model."""
    path = files('gymnasium') / 'envs/mujoco/assets/inverted_pendulum.xml'
    return mujoco.MjModel.from_xml_string(path.read_text())


class Balancing:
    """The states are the pole's angle, the cart's position and speed, and the angle's rate."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start upright."""
        draw, random = (
            np.random.default_rng([seed, 3]).uniform,
            np.random.default_rng([seed, drive]),
        )
        self._model, self._data = pendulum(), mujoco.MjData(pendulum())
        self._gains = (GAINS * draw(0.85, 1.15, 4)).tolist()
        delay = draw(*DELAYS_S[kind])
        self._react = Reaction(delay, 0.01, PERIOD)
        self._dead_zone = draw(0.02, 0.04) * (kind == 'intermittent')
        self._remnant = wandering(random, steps, 0.02, 0.2 / PERIOD)
        self._shove = wandering(random, steps, 0.3, 0.1 / PERIOD)
        self._noise = (random.normal(size=(steps, 4)) * NOISE).tolist()
        self._k, self._x = 0, [0.0] * 4

    def sense(self) -> list[float]:
        """Return the state with its noise."""
        return [true + noise for true, noise in zip(self._x, self._noise[self._k], strict=True)]

    def person(self, relaxed: Reliance) -> float:
        """Return their push, in the motor's unit of 100 N."""
        wish = sum(gain * x for gain, x in zip(self._gains, self._from_aim(), strict=True))
        wish *= abs(wish) > self._dead_zone
        return self._react(relaxed(wish)) + self._remnant[self._k]

    def errors(self, *, driving: bool) -> Sequence[float]:
        """Return the true state, less their aim while they drive."""
        return self._from_aim() if driving else self._x

    def _from_aim(self) -> Sequence[float]:
        return self._x

    def advance(self, command: float) -> bool:
        """Step MuJoCo."""
        data = self._data
        data.ctrl[0], data.qfrc_applied[1] = command, self._shove[self._k]
        mujoco.mj_step(self._model, data)
        (position, angle), self._k = data.qpos.tolist(), self._k + 1
        self._x = [angle, position, *data.qvel.tolist()]
        if fell := abs(angle) > FALLEN_RAD or abs(position) > RAIL_END_M:
            mujoco.mj_resetData(self._model, data)
            self._x = [0.0] * 4
            self._react.reset()
        return fell


def _values(_: int) -> dict[str, Any]:
    data = mujoco.MjData(pendulum())
    mujoco.mj_forward(pendulum(), data)
    at_rest, data.ctrl[0] = data.qacc.copy(), 1.0
    mujoco.mj_forward(pendulum(), data)
    return {
        'states': ['angle', 'position', 'speed', 'angle_rate'],
        'inputs': ['push'],
        'B': [0, 0, *(data.qacc - at_rest).tolist()],
        'cost.Q': [10, 1, 0, 0.1],
        'cost.M': 1,
        'cost.R': 1,
        'rate': 1 / PERIOD,
        'limits.min': -3,
        'limits.max': 3,
        'limits.assist': 1,
        'learning.nudge.size': 0.02,
    }


KINDS = tuple(DELAYS_S)
TASK = Task('balancing', KINDS, Balancing, _values, 200, 80, 'rad', tuple(GAINS / 2))
