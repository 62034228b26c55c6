"""Tests the B that was given against the one that the signals show."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.estimate.machine_fit import MachineFit
from slqr_ros.learning.estimate.optimiser import worth


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Of the columns of B that act, each times its input's spread."""

    given: Array
    found: Array
    error: Array
    """The standard error of `found`."""
    differs: Mask

    @classmethod
    def of(cls, given: Array, found: Array, error: Array, rate: Array) -> 'Mismatch | None':
        """Return it if some entry differs surely and by much. `rate` is each state's usual one."""
        usual = np.where(given == 0, rate[:, None], np.abs(given))
        least = np.maximum(th.SIGNIFICANT_SIGMAS * error, th.MATERIAL_B_ERROR * usual)
        differs = np.abs(found - given) > least
        return cls(given, found, error, differs) if differs.any() else None

    @property
    def ratios(self) -> Array:
        """Found over given where they differ, and NaN elsewhere or if 0 was given."""
        return np.where(self.differs & (self.given != 0), self.found / self._nonzero, np.nan)

    @property
    def slack(self) -> Array:
        """How far those ratios may be off."""
        return th.SIGNIFICANT_SIGMAS * self.error / np.abs(self._nonzero)

    @property
    def contradicted(self) -> Mask:
        """Which entries have the other sign, or are off by as much as a wrong unit would make."""
        ratios, sure, far = self.ratios, th.SURE_B_FACTOR, th.WRONG_UNIT_FACTOR
        small = (ratios + self.slack < 1 / sure) & (ratios < 1 / far)
        return small | ((ratios - self.slack > sure) & (ratios > far))

    @property
    def _nonzero(self) -> Array:
        return np.where(self.given == 0, 1, self.given)


def compare(held: MachineFit, free: MachineFit) -> Mismatch | None:
    """Compare the fit that was held to B with the one in which B was free."""
    point = free.optimum.point
    given, found = held.optimum.prior.mean[point.signals.layout.B], point.B
    lead = max(free.lead_over(held), (_strayed(held) or _simpler(held, free)) * th.SURE_SIGMAS)
    if lead < th.SURE_SIGMAS:
        return None
    error = np.sqrt(np.diag(free.covariance))[point.signals.layout.B]
    # Where B trades off against the lag, the likelihoods say more than the curvature does.
    error = np.where(given == 0, error, np.minimum(error, np.abs(found - given) / lead) + 1e-300)
    # A state that settles within a window may be quicker still, with a larger B to match.
    quick = np.diag(point.A)[:, None] * free.record.window < -1
    quick &= not _simpler(held, free)
    error = np.where(
        quick & (found * given >= 0) & (np.abs(found) < th.WRONG_UNIT_FACTOR * np.abs(given)),
        np.inf,
        error,
    )
    return Mismatch.of(given, found, error, free.units.rate)


def _simpler(held: MachineFit, free: MachineFit) -> bool:
    """Return whether the held fit keeps up only by far more damping, and more sources of noise."""
    ours, theirs = (-np.diag(fit.optimum.point.A) for fit in (free, held))
    slowest = 1 / (th.HORIZON_WINDOWS * free.record.window)
    damped = (theirs > th.WRONG_UNIT_FACTOR * np.maximum(ours, slowest)).any()
    return bool(damped and worth(free.optimum) > worth(held.optimum) + th.RULED_OUT_LOG_LIKELIHOOD)


def _strayed(held: MachineFit) -> bool:
    point = held.optimum.point
    given = held.optimum.prior.mean[point.signals.layout.B]
    return bool(np.linalg.norm(point.B - given) > 2 * th.MATERIAL_B_ERROR * np.linalg.norm(given))
