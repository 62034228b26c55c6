"""A gantry crane in MuJoCo, whose trolley must follow a moving target with a swinging load.

The rail has friction and a slope, the drive lags, and wind pushes the load. The simulated operator
is late and unsteady. A compensating one sees only the error, a pursuing one also matches the
target's speed, and a trimming one integrates a lasting error away.
"""

import math
from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np
from task import Reaction, Reliance, Task, levels, wandering

PERIOD, TROLLEY_KG, LOST_M = 0.05, 100.0, 5.0
NOISE = np.array([0.01, 0.01, 0.002, 0.005, 0.01])
MODEL = """<mujoco><option timestep="0.05" integrator="RK4"/><worldbody><body>
<joint name="rail" type="slide" axis="1 0 0" damping="20"/>
<inertial pos="0 0 0" mass="{trolley}" diaginertia="1 1 1"/>
<body><joint type="hinge" axis="0 -1 0" damping="{damping}"/>
<inertial pos="0 0 -{rope}" mass="{load}" diaginertia="1 1 1"/></body>
</body></worldbody></mujoco>"""


class Crane:
    """The states are the error, the speed, the swing and its rate, and the target's speed."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start at rest on the target."""
        draw, random = (
            np.random.default_rng([seed, 4]).uniform,
            np.random.default_rng([seed, drive]),
        )
        self._rope, load = draw(2, 5), draw(30, 100)
        sizes = {'rope': self._rope, 'load': load, 'damping': 0.1 * load * self._rope**2}
        self._model = mujoco.MjModel.from_xml_string(MODEL.format(trolley=TROLLEY_KG, **sizes))
        self._data, self._kept = mujoco.MjData(self._model), math.exp(-PERIOD / draw(0.05, 0.2))
        self._stiffness, self._damping = draw(0.3, 0.6), draw(0.8, 1.2)
        self._pursuit = draw(0.6, 0.9) * (kind == 'pursuing')
        self._trim_gain = draw(0.02, 0.05) * (kind == 'trimming')
        self._react = Reaction(draw(0.2, 0.35), 0.1, PERIOD)
        self._slope = draw(0.05, 0.15) * TROLLEY_KG * math.copysign(1, draw(-1, 1))
        self._target = levels(
            random, lambda n: random.uniform(-0.5, 0.5, n), steps + 1, 200, 40
        ).tolist()
        self._wind = wandering(random, steps, 3.0, 3 / PERIOD)
        self._remnant = wandering(random, steps, 0.04, 0.5 / PERIOD)
        self._noise = (random.normal(size=(steps, 5)) * NOISE).tolist()
        self._k = 0
        self._restart()

    def hold(self, speed: float, load: float) -> None:
        """Move the target at this speed in still air, with so many m/s² more of slope."""
        self._target, self._wind = [speed] * len(self._target), [0.0] * len(self._wind)
        self._slope += load * TROLLEY_KG
        self._restart()

    def sense(self) -> list[float]:
        """Return the state with its noise."""
        return [true + noise for true, noise in zip(self._x, self._noise[self._k], strict=True)]

    def person(self, relaxed: Reliance) -> float:
        """Return their force, over the trolley's mass."""
        error, speed, _, _, target = self._x
        self._trim -= self._trim_gain * error * PERIOD
        wish = -self._stiffness * error - self._damping * (speed - self._pursuit * target)
        return self._react(relaxed(wish + self._trim)) + self._remnant[self._k]

    def errors(self, *, driving: bool) -> Sequence[float]:
        """Return the true state."""
        return self._x

    def advance(self, command: float) -> bool:
        """Step MuJoCo."""
        data, wind = self._data, self._wind[self._k]
        self._force = command + (self._force - command) * self._kept
        data.qfrc_applied[:] = TROLLEY_KG * self._force + self._slope + wind, wind * self._rope
        mujoco.mj_step(self._model, data)
        self._place += self._target[self._k] * PERIOD
        (position, swing), (speed, swing_rate) = data.qpos.tolist(), data.qvel.tolist()
        self._k += 1
        self._x = [position - self._place, speed, swing, swing_rate, self._target[self._k]]
        if lost := abs(self._x[0]) > LOST_M:
            self._restart()
        return lost

    def _restart(self) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._react.reset()
        self._place = self._force = self._trim = 0.0
        self._x = [0.0, 0.0, 0.0, 0.0, self._target[self._k]]


def _values(seed: int) -> dict[str, Any]:
    rope = np.random.default_rng([seed, 4]).uniform(2, 5)
    return {
        'states': ['error', 'speed', 'swing', 'swing_rate', 'target_speed'],
        'inputs': ['force'],
        'external': ['target_speed'],
        'integral_action': ['error'],
        'B': [0, 1, 0, -1 / rope, 0],
        'cost.Q': [1, 0, 10, 0, 0],
        'cost.M': 1,
        'cost.R': 1,
        'rate': 1 / PERIOD,
        'limits.min': -3,
        'limits.max': 3,
        'limits.assist': 1,
        'learning.nudge.size': 0.1,
    }


KINDS = ('compensating', 'pursuing', 'trimming')
TASK = Task('crane', KINDS, Crane, _values, 400, 200, 'm', (-0.3, -0.5, 0, 0, 0.5))
