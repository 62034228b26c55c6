"""Fits the two equations of the regression model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment, roughness
from slqr_ros.learning.estimate.ridge import Ridge, Terms
from slqr_ros.learning.model.arx import Arx, Roles, remembered
from slqr_ros.learning.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Setting:
    """What both fits share."""

    roles: Roles
    schedule: Schedule
    period: float
    window: float

    @property
    def poles(self) -> Array:
        """Those of a memory whose stages are ever slower, from a delay of one period."""
        delays = th.STAGE_RATIO ** np.arange(30)
        longest = th.MEMORY_WINDOWS * self.window / self.period
        return 1 - 1 / delays[: np.searchsorted(np.cumsum(delays), longest) + 1]

    @property
    def warm_up(self) -> int:
        """The rows at the start of a segment that only fill the memory."""
        return round(th.HORIZON_WINDOWS * self.window / self.period)

    @property
    def draws(self) -> int:
        """The number of plausible models. Each is tested at every knot."""
        return max(th.DRAWS // int(np.sqrt(len(self.schedule.knots))), th.MIN_MODELS)


def fit_machine(
    segments: Sequence[Segment], setting: Setting, B: Array | None
) -> tuple[Arx, Array]:
    """Return it and its residual's covariance. A given B is the mean of the prior.

    A person sees the true state, so under noisy sensors their input also tells of that state, and
    a fit takes this for its effect. The draws span the change that more such noise brings.
    """
    roles, random = setting.roles, np.random.default_rng(0)
    (y, u, _), rows = roles.parts, slice(setting.warm_up, -1)
    signals = [roles.signals(s.x, s.u_h + s.u_a) for s in segments]
    known = np.zeros((len(roles.y), signals[0].shape[1]))
    known[:, y], known[:, u] = np.eye(len(known)), 0 if B is None else B[roles.y] * setting.period

    def data(noise: Array) -> tuple[Array, Array]:
        noisy = [v + noise * random.standard_normal(v.shape) for v in signals]
        features = [_differences(remembered(v, setting.poles))[rows] for v in noisy]
        changes = [(v[1:, y] - v[:-1] @ known.T)[setting.warm_up :] for v in noisy]
        return np.concatenate(features), np.concatenate(changes)

    x = np.vstack([s.x[rows] for s in segments])
    moves = np.vstack([np.diff(v, axis=0) for v in signals]).std(axis=0)
    moves[u], rough = 0, np.sqrt(roughness(segments))
    features, target = data(th.MIN_SENSOR_NOISE_SHARE * moves)
    layout = _Layout.of(features, target, np.ones(features.shape[1:], bool), x, setting)
    terms = layout.terms(features)
    fit = Ridge.fit(terms, layout.scaled(target))
    errors = fit.errors(terms, setting.draws, random)
    features, target = data(np.concatenate([rough[roles.y], np.zeros(roles.m), rough[roles.d]]))
    bias = fit.refitted(layout.terms(features), layout.scaled(target)) - fit.coefficients
    errors += random.uniform(-1, 1, (setting.draws, 1, 1)) * bias
    machine = layout.equation(fit, errors)
    machine.taps[:, 0, :, 0] += known
    residual = fit.residual * layout.target_size
    return machine, residual.T @ (residual * fit.weights[:, None]) / len(residual)


def fit_person(segments: Sequence[Segment], setting: Setting) -> Arx:
    """Return how u_h follows the state, their own past input, and the d that they see coming."""
    (_, u, d), rows = setting.roles.parts, slice(setting.warm_up, None)
    parts = []
    for s in segments:
        signals = setting.roles.signals(s.x, s.u_h)
        past = _differences(remembered(signals, setting.poles))
        coming = _differences(remembered(signals[::-1], setting.poles))[::-1, 1:]
        # Their own input enters from the stage before, so its first difference is the target.
        past[:, 0, u] -= past[:, 1, u]
        parts.append(np.concatenate([past, coming], axis=1)[rows])
    features, stages = np.concatenate(parts), 1 + len(setting.poles)
    used = np.ones(features.shape[1:], bool)
    used[1, u], used[stages:, : d.start] = False, False
    target, x = features[:, 1, u], np.vstack([s.x[rows] for s in segments])
    layout = _Layout.of(features, target, used, x, setting)
    terms = layout.terms(features)
    fit = Ridge.fit(terms, layout.scaled(target))
    person = layout.equation(fit, fit.errors(terms, setting.draws, np.random.default_rng(1)), 1)
    person.taps[..., 1, u] += person.taps[..., 0, u]
    person.taps[:, 0, :, 1, u] += np.eye(setting.roles.m)
    person.taps[..., 0, u] = 0
    return person


def _differences(stages: Array) -> Array:
    """Return the signal, and each stage's lead over the next. Those are far less alike."""
    return np.concatenate([stages[:, :1], -np.diff(stages, axis=1)], axis=1)


def _summed(taps: Array) -> Array:
    """Return the taps on the stages, given those on their differences."""
    found = taps.copy()
    found[..., 1:, :] *= -1
    found[..., :-1, :] += taps[..., 1:, :]
    return found


@dataclass(frozen=True, eq=False)
class _Layout:
    """Between a model's taps, and the scaled regressors with a constant as the last."""

    centre: Array
    size: Array
    target_size: Array
    basis: Array
    used: Mask
    """Shape (polynomials, features + 1)."""
    poles: Array

    @classmethod
    def of(
        cls, features: Array, target: Array, used: Mask, x: Array, setting: Setting
    ) -> '_Layout':
        """A schedule that is one of the y enters only linearly, or it would be counted twice."""
        schedule, size = setting.schedule, features.std(axis=0)
        basis, centre = schedule.basis(schedule.of(x)), features.mean(axis=0)
        used = used & (size > 1e-12 * np.abs(centre)) & (size > 1e-60)
        varied = used.copy()
        varied[:, : len(setting.roles.y)] &= (itself := setting.roles.y != schedule.state)
        rows = [np.append(used, True), *[np.append(varied, itself.all())] * schedule.degree]
        scale = np.sqrt((target**2).mean(axis=0)) + 1e-100
        return cls(centre, np.where(used, size, 1), scale, basis, np.array(rows), setting.poles)

    def scaled(self, target: Array) -> Array:
        return target / self.target_size

    def terms(self, features: Array) -> Terms:
        """The prior has a factor for each signal and polynomial, and one for each stage."""
        scaled = ((features - self.centre) / self.size).reshape(len(features), -1)
        polynomial, feature = np.nonzero(self.used)
        stage, signal = np.divmod(feature, self.size.shape[1])
        constant, coming = stage == len(self.size), stage > len(self.poles)
        kind = np.select([constant, coming, stage > 0], [3, 2, 1])
        kinds = (polynomial * self.size.shape[1] + signal) * 4 + kind
        return Terms(
            np.column_stack([scaled, np.ones(len(scaled))]),
            self.basis,
            np.flatnonzero(self.used),
            (np.unique(kinds, return_inverse=True)[1], np.unique(stage, return_inverse=True)[1]),
        )

    def equation(self, fit: Ridge, errors: Array, least: int = 0) -> Arx:
        """Return the estimate and the draws, with no more stages than the data has a use for."""
        whole = np.zeros((1 + len(errors), len(self.target_size), *self.used.shape))
        whole[:, :, self.used] = fit.coefficients + np.concatenate([0 * errors[:1], errors])
        whole = whole.swapaxes(1, 2) * self.target_size[:, None]
        taps = whole[..., :-1].reshape(*whole.shape[:3], *self.size.shape) / self.size
        offset = whole[..., -1] - (taps * self.centre).sum(axis=(-2, -1))
        stages, stage = 1 + len(self.poles), np.nonzero(self.used)[1] // self.size.shape[1]
        within = np.where(
            stage < len(self.size), np.where(stage < stages, stage, stage - stages + 1), 0
        )
        needed = np.bincount(within, fit.determined.max(axis=0)) > th.MIN_STAGE_COEFFICIENTS
        depth = max(least, int(np.flatnonzero(needed).max(initial=0)))
        past, coming = taps[..., : 1 + depth, :], np.zeros_like(taps[..., : 1 + depth, :])
        if taps.shape[-2] > stages:
            coming[..., 1:, :] = taps[..., stages : stages + depth, :]
        return Arx(self.poles[:depth], _summed(past), offset, _summed(coming))
