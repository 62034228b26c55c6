"""Replays a drive under another assist, with all that the model leaves unexplained as recorded.

If u_a changes by δ, the person and the machine answer: the state changes by Pδ and u_h by HPδ.
Under a controller with the response K, δ = (I - KP)⁻¹(Ky - u_a).
Costs follow from the drive's cross-spectra.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex, adjoint
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.model.drive_spectra import DriveSpectra, Spectra
from slqr_ros.learning.model.machine import Machine, Which
from slqr_ros.learning.model.person import Human, Person

_GAUSS_NEWTON_STEPS, _SETTLED = 6, 1e-4

Law = Controller | Complex
"""A controller, or its response in each band."""


@dataclass(frozen=True, eq=False)
class Replay:
    """The maps of some versions of the model, shape (versions, bands, ...)."""

    drive: Spectra
    recorded: Complex
    """From the drive's signals to [the error from the person's aim, u_h, u_a]."""
    answer: Complex
    """From δ to the same."""
    weight: Array

    @classmethod
    def of(cls, machine: Machine, person: Person, human: Human, problem: Problem) -> 'Replay':
        """Prepare for these versions.

        One who moves their aim also steers whatever creeps along it more slowly than it drifts.
        """
        drive = human.drive
        assert drive is not None
        (D, G), free = machine.through(drive.omega, drive.period), human.aim.projector(human.spread)
        H = person.response(drive.omega)
        P = np.linalg.solve(D + free / (th.AIM_DRIFT_WINDOWS * drive.window) - G @ H, G)
        answer = np.concatenate([P, H @ P, np.eye(problem.m) + 0 * P[..., :1, :]], axis=2)
        error, inputs = _error_from_aim(human, free), np.vstack([drive.u_h, drive.u_a])
        recorded = np.concatenate([error, inputs + 0 * error[:, :1]], axis=1)
        return cls(drive, recorded, answer, block_diag(problem.Q, problem.M, problem.R))

    def only(self, which: Which) -> 'Replay':
        """Return some of the versions."""
        recorded = self.recorded[which] if self.recorded.ndim == self.answer.ndim else self.recorded
        return replace(self, recorded=recorded, answer=self.answer[which])

    def moments(self, controller: Law, sums: Complex) -> Array:
        """Return the mean products of [error, u_h, u_a] under it. Both may differ by version."""
        signals = self._under(controller)[0]
        return (signals @ sums @ adjoint(signals)).real.sum(axis=1)

    def cost(self, controller: Law, sums: Complex) -> Array:
        """Return each version's average cost under it."""
        return self.by_band(controller, sums).sum(axis=-1)

    def by_band(self, controller: Law | None, sums: Complex) -> Array:
        """Return the parts of that cost. With None, they are those of the drive as it was."""
        alone, cross, own = self._squares
        recorded = (alone * sums.conj()).real.sum(axis=(-2, -1))
        if controller is None:
            return np.asarray(recorded)
        change = self._change(controller)[0]
        return recorded + (change @ sums * (2 * cross + own @ change).conj()).real.sum(axis=(2, 3))

    def best(self, sums: Complex, features: Complex, *, together: bool) -> Array:
        """Return the X of the best response X `features`, for each version or all `together`."""
        m, count = self.answer.shape[-1], 1 if together else len(self.answer)
        X, stride = np.zeros((count, m, features.shape[-2])), np.ones(count)
        pooled = (lambda v: v.mean(axis=0, keepdims=True)) if together else (lambda v: v)
        cost = pooled(self.cost(X[:, None] @ features, sums))
        for _ in range(_GAUSS_NEWTON_STEPS):
            signals, sensitivity, y = self._under(X[:, None] @ features)
            effect, seen = self.answer @ sensitivity, features @ y
            pull, projected = adjoint(effect) @ self.weight, sums @ adjoint(seen)
            slope = pooled((pull @ signals @ projected).real.sum(axis=1)).reshape(count, -1, 1)
            curve = np.einsum(
                'vbij,vblz,vbzk->vikjl', pull @ effect, seen, projected, optimize=True
            )
            curve = pooled(curve.real).reshape(count, slope.shape[1], -1)
            size = np.sqrt(np.abs(np.einsum('vii->vi', curve)))[..., None] + 1e-150
            step = -np.linalg.pinv(curve / size / transposed(size), 1e-10) @ (slope / size) / size
            trial = X + stride[:, None, None] * step.reshape(X.shape)
            better = (new := pooled(self.cost(trial[:, None] @ features, sums))) < cost
            settled = (np.abs(new - cost) <= _SETTLED * cost).all()
            X[better], cost[better] = trial[better], new[better]
            if settled:
                break
            stride[~better] /= 3
        return X

    def _under(self, controller: Law) -> tuple[Complex, Complex, Complex]:
        """Return the map to [error, u_h, u_a], the sensitivity, and the map to the new y."""
        change, sensitivity = self._change(controller)
        added = self.answer @ change
        return self.recorded + added, sensitivity, self.drive.y + added[:, :, : len(self.drive.y)]

    def _change(self, controller: Law) -> tuple[Complex, Complex]:
        """Return the map to δ, and the sensitivity."""
        drive = self.drive
        K = controller.response(drive.omega) if isinstance(controller, Controller) else controller
        P = self.answer[:, :, : K.shape[-1]]
        sensitivity = np.linalg.inv(np.eye(P.shape[-1]) - K @ P)
        return sensitivity @ (K @ drive.y - drive.u_a), sensitivity

    @cached_property
    def _squares(self) -> tuple[Complex, Complex, Complex]:
        """The cost is quadratic in δ. These are its terms of order 0, 1 and 2."""
        pull = adjoint(self.answer) @ self.weight
        alone = adjoint(self.recorded) @ self.weight @ self.recorded
        return alone, pull @ self.recorded, pull @ self.answer


def gentle(K: Array, drive: DriveSpectra) -> Array:
    """Scale each input of a stack of gains down to the limits. Rounding is taken as zero."""
    moments, inputs = drive.sums.sum(axis=(0, 1)).real, drive.u_h + drive.u_a
    theirs = np.sqrt((inputs @ moments * inputs).sum(axis=1))
    for part, most in ((~drive.outside, th.MAX_REPLAYED_FEEDBACK), (True, th.MAX_REPLAYED_PUSH)):
        factor = np.minimum(most * theirs / (drive.rms(K * part) + 1e-300), 1)
        K = np.where(part, factor[..., None] * K, K)
    return np.where(np.abs(K) * drive.rms(np.eye(K.shape[-1])) > 1e-9 * theirs[:, None], K, 0)


def _error_from_aim(human: Human, free: Array) -> Complex:
    """Return the map to the state's error from their aim. `free` projects onto where that moves.

    There they wanted the path that they drove, only sooner. The motion that outside causes forced
    on them counts as far as the drive bears it out, and by half: they may have minded it or not.
    """
    drive = human.drive
    assert drive is not None and human.forced is not None
    driven, forced = (free / human.spread[:, None] @ part for part in (drive.y, human.forced))
    both, apart = (drive.variance(driven + sign * forced).sum() for sign in (1, -1))
    borne_out = np.clip((both - apart) / 4 / (drive.variance(forced).sum() + 1e-300), 0, 1)
    own, ahead = (
        drive.y - borne_out * human.forced,
        1j * drive.omega * th.WISHED_LEAD_WINDOWS * drive.window,
    )
    wanted = drive.y - borne_out / 2 * human.forced + (ahead / (1 + ahead))[:, None, None] * own
    return drive.y - free @ wanted
