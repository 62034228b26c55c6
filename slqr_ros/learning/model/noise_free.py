"""The plant and the person as noise-free data shows them, exact at any sample rate.

With the input held, a step obeys g(A dt) Δx/dt = A x̄ + Bu + c, where x̄ is the mean of its ends
and g(z) = (z/2) coth(z/2).
"""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.model.affine import Fit
from slqr_ros.learning.model.findings import Direction

_SERIES = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160)
"""Of g(z) - 1, in powers of z²."""


@dataclass(frozen=True, eq=False)
class ExactPlant:
    """The plant's fit, and the steps that obey it."""

    fit: Fit
    steps: Steps
    smooth: int
    """How many of u_h and u_a, in that order, vary smoothly instead of being held."""
    bend: Array
    """The matrix that g takes: A, plus any feedback that acts within a step."""
    noise: Array
    """The root mean square of each state's residual."""
    misfit: float
    coverage: tuple[Direction, ...]
    inputs_vary: bool
    """Whether the inputs vary apart from the state, if B has to be estimated."""

    def misses(self, steps: Steps) -> Mask:
        """Return which of some other steps disobey the fit."""
        terms = np.column_stack([steps.middle, total_input(steps, self.smooth), steps.dt**0])
        return _misses(exact_slope(steps, self.bend), terms, self.fit, self.noise)


@dataclass(frozen=True, eq=False)
class ExactHuman:
    """The human's fit, and the steps that obey it."""

    fit: Fit
    steps: Steps
    noise: Array
    coverage: tuple[Direction, ...]

    def misses(self, steps: Steps) -> Mask:
        """Return which of some other steps disobey the fit."""
        terms = np.column_stack([steps.x[:, 0], steps.dt**0])
        return steps.driving & _misses(steps.u_h[:, 0], terms, self.fit, self.noise)


def total_input(steps: Steps, smooth: int) -> Array:
    """Return the mean of u_h + u_a over each step."""
    u_h, u_a = (
        u.mean(axis=1) if i < smooth else u[:, 0] for i, u in enumerate((steps.u_h, steps.u_a))
    )
    return u_h + u_a


def exact_slope(steps: Steps, bend: Array) -> Array:
    """Return g(bend dt) Δx/dt for each step."""
    total = term = steps.slope
    for factor in _SERIES:
        term = term @ (bend @ bend).T * steps.dt[:, None] ** 2
        total = total + factor * term
    return total


def _misses(actual: Array, terms: Array, fit: Fit, noise: Array) -> Mask:
    predicted = terms @ fit.value.T
    allowed = 10 * noise + 5e-3 * np.abs(actual) + 1e-9 * np.abs(terms) @ np.abs(fit.value.T)
    allowed += np.sqrt((np.einsum('gij,kj->gki', fit.errors, terms) ** 2).sum(axis=0))
    return (np.abs(actual - predicted) > allowed + 1e-9 * np.abs(actual).max(initial=0)).any(axis=1)
