"""The task `balancing`, for simulated people who keep choosing another place for the cart."""

from collections.abc import Sequence
from dataclasses import replace

import balancing
import numpy as np
from task import wandering

AIM_M, FARTHEST_M, AIM_TIME_S = 0.25, 0.4, 30.0


class Roaming(balancing.Balancing):
    """Their aim wanders along the rail."""

    def __init__(self, seed: int, kind: str, drive: int, steps: int) -> None:
        """Start upright, and at their aim."""
        super().__init__(seed, kind, drive, steps)
        random, periods = np.random.default_rng([seed, drive, 9]), AIM_TIME_S / balancing.PERIOD
        aims = wandering(random, steps + 1, AIM_M, periods)
        self._aims = np.clip(aims, -FARTHEST_M, FARTHEST_M).tolist()

    def _from_aim(self) -> Sequence[float]:
        angle, position, *rates = self._x
        return angle, position - self._aims[self._k], *rates


TASK = replace(balancing.TASK, name='roaming', kinds=('quick', 'intermittent'), world=Roaming)
