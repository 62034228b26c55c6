"""Which directions of the state space the data covers, and their names."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.model.findings import Direction

_ROWS_BETWEEN_CELLS = 2
"""Rows between two cells. A differentiated signal shares its noise with the rows beside it."""


def moving(spread: Array, mean: Array) -> Mask:
    """Return which signals vary by more than rounding."""
    return (
        (spread > th.MIN_RELATIVE_SPREAD * spread.max())
        & (spread > 1e-13 * np.abs(mean))
        & (spread > 1e-60)
    )


def of_exact(names: Sequence[str], values: Array, noise: Array) -> tuple[Direction, ...]:
    """Return the coverage of nearly noise-free rows: in each direction, signal over noise."""
    spread, mean = values.std(axis=0), values.mean(axis=0)
    live = moving(spread, mean)
    scaled = (values - mean)[:, live] / spread[live]
    _, sizes, axes = np.linalg.svd(scaled / np.sqrt(len(values)), full_matrices=False)
    floor = np.maximum(
        th.EXACT_COVERAGE_RATIO * (noise[:, live] / spread[live] @ axes.T).std(axis=0), 1e-10
    )
    return _directions(names, spread, live, axes, sizes / floor)


def of_noisy(names: Sequence[str], signals: Sequence[Array], cell: int) -> tuple[Direction, ...]:
    """Return the coverage of noisy signals, one array for each segment, in cells of so many rows.

    Motion carries over from one cell to the next and sensor noise does not, so the measure is
    their canonical correlation, over what chance would give.
    """
    size, pairs = len(names), []
    for values in signals:
        area = np.cumsum(values - signals[0][0], axis=0)
        means, apart = (area[cell:] - area[:-cell]) / cell, cell + _ROWS_BETWEEN_CELLS
        pairs.append(np.hstack([means[:-apart], means[apart:]])[::cell])
    if (windows := sum(map(len, pairs))) < th.MIN_COVERAGE_CELLS:
        return ()
    covariance, mean = np.cov(np.vstack(pairs).T), np.vstack(signals).mean(axis=0)
    both = np.sqrt(np.maximum(np.diag(covariance), 0))
    live = moving(both[:size], mean) & moving(both[size:], mean)
    picked = np.tile(live, 2)
    strengths, axes = _correlations(covariance[np.ix_(picked, picked)])
    chance = np.clip(th.COVERAGE_SIGMAS / np.sqrt(windows), 0.1, 0.5)
    return _directions(names, both[size:], live, axes, strengths / chance)


def _correlations(covariance: Array) -> tuple[Array, Array]:
    """Return the canonical correlations of two stacked halves, and the second half's axes."""
    count, spread = len(covariance) // 2, np.sqrt(np.maximum(np.diag(covariance), 1e-200))
    scaled = covariance / np.outer(spread, spread)
    past, now = _whitener(scaled[:count, :count]), _whitener(scaled[count:, count:])
    _, strengths, turn = np.linalg.svd(past @ scaled[:count, count:] @ now)
    return strengths, turn @ now


def missing(coverage: Sequence[Direction]) -> list[str]:
    """Return the names of the directions that are not covered."""
    return [direction.name for direction in coverage if direction.level < 1]


def _whitener(correlation: Array) -> Array:
    sizes, axes = np.linalg.eigh(correlation)
    return axes / np.sqrt(np.maximum(sizes, 1e-10)) @ axes.T


def _directions(
    names: Sequence[str], spread: Array, live: Mask, axes: Array, levels: Array
) -> tuple[Direction, ...]:
    """Name the rows of `axes`, which weigh the live signals, each divided by its spread."""
    found = [Direction(name, 0.0) for name, moves in zip(names, live, strict=True) if not moves]
    axes, weak = axes.copy(), levels < 1
    if weak.sum() > 1:  # Any basis of what is missing would do, so take the plainest.
        pivots = qr(axes[weak], pivoting=True)[2][: weak.sum()]
        axes[weak] = np.linalg.solve(axes[weak][:, np.sort(pivots)], axes[weak])
    live_names = np.array(names)[live]
    for axis, level in zip(axes, levels, strict=True):
        main = np.sort(np.argsort(-np.abs(axis))[:4])
        main = main[np.abs(axis[main]) > 0.2 * np.abs(axis).max()]
        found.append(Direction(_name(live_names[main], (axis / spread[live])[main]), float(level)))
    return tuple(sorted(found, key=lambda direction: direction.level))


def _name(names: Sequence[str], weights: Array) -> str:
    if len(names) == 1:
        return str(names[0])
    weights = weights / np.linalg.norm(weights) * np.sign(weights[0])
    terms = (
        f'{"-" if w < 0 else "+"} {abs(w):.2g} {n}' for w, n in zip(weights, names, strict=True)
    )
    return ' '.join(terms)[2:]
