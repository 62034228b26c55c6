"""Decides whether the person holds the state to one point, or moves that point as they please."""

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.estimate.remnant import RemnantSpectrum
from slqr_ros.learning.model.aim import Aim
from slqr_ros.learning.model.drive_spectra import DriveSpectra
from slqr_ros.learning.model.machine import Machine


def decide(
    setting: str,
    machine: Machine,
    drive: DriveSpectra,
    noise: list[RemnantSpectrum],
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

    slow = power[drive.omega * drive.window * th.SLOW_MOTION_WINDOWS < 1].sum(axis=0)
    # To hold what a person is moving does far more harm than to leave what they hold.
    sluggish = slower_than(th.SLOW_RETURN_WINDOWS)[0]
    needed = (
        th.SLOW_DRIFT_LOG_LIKELIHOOD
        if (sluggish | (slow > th.MOSTLY_SLOW_SHARE * variance))[free].any()
        else th.DRIFT_LOG_LIKELIHOOD
    )
    drifts = np.array([part.drift * (part.evidence > needed) for part in noise])
    caused = (
        np.einsum('bij,jb,b->i', np.abs(moved) ** 2, drifts, counts / counts.sum()) / drive.period
    )
    surely = sluggish & any(part.evidence > th.DRIFT_LOG_LIKELIHOOD for part in noise)
    if (surely | (np.maximum(caused, slow * drifts.any() / 2) > th.MIN_DRIFT_SHARE * variance))[
        free
    ].any():
        return Aim(rest, f'they move their own aim, so {left}')

    theirs = np.einsum('ij,fbjk,ik->bi', drive.context, drive.sums, drive.context).real
    tied = (drive.y @ drive.sums.sum(axis=(0, 1)).real @ drive.context.T) ** 2
    chance = np.einsum('bi,bj,b->ij', power, theirs, 0.5 / counts)
    material = th.MIN_DRIFT_SHARE * np.outer(variance, theirs.sum(axis=0))
    if (tied > np.maximum(material, 2 * th.DRIFT_LOG_LIKELIHOOD * chance))[free].any():
        return Aim(rest, f'their aim follows something that no state shows, so {left}')

    loose = slower_than(th.NO_SET_POINT_WINDOWS)[0] & (slow > th.MIN_DRIFT_SHARE * variance)
    if (
        loose | (slower_than(th.SLOW_MOTION_WINDOWS)[0] & (slow > th.MOSTLY_SLOW_SHARE * variance))
    )[free].any():
        return Aim(rest, f'they hold no point firmly, so {left}')
    windows = 2 * counts.sum() * drive.period / drive.window
    unseen = slower_than(max(th.SLOW_RETURN_WINDOWS, windows / th.MIN_RETURNS_SEEN)) @ free
    elsewhere = ((mean - problem.x_ref) ** 2 > variance)[free].any()
    if unseen[0] or (elsewhere and unseen.mean() > th.MIN_SLOW_RETURN_MODELS_SHARE):
        reason = f'the drive is too short to show a fixed aim, so {left}'
        return Aim(rest, reason, may_be_fixed=True)
    unsure = slower_than(th.SLOW_MOTION_WINDOWS).mean(axis=0) > th.MIN_SLOW_MODELS_SHARE
    if (unsure & (slow > th.PARTLY_SLOW_SHARE * variance))[free].any():
        reason = f'the drive does not show that they hold a point, so {left}'
        return Aim(rest, reason, may_be_fixed=True)
    return Aim.fixed(problem.n)
