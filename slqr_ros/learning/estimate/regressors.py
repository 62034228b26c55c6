"""What the regression model is fitted on: stages of signals, times powers."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.model.arx import memory_poles
from slqr_ros.learning.model.plant import Roles
from slqr_ros.learning.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Setting:
    """The form of the model."""

    roles: Roles
    schedule: Schedule
    period: float
    window: float

    @property
    def poles(self) -> Array:
        """Those of the memory."""
        return memory_poles(self.window, self.period)

    @property
    def warm_up(self) -> int:
        """The rows at the start of a segment that only fill the memory."""
        return round(th.HORIZON_WINDOWS * self.window / self.period)

    @property
    def draws(self) -> int:
        """The number of plausible models. Each is tested at every knot."""
        return max(2 * th.DRAWS // (1 + len(self.schedule.knots)), th.MIN_MODELS)

    def kept(self, windows: float) -> float:
        """Return the part of itself that a signal with this time constant keeps for a period."""
        return float(np.exp(-self.period / (windows * self.window)))


@dataclass(frozen=True, eq=False)
class Regressors:
    """Each scaled feature, and a constant, times each power of the schedule."""

    centre: Array
    """Of the features, whose shape is (stages, signals)."""
    size: Array
    basis: Array
    used: Mask
    """Shape (powers, features + 1)."""

    @classmethod
    def of(cls, features: Array, used: Mask, x: Array, setting: Setting) -> 'Regressors':
        """A schedule that is one of the y enters only linearly, or it would be counted twice."""
        schedule, size, centre = setting.schedule, features.std(axis=0), features.mean(axis=0)
        used = used & (size > 1e-12 * np.abs(centre)) & (size > 1e-60)
        varied, others = used.copy(), setting.roles.y != schedule.state
        varied[:, : len(others)] &= others
        rows = [np.append(used, True), *[np.append(varied, others.all())] * schedule.degree]
        return cls(centre, np.where(used, size, 1), schedule.basis(schedule.of(x)), np.array(rows))

    @property
    def stages(self) -> Array:
        """Each regressor's. That of the constant is one past the last."""
        return np.nonzero(self.used)[1] // self.size.shape[1]

    def groups(self, kinds: Array) -> tuple[Array, Array]:
        """The prior has a factor for each power, signal and kind of stage, and for each stage."""
        (power, feature), kind = np.nonzero(self.used), np.append(kinds, -1)[self.stages]
        keys = np.column_stack([power, feature % self.size.shape[1], kind])
        by_signal, by_stage = (
            np.unique(it, axis=0, return_inverse=True) for it in (keys, self.stages)
        )
        return by_signal[1].ravel(), by_stage[1].ravel()

    def rows(self, features: Array, which: slice) -> Array:
        """Return them for some rows of the features."""
        scaled = (features[which] - self.centre) / self.size
        scaled = np.column_stack([scaled.reshape(len(scaled), -1), np.ones(len(scaled))])
        return np.hstack(
            [
                scaled[:, used] * power[:, None]
                for used, power in zip(self.used, self.basis[which].T, strict=True)
            ]
        )

    def unscaled(self, coefficients: Array) -> tuple[Array, Array]:
        """Return the taps and the offset of coefficients of the shape (versions, outputs, ...)."""
        whole = np.zeros((*coefficients.shape[:2], *self.used.shape))
        whole[:, :, self.used] = coefficients
        whole = whole.swapaxes(1, 2)
        taps = whole[..., :-1].reshape(*whole.shape[:3], *self.size.shape) / self.size
        return taps, whole[..., -1] - (taps * self.centre).sum(axis=(-2, -1))


def noise_level(squares: Array, basis: Array) -> Array:
    """Return how the usual size of these squares follows the schedule, row by row."""
    curve, floor = basis[:, :3], np.median(squares) / 100 + 1e-300
    level = np.exp(curve @ np.linalg.lstsq(curve, np.log(squares + floor), rcond=None)[0])
    return np.asarray(level * np.quantile((squares + floor) / level, 0.68))
