"""An affine map that was fitted to noise-free data, with its uncertainty."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th


@dataclass(frozen=True, eq=False)
class Fit:
    """The map y = value @ [inputs, 1]: [A, B, c] for the plant, or [F, f] for the human."""

    value: Array
    errors: Array
    """One for each stretch of the data, from leaving it out. Their squares sum to the variance."""

    @property
    def std(self) -> Array:
        """The standard error of each entry."""
        return np.sqrt((self.errors**2).sum(axis=0))

    def with_inputs(self, B: Array) -> 'Fit':
        """Return [A, c] as [A, B, c], where B is known."""
        places = [len(B)] * B.shape[1]
        return Fit(np.insert(self.value, places, B, 1), np.insert(self.errors, places, 0, 2))

    def draw(self, stream: int) -> Array:
        """Return the value, and after it the draws from a Student's t about it."""
        random, count, half = np.random.default_rng(stream), len(self.errors), th.DRAWS // 2
        widen = np.sqrt((count - 1) / chdtri(count - 1, (np.arange(half) + 0.5) / half))
        weights = random.standard_normal((half, count)) * widen[:, None]
        weights = np.vstack([np.zeros(count), weights, -weights])
        return self.value + np.tensordot(weights, self.errors, 1)


def about_zero(maps: Array, centre: Array) -> Array:
    """Return maps of [inputs - centre, 1] as maps of [inputs, 1]."""
    slopes = maps[..., :-1]
    return np.concatenate([slopes, (maps[..., -1] - slopes @ centre)[..., None]], axis=-1)
