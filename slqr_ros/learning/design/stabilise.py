"""Finds gains of an assist that keep the loop stable, for its search to start from.

A replay has a finite cost even where the loop is unstable, so it would not find them itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex, adjoint
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.form import Form
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.person import NOW, RATE, SLOW_RATE

_PULLS = 12


@dataclass(frozen=True, eq=False)
class Stabiliser:
    """It works on the gains X of one form, in the first few versions."""

    company: Company
    form: Form

    def share(self, X: Array) -> float:
        """Return the share of those versions and of the knots in which the loop is stable."""
        return float(self._loop.is_stable(self._law(X)).mean())

    def start(self, takeover: Array | None, cost: Callable[[Array], Array]) -> Array:
        """Return the cheapest of the most stable guesses, with any unstable poles pulled in."""
        return self.pulled(max(self._guesses(takeover), key=lambda it: (self.share(it), -cost(it))))

    def pulled(self, X: Array) -> Array:
        """Return the most stable gains on the way from these."""
        best, share = X, self.share(X)
        for _ in range(_PULLS):
            if share == 1:
                break
            X = X + self._pull(X)
            if (new := self.share(X)) > share:
                best, share = X, new
        return best

    def _guesses(self, takeover: Array | None) -> list[Array]:
        """Return the gains nearest to none, the person's own without their delay, or takeover's."""
        plant, spectra, y = self.company.plant, self.company.spectra, self.company.plant.roles.y
        gains = self.company.person.alone().at(plant.schedule.basis(plant.knots))[:, 0, :, None]
        on_y, s = np.eye(len(spectra.x))[y], 1j * spectra.omega[:, None, None]
        own = (gains[NOW] + s * (gains[RATE] + gains[SLOW_RATE]))[..., y] @ on_y
        theirs = 0 * own if takeover is None else 0 * own + takeover[:, y] @ on_y
        targets = 0 * own, own / 2, own, theirs, own + theirs, 2 * own
        return [(it @ self._seen).real.sum(axis=(0, 1)) @ self._per_push for it in targets]

    def _pull(self, X: Array) -> Array:
        """Return the least push that would, to first order, make each growing mode die out."""
        loop, plant = self._loop, self.company.plant
        poles, right = np.linalg.eig(loop.moves(self._law(X))[0])
        version, knot, mode = np.nonzero(np.abs(poles) >= 1)
        left = np.linalg.pinv(right[version, knot])[np.arange(len(mode)), mode, : loop.B.shape[-2]]
        pushes = np.array([loop.moves(self._law(0 * X + it))[1] for it in np.eye(X.shape[1])])
        poles, felt = (
            poles[version, knot, mode],
            np.einsum('pz,pzi->pi', left, loop.B[version, knot]),
        )
        slopes = np.einsum('pi,fpiz,pz->pif', felt, pushes[:, knot], right[version, knot, :, mode])
        slopes = (slopes / poles[:, None, None]).real
        wanted = -np.log(np.abs(poles)) - plant.period / plant.window / th.SLOW_DISTURBANCE_WINDOWS
        ways = slopes @ self._per_push
        weights = np.linalg.pinv(np.einsum('pif,qif->pq', slopes, ways), 1e-2) @ wanted
        return np.tensordot(weights, ways, 1)

    def _law(self, X: Array) -> Controller:
        return self.form.draft(self.company.plant, X).feedback(self.company.plant.period)

    @cached_property
    def _loop(self) -> Loop:
        return self.company.loop(slice(th.STABILITY_MODELS))

    @cached_property
    def _seen(self) -> Complex:
        """The cross-spectra of the states with the form's signals."""
        spectra = self.company.spectra
        return spectra.x @ spectra.sums.sum(axis=0) @ spectra.x.T @ adjoint(self.form.features)

    @cached_property
    def _per_push(self) -> Array:
        """The inverse of those signals' mean squares."""
        return np.linalg.pinv((self.form.features @ self._seen).real.sum(axis=(0, 1)), 1e-12)
