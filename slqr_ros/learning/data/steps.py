"""A bounded, seeded sample of the steps from one row to the next, for noise-free data."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.stream import Block

GOLDEN = (5**0.5 - 1) / 2
_STEPS_SAMPLED_TOGETHER = 16
"""Steps in a row that share their luck, so that what lasts for a while can be seen."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Steps in the order of time. `x`, `u_h` and `u_a` hold both ends: shape (steps, 2, size)."""

    dt: Array
    x: Array
    u_h: Array
    u_a: Array
    driving: Mask
    jump: Mask
    row: Array
    """The number of each step's first row in its drive."""
    rank: Array
    """The lowest are kept. It is random, but favours steps in which the state moves."""

    def __len__(self) -> int:
        """Return the number of steps."""
        return len(self.dt)

    def __getitem__(self, which: Mask | NDArray[np.intp] | slice) -> 'Steps':
        """Return some of the steps."""
        return Steps(*(getattr(self, item.name)[which] for item in fields(self)))

    def followed_by(self, later: 'Steps') -> 'Steps':
        """Return the steps of lowest rank from both, as many as may be held."""
        names = (item.name for item in fields(self))
        both = Steps(*(np.concatenate([getattr(self, k), getattr(later, k)]) for k in names))
        return (
            both
            if len(both) <= th.MAX_HELD_STEPS
            else both[np.sort(np.argpartition(both.rank, th.MAX_HELD_STEPS)[: th.MAX_HELD_STEPS])]
        )

    def with_only(self, inputs: Mask) -> 'Steps':
        """Return the steps with all other inputs at zero."""
        return replace(self, u_h=self.u_h * inputs, u_a=self.u_a * inputs)

    @property
    def middle(self) -> Array:
        """The state half way through each step."""
        return (self.x[:, 0] + self.x[:, 1]) / 2

    @property
    def slope(self) -> Array:
        """The mean of dx/dt over each step."""
        return (self.x[:, 1] - self.x[:, 0]) / self.dt[:, None]


def no_steps(states: int, inputs: int) -> Steps:
    """Return an empty sample."""
    x, u, mask = np.empty((0, 2, states)), np.empty((0, 2, inputs)), np.empty(0, bool)
    return Steps(np.empty(0), x, u, u, mask, mask, np.empty(0), np.empty(0))


def steps_of(block: Block) -> Steps:
    """Return the steps of one period in which the state moves."""
    moves = np.abs(np.diff(block.x, axis=0))
    padded = np.pad(moves, ((1, 1), (0, 0)), constant_values=np.nan)
    before, after = padded[:-2], padded[2:]
    jump = moves > th.EXACT_JUMP_RATIO * np.fmax(before, after)
    motion = np.fmin(np.fmin(before.sum(axis=1), after.sum(axis=1)), moves.sum(axis=1))
    dt = block.dt
    (row,) = np.nonzero(
        block.joined
        & (dt > th.MIN_STAMP_STEP_S)
        & (dt < th.MAX_STEP_PERIODS * block.period)
        & (motion > 0)
    )
    luck = ((block.first + row) // _STEPS_SAMPLED_TOGETHER + 1) * GOLDEN % 1
    ends = row[:, None] + np.arange(2)
    return Steps(
        dt[row],
        block.x[ends],
        block.u_h[ends],
        block.u_a[ends],
        block.driving[ends].all(axis=1),
        jump[row].any(axis=1),
        (block.first + row).astype(float),
        luck * np.sqrt(dt[row]) / np.sqrt(motion[row]),
    )
