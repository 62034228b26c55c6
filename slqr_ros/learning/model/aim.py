"""A person's set point, which they may hold or move."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array


@dataclass(frozen=True, eq=False)
class Aim:
    """Whether the person holds the state to one point."""

    free: Array
    """As columns, the directions in which they move that point. There are none if it is fixed."""
    reason: str
    may_be_fixed: bool = False
    """Whether those directions are theirs only because the drive does not tell."""

    @classmethod
    def fixed(cls, states: int, reason: str = 'they hold the state to one point') -> 'Aim':
        """Return an aim that stays."""
        return cls(np.zeros((states, 0)), reason)

    @classmethod
    def hunted(cls, states: int) -> 'Aim':
        """Return that of a person who hunts. All of the motion is their own."""
        reason = 'they hunt between opposite pushes, and resisting those would only prolong them'
        return cls(np.eye(states), reason)

    @property
    def leaves_nothing(self) -> bool:
        """Whether every direction is theirs."""
        return self.free.shape[0] == self.free.shape[1]

    @property
    def moving(self) -> bool:
        """Whether they move it."""
        return bool(self.free.size)

    def projector(self, spread: Array) -> Array:
        """Return the matrix that takes a state to its part in those directions."""
        scaled = self.free / spread[:, None]
        return self.free @ np.linalg.pinv(scaled) / spread if self.moving else np.diag(0 * spread)
