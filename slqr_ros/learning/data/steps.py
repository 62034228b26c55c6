"""A bounded, seeded sample of the steps from one row to the next, for noise-free data."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.data.pages import SHORTEST, Pages

KEPT = 3000

_GOLDEN = (5**0.5 - 1) / 2
_JUMP = 10.0
"""A step this many times the size of both its neighbours is a jump of the state."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Steps in the order of time. `x`, `u_h` and `u_a` hold both ends: shape (steps, 2, size)."""

    dt: Array
    x: Array
    u_h: Array
    u_a: Array
    driving: Mask
    jump: Mask
    page: Array
    rank: Array
    """The lowest are kept. It is random, but favours steps in which the state moves."""

    def __len__(self) -> int:
        """Return the number of steps."""
        return len(self.dt)

    def __getitem__(self, which: Mask | NDArray[np.intp] | slice) -> 'Steps':
        """Return some of the steps."""
        return Steps(*(getattr(self, item.name)[which] for item in fields(self)))

    def followed_by(self, later: 'Steps') -> 'Steps':
        """Return the `KEPT` steps of lowest rank from both."""
        names = (item.name for item in fields(self))
        both = Steps(*(np.concatenate([getattr(self, k), getattr(later, k)]) for k in names))
        return both if len(both) <= KEPT else both[np.sort(np.argpartition(both.rank, KEPT)[:KEPT])]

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


def steps_of(pages: Pages) -> Steps:
    """Return the steps of one period in which the state moves."""
    start, stop = pages.own.start, pages.own.stop
    moves = np.abs(np.diff(pages.x, axis=1))
    before, now, after = (moves[:, start + k : stop + k] for k in (-1, 0, 1))
    jump = now > _JUMP * np.fmax(before, after)
    motion = np.fmin(np.fmin(before.sum(axis=2), after.sum(axis=2)), now.sum(axis=2))
    dt = pages.dt[:, pages.own]
    usable = pages.joined[:, pages.own] & (dt > SHORTEST) & (dt < 1.5 * pages.period) & (motion > 0)
    page, row = np.nonzero(usable)
    luck = ((pages.first + page) * (stop - start) + row + 1) * _GOLDEN % 1
    ends = (page[:, None], start + row[:, None] + np.arange(2))
    return Steps(
        dt[usable],
        pages.x[ends],
        pages.u_h[ends],
        pages.u_a[ends],
        pages.driving[ends].all(axis=1),
        jump[usable].sum(axis=1) > 0,
        (pages.first + page).astype(float),
        luck * np.sqrt(dt[usable]) / np.sqrt(motion[usable]),
    )
