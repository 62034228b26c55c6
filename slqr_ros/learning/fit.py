"""A fitted affine map with its uncertainty, and the plausible models drawn from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from slqr_ros.learning.pages import Mask
from slqr_ros.problem import Array

DRAWS = 400


@dataclass(frozen=True, eq=False)
class Fit:
    """The map y = value @ [inputs, 1]: [A, B, c] for the plant, or [F, f] for the human."""

    value: Array
    errors: Array
    """One for each stretch of the data, from leaving it out. Their squares sum to the variance."""
    drawn: Array | None = None
    """Plausible values, if they do not simply follow from the errors."""

    @classmethod
    def jackknife(cls, value: Array, without_each: Array) -> 'Fit':
        """Return the fit, given its value with each stretch of the data left out in turn."""
        count = len(without_each)
        return cls(value, (without_each - value) * np.sqrt((count - 1) / count))

    @property
    def std(self) -> Array:
        """The standard error of each entry."""
        return np.sqrt((self.errors**2).sum(axis=0))

    def with_inputs(self, B: Array) -> 'Fit':
        """Return [A, c] as [A, B, c], where B is known."""
        places = [len(B)] * B.shape[1]
        return Fit(np.insert(self.value, places, B, 1), np.insert(self.errors, places, 0, 2))

    def draw(self, stream: int) -> Array:
        """Return the value, and after it `DRAWS` others from a Student's t about it."""
        if self.drawn is not None:
            return self.drawn
        random, count, half = np.random.default_rng(stream), len(self.errors), DRAWS // 2
        widen = np.sqrt((count - 1) / chdtri(count - 1, (np.arange(half) + 0.5) / half))
        weights = random.standard_normal((half, count)) * widen[:, None]
        weights = np.vstack([np.zeros(count), weights, -weights])
        return self.value + np.tensordot(weights, self.errors, 1)


def about_zero(maps: Array, centre: Array) -> Array:
    """Return maps of [inputs - centre, 1] as maps of [inputs, 1]."""
    slopes = maps[..., :-1]
    return np.concatenate([slopes, (maps[..., -1] - slopes @ centre)[..., None]], axis=-1)


@dataclass(frozen=True, eq=False)
class Loop:
    """Plausible versions of dx/dt = Ax + Bu + c, with the cost x'Qx + u'Ru. The first is the fit.

    For the assist, A, c and Q include the human.
    """

    A: Array
    B: Array
    c: Array
    Q: Array
    R: Array
    push: Array
    """The intensity of the disturbance, which weighs the cost-to-go into an average cost."""

    @classmethod
    def of_plant(cls, plant: Fit, Q: Array, R: Array, push: Array) -> 'Loop':
        """Return the loop that takeover acts on."""
        maps, n = plant.draw(0), len(Q)
        A = maps[..., :n]
        return cls(A, maps[..., n:-1], maps[..., -1], np.broadcast_to(Q, A.shape), R, push)

    def with_human(self, human: Fit, M: Array, push: Array) -> 'Loop':
        """Return the loop that the assist acts on."""
        maps = human.draw(1)
        F, closed = maps[..., :-1], self.B @ maps
        Q = self.Q + F.swapaxes(1, 2) @ M @ F
        return Loop(self.A + closed[..., :-1], self.B, self.c + closed[..., -1], Q, self.R, push)

    def only(self, which: Mask | slice) -> 'Loop':
        """Return some of the versions."""
        return Loop(self.A[which], self.B[which], self.c[which], self.Q[which], self.R, self.push)

    @property
    def fitted(self) -> 'Loop':
        """The first version alone."""
        return self.only(slice(1))
