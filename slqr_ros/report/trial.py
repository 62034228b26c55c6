"""The benefit that a trial measured, from its blocks with the assist and without."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.outcome import Estimate

_MOST = 2000
"""Blocks that are kept: the newest."""
_LEAST = 4
"""Blocks of each kind, below which nothing is said."""


class Blocks:
    """The mean products of [x, u_h, u_a, 1] in each whole block of a trial."""

    def __init__(self, seconds: float) -> None:
        """Start before the first block. Each lasts `seconds`."""
        self.kept: list[tuple[bool, Array]] = []
        """Whether the assist was on, and the products."""
        self._seconds, self._run, self._on = seconds, list[Array](), False
        self._sums: Array | None = None
        self._start, self._began = np.nan, False

    def add(self, samples: Samples) -> None:
        """Take the next rows. A block in which the human stopped driving is left out."""
        if samples.engaged is None or samples.driving is None:
            return
        rows = np.column_stack([samples.x, samples.u_h, samples.u_a, np.ones(len(samples.t))])
        usable = samples.driving & np.isfinite(rows).all(axis=1)
        for t, row, on, good in zip(samples.t, rows, samples.engaged, usable, strict=True):
            lasted = (t - self._start) / self._seconds
            if on != self._on or not (good and 0 <= lasted < 1 - 1e-6):
                self._end_block(whole=0.9 < lasted < 1.1, switched=on != self._on)
                self._start, self._on = t, bool(on)
            if good:
                self._sums = np.outer(row, row) + (0 if self._sums is None else self._sums)

    def _end_block(self, *, whole: bool, switched: bool) -> None:
        """A trial switches within two blocks. A longer run was the operator's choice."""
        if whole and self._sums is not None:
            self._run = [*self._run[-2:], self._sums / self._sums[-1, -1]]
        self._sums = None
        if switched:
            if len(self._run) < 3 and (self._on or self._began):
                self.kept = [*self.kept, *((self._on, means) for means in self._run)][-_MOST:]
            self._run, self._began = [], self._began or self._on


@dataclass(frozen=True)
class Measured:
    """What a trial has shown so far."""

    on: int
    off: int
    benefit: Estimate | None
    """The fall in cost, with its 90 % interval. None if there are too few blocks."""

    @property
    def tells(self) -> bool:
        """Whether the interval leaves out zero."""
        return bool(self.benefit and self.benefit.low * self.benefit.high > 0)


def measure(trials: Sequence[Blocks], problem: Problem, counted: Mask) -> Measured:
    """Compare the blocks by Welch's test. Only the `counted` states enter the cost."""
    from scipy.linalg import block_diag
    from scipy.special import stdtrit

    weight = block_diag(problem.Q * np.outer(counted, counted), problem.M, problem.R)
    errors = np.column_stack([np.eye(len(weight)), -np.append(problem.x_ref, [0] * 2 * problem.m)])
    blocks = [
        (on, np.sum(errors.T @ weight @ errors * means)) for t in trials for on, means in t.kept
    ]
    on, off = (np.array([cost for was, cost in blocks if was == kind]) for kind in (True, False))
    if min(len(on), len(off)) < _LEAST or not on.mean() * off.mean() > 0:
        return Measured(len(on), len(off), None)
    parts = np.array([costs.var(ddof=1) / len(costs) / costs.mean() ** 2 for costs in (on, off)])
    freedom = parts.sum() ** 2 / (parts**2 @ [1 / (len(on) - 1), 1 / (len(off) - 1)] + 1e-300)
    reach = np.exp(stdtrit(max(freedom, 1), 0.95) * np.sqrt(parts.sum()))
    ratio = on.mean() / off.mean()
    return Measured(len(on), len(off), Estimate(1 - ratio, 1 - ratio * reach, 1 - ratio / reach))
