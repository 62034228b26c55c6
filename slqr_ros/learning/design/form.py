"""The form of an assist: which signals have a gain."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.steady import Steady
from slqr_ros.learning.model.arx import ArxModel, memory_poles, stage_response
from slqr_ros.learning.model.plant import Plant


@dataclass(frozen=True, eq=False)
class Form:
    """The signals that have a gain: some stages of y and d, times some powers."""

    poles: Array
    features: Complex
    """In each knot and band, as maps from [x - x_ref, 1]."""
    taps: Array
    """At each knot, the taps that make each of them."""
    y0: Array
    """The person's mean aim, from which y is taken, or where y can rest beside one that moves."""
    y_d: Array
    """The steady y for each d."""

    @classmethod
    def of(cls, company: Company, states: Mask, stages: list[int]) -> 'Form':
        """Return the form with these states, and these stages of their memory."""
        plant, roles = company.plant, company.plant.roles
        poles = memory_poles(plant.window, plant.period)[: stages[-1]]
        basis = plant.schedule.basis(plant.knots)[:, : th.ASSIST_POWERS]
        eye, z = np.eye(len(states) + 1), np.exp(1j * company.spectra.omega * plant.period)
        y0 = company.aim[0][0, 0, 0] @ company.spectra.x[-1]
        if company.left.moving:  # With no gain on a free state, a steady push would move it far.
            y0 = plant.resting(y0)
        errors = eye[roles.y] - y0[:, None] * eye[-1]
        signals = np.vstack([errors, np.zeros((roles.m, len(eye))), eye[roles.d]])
        used = np.zeros((1 + len(poles), len(signals)), bool)
        used[stages] = signals[:, :-1] @ states
        picks = np.eye(used.size)[used.ravel()]
        each = (stage_response(poles, z)[..., None, None] * signals).reshape(len(z), used.size, -1)
        none = np.zeros((len(y0), 0))
        return cls(
            poles,
            np.einsum('kp,bfx->kbpfx', basis, picks @ each).reshape(
                len(basis), len(z), -1, len(eye)
            ),
            np.einsum('kp,ft->kpft', basis, picks).reshape(len(basis), -1, used.size),
            y0,
            Steady.of(plant, company.problem).y_d if isinstance(plant, ArxModel) else none,
        )

    def draft(self, plant: Plant, X: Array) -> Draft:
        """Return the law with these gains."""
        (y, _, d), whole = plant.roles.parts, (X * np.reshape(plant.acting, (-1, 1))) @ self.taps
        taps = whole.reshape(*whole.shape[:2], -1, d.stop)
        lasting, y0 = taps.sum(axis=2), np.tile(self.y0, (len(taps), 1))
        fed = lasting[..., d] + lasting[..., y] @ self.y_d
        return Draft(self.poles, taps, 0 * lasting[..., y], y0, 0 * whole[..., 0], fed)
