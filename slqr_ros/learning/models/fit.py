"""A fitted affine map with its uncertainty, and the plausible models drawn from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from slqr_ros.core.problem import Array, Mask, Problem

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
    alone: Array | None = None
    """The gain that amounts to the human driving alone, if a human is known."""

    @classmethod
    def of_takeover(cls, plant: Fit, human: Fit | None, problem: Problem, push: Array) -> 'Loop':
        """Return the loop that takeover acts on."""
        A, B, c = np.split(plant.draw(0), [problem.n, -1], axis=2)
        F = human.draw(1)[..., :-1] if human else None
        return cls(A, B, c[..., 0], np.broadcast_to(problem.Q, A.shape), problem.R, push, F)

    @classmethod
    def of_assist(cls, plant: Fit, human: Fit, problem: Problem, push: Array) -> 'Loop':
        """Return the loop that the assist acts on."""
        A, B, c = np.split(plant.draw(0), [problem.n, -1], axis=2)
        F, f = np.split(human.draw(1), [-1], axis=2)
        Q = problem.Q + F.swapaxes(1, 2) @ problem.M @ F
        return cls(A + B @ F, B, (c + B @ f)[..., 0], Q, problem.R, push, np.zeros_like(F))

    def only(self, which: Mask | slice) -> 'Loop':
        """Return some of the versions."""
        A, B, c, Q = (stack[which] for stack in (self.A, self.B, self.c, self.Q))
        return Loop(
            A, B, c, Q, self.R, self.push, None if self.alone is None else self.alone[which]
        )

    @property
    def fitted(self) -> 'Loop':
        """The first version by itself."""
        return self.only(slice(1))
