"""Reduces noisy pages to sums of products: all that the instrumental estimator needs.

A window is two cells. The difference of their mean states obeys the plant's equation with
triangularly weighted means of x and u, so every row's sensor noise is averaged. Its near instrument
is the mean state of a cell that ends just before it, and its far one that of a cell further back.
"""

from math import comb

import numpy as np
from numpy.typing import NDArray

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning.data.pages import CELLS, FAR, SEPARATION, Pages, quantile

ALL, DRIVEN = 0, 1
"""Each page has two sums: over all its windows, and over those in which the human drove."""

_SPIKE = 6.0
"""A value this many usual steps away from its neighbours' median is wild."""


class Layout:
    """Where each signal of a window lies. Each attribute is a matrix whose rows pick it out."""

    def __init__(self, states: int, inputs: int) -> None:
        """Lay out the signals for a plant of this size."""
        n, m = states, inputs
        widths = [1, n, m, m, n, m, m, n, n, n, n]
        self.size = sum(widths)
        parts = np.split(np.eye(self.size), np.cumsum(widths)[:-1])
        self.one, self.past_x, self.past_h, self.past_a, self.x = parts[:5]
        self.u_h, self.u_a, self.slope, self.squares, self.cubes, self.far_x = parts[5:]

    def moved(self, sums: Array, shift: Array) -> Array:
        """Return the sums that a state larger by `shift` would have given."""
        move = np.eye(self.size) + (self.x + self.far_x).T @ (shift[:, None] * self.one)
        powers = (self.one, self.past_x, self.squares, self.cubes)
        for power in (1, 2, 3):
            for lower in range(power):
                part = comb(power, lower) * shift[:, None] ** (power - lower)
                move += powers[power].T @ (part * powers[lower])
        return move @ sums @ move.T


def window_sums(pages: Pages, origin: Array) -> Array:
    """Return the integrals of all products of signals, shape (pages, 2, size, size)."""
    x, u = pages.x - origin, np.concatenate([pages.u_h, pages.u_a], axis=2)
    middle, wild = _spikes(x)
    x = np.where(wild, middle, x)
    # A wild input may really have acted, so it cannot be mended.
    joined = pages.joined & ~_spikes(u)[1][:, :-1].any(axis=2)
    cell, start = pages.cell, pages.own.start
    early = start - SEPARATION - cell + 1
    far = _cell_means(x, early - FAR * cell, cell, CELLS)
    x, u, dt = np.nan_to_num(x), np.nan_to_num(u), pages.dt[..., None]
    areas = np.concatenate([dt, dt * (x[:, 1:] + x[:, :-1]) / 2, dt * u[:, :-1]], axis=2)

    cells = _cell_means(np.concatenate([_running(areas), x], axis=2), start, cell, CELLS + 1)
    seconds, rises = np.split(np.diff(cells, axis=1), [1], axis=2)
    past = _cell_means(np.concatenate([x, u], axis=2), early, cell, CELLS)

    first = early + cell * np.arange(CELLS)
    last = start + cell * np.arange(2, CELLS + 2) - 1
    usable = _unbroken(joined, first, last) & (seconds[..., 0] > cell * pages.period / 2)
    driven = usable & _unbroken(pages.driving, first, last + 1)
    z, seconds = past[..., : x.shape[2]], np.where(usable[..., None], seconds, 1.0)
    far = np.where(np.isnan(far), z, far)  # Any earlier state is a valid instrument.
    signals = np.concatenate([seconds**0, past, rises / seconds, z * z, z * z * z, far], axis=2)
    weights = np.stack([usable, driven], axis=1)[..., None] * seconds[:, None]
    return (weights * signals[:, None]).swapaxes(2, 3) @ signals[:, None]


def _spikes(values: Array) -> tuple[Array, Mask]:
    """Return the median of each five rows, and where a value is far from it. Steps survive."""
    a, b, c, d, e = (values[:, k : values.shape[1] - 4 + k] for k in range(5))
    low = np.fmax(np.fmin(a, b), np.fmin(d, e))
    high = np.fmin(np.fmax(a, b), np.fmax(d, e))
    middle = values.copy()
    middle[:, 2:-2] = np.fmax(np.fmin(low, high), np.fmin(np.fmax(low, high), c))
    usual = quantile(np.abs(np.diff(values, axis=1)), 0.75)
    return middle, np.abs(values - middle) > _SPIKE * usual


def _running(values: Array | Mask) -> Array:
    total = np.zeros((len(values), values.shape[1] + 1, *values.shape[2:]))
    total[:, 1:] = np.cumsum(values, axis=1)
    return total


def _unbroken(good: Mask, first: NDArray[np.intp], last: NDArray[np.intp]) -> Mask:
    breaks = _running(~good)
    return breaks[:, last] == breaks[:, first]


def _cell_means(values: Array, start: int, cell: int, count: int) -> Array:
    rows = values[:, start : start + cell * count]
    return rows.reshape(len(values), count, cell, -1).mean(axis=2)
