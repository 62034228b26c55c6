"""Decides whether the person holds the state to one point, or moves that point as they please."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.models.drive import Drive
from slqr_ros.learning.models.machine import Machine
from slqr_ros.learning.models.unsteadiness import Unsteadiness

_BELIEVED = 4.0
"""The log-likelihood ratio at which a drift, or a tie to the context, is believed."""
_HINTED, _MOSTLY = 0.3, 0.7
"""A ratio that is enough for a sluggish person, or where this part of a state's variance is slower
than any reaction."""
_MATERIAL = 0.2
"""The part of a state's variance that either must account for."""
_SLOW = 100.0
"""Windows: motion with a longer time constant is slower than any reaction."""
_LOOSE = 200.0
"""Windows: a person who returns more slowly than this shows no point that they hold."""
_SLUGGISH, _RETURNS = 40.0, 30.0
"""Windows: one who returns more slowly than the first must be seen for that many such times. In a
shorter drive, an aim that moves may well have stayed."""
_MAY_BE_SLUGGISH = 0.2
"""The share of the draws that is enough for that, since a short drive hardly shows their gain. One
who keeps to the operating point is taken to aim at it, and gets the benefit of this doubt."""
_MAY_BE_SLOW, _LARGELY = 0.05, 0.5
"""A moving aim shows in u_h only through their gain. Where this part of a state's variance is slow,
and they return as slowly in that share of the draws, the lack of a drift proves nothing."""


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


def decide(
    setting: str,
    machine: Machine,
    drive: Drive,
    noise: list[Unsteadiness],
    F: Array,
    moved: Complex,
    mean: Array,
    problem: Problem,
) -> Aim:
    """Return the aim of a person, given draws of F. `moved` maps an addition to u_h to the state.

    An aim can only move where the plant can rest. It does if u_h drifts in a way that the feedback
    does not explain while the state wanders there, if the state follows the context, or if they
    have not been seen to bring it back.
    """
    power = np.einsum('ij,fbjk,ik->bi', drive.y, drive.sums, drive.y).real
    variance, counts = power.sum(axis=0), drive.counts.sum(axis=0)
    rest = machine.rest_directions(np.sqrt(variance), problem.acting)
    free = rest.any(axis=1)
    names = ' and '.join(np.array(problem.states)[free])
    left = f'{names} {"is" if free.sum() == 1 else "are"} left to them'
    if setting == 'fixed':
        return Aim.fixed(problem.n, 'learning.aim takes their aim as fixed')
    if setting == 'moving':
        return Aim(rest, f'learning.aim leaves {names} to them')

    poles, modes = np.linalg.eig(machine.A[0] + machine.B[0] @ F)
    taking_part = np.abs(modes * np.linalg.pinv(modes).swapaxes(1, 2))

    def slower_than(windows: float) -> Mask:
        """Return, for each draw, which states they bring back with a longer time constant."""
        slower = np.abs(poles[:, None]) * drive.window * windows < 1
        return (taking_part * slower).sum(axis=2) > 0.5

    slow = power[drive.omega * drive.window * _SLOW < 1].sum(axis=0)
    # To hold what a person is moving does far more harm than to leave what they hold.
    sluggish = slower_than(_SLUGGISH)[0]
    needed = _HINTED if (sluggish | (slow > _MOSTLY * variance))[free].any() else _BELIEVED
    drifts = np.array([part.drift * (part.evidence > needed) for part in noise])
    caused = (
        np.einsum('bij,jb,b->i', np.abs(moved) ** 2, drifts, counts / counts.sum()) / drive.period
    )
    surely = sluggish & any(part.evidence > _BELIEVED for part in noise)
    if (surely | (np.maximum(caused, slow * drifts.any() / 2) > _MATERIAL * variance))[free].any():
        return Aim(rest, f'they move their own aim, so {left}')

    theirs = np.einsum('ij,fbjk,ik->bi', drive.context, drive.sums, drive.context).real
    tied = (drive.y @ drive.sums.sum(axis=(0, 1)).real @ drive.context.T) ** 2
    chance = np.einsum('bi,bj,b->ij', power, theirs, 0.5 / counts)
    material = _MATERIAL * np.outer(variance, theirs.sum(axis=0))
    if (tied > np.maximum(material, 2 * _BELIEVED * chance))[free].any():
        return Aim(rest, f'their aim follows something that no state shows, so {left}')

    loose = slower_than(_LOOSE)[0] & (slow > _MATERIAL * variance)
    if (loose | (slower_than(_SLOW)[0] & (slow > _MOSTLY * variance)))[free].any():
        return Aim(rest, f'they hold no point firmly, so {left}')
    windows = 2 * counts.sum() * drive.period / drive.window
    unseen = slower_than(max(_SLUGGISH, windows / _RETURNS)) @ free
    elsewhere = ((mean - problem.x_ref) ** 2 > variance)[free].any()
    if unseen[0] or (elsewhere and unseen.mean() > _MAY_BE_SLUGGISH):
        reason = f'the drive is too short to show a fixed aim, so {left}'
        return Aim(rest, reason, may_be_fixed=True)
    unsure = slower_than(_SLOW).mean(axis=0) > _MAY_BE_SLOW
    if (unsure & (slow > _LARGELY * variance))[free].any():
        reason = f'the drive does not show that they hold a point, so {left}'
        return Aim(rest, reason, may_be_fixed=True)
    return Aim.fixed(problem.n)
