"""The benefit that a trial measured, and what the trials of many people add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slqr_ros.core.errors import counted
from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning.outcome import Estimate, Outcome
from slqr_ros.report.blocks import Blocks
from slqr_ros.report.person import left_to_person

LEAST_PAIRS = 5
"""Four pairs all favour one side by chance in one trial of eight, so they have no 90 % interval."""
VERDICTS = ('helped', 'harmed', 'undecided')

_TAIL = 0.05
_ALL_SUBSETS = 12
"""Pairs. Of more, as many subsets are drawn as these have."""


@dataclass(frozen=True, eq=False)
class Measured:
    """What a trial has shown so far."""

    pairs: int
    benefit: Estimate | None
    """The fall in cost, with its 90 % interval. None if there are too few pairs."""
    uncounted: tuple[str, ...] = ()
    """The states with a cost that are left to the person, or that no input moves."""

    @property
    def verdict(self) -> str:
        """One of `VERDICTS`."""
        return _verdict(self.benefit)

    @property
    def words(self) -> str:
        """The result in a sentence."""
        pairs = f'{counted(self.pairs, "pair")} of blocks'
        if self.benefit:
            return f'{_in_words(self.benefit, "The trial")}, over {pairs}.'
        needs = f', and needs {LEAST_PAIRS}' if self.pairs < LEAST_PAIRS else ', but no cost'
        return f'The trial cannot tell yet: it has {pairs}{needs}.'

    def summary(self) -> dict[str, Any]:
        """Return it as `--json` has it."""
        benefit = vars(self.benefit) if self.benefit else None
        return {**vars(self), 'benefit': benefit, 'verdict': self.verdict, 'words': self.words}


@dataclass(frozen=True, eq=False)
class Pooled:
    """A study's result. Each drive with a trial stands for one person."""

    counts: dict[str, int]
    """The people with each of `VERDICTS`."""
    measured: int
    """Those whose trial was long enough to enter the mean."""
    benefit: Estimate | None
    """Their mean, with its 90 % interval. None for fewer than two."""
    predictions: int
    """Those of them who have a prediction."""
    predicted: float | None
    """The mean of those predictions."""

    @property
    def verdict(self) -> str:
        """One of `VERDICTS`, for the mean."""
        return _verdict(self.benefit)

    @property
    def words(self) -> str:
        """The result in a few sentences."""
        text = 'The study cannot tell yet: it needs two trials that are long enough.'
        if self.benefit:
            text = f'{_in_words(self.benefit, "The study")}, as the mean of {self.measured} drives.'
        if self.predicted is not None:
            some = f' for {self.predictions} of them' * (self.predictions < self.measured)
            text += f' The mean prediction{some} is {_percent(self.predicted)}.'
        counts = ', '.join(f'{count} {verdict}' for verdict, count in self.counts.items())
        return f'{text} Of {counted(sum(self.counts.values()), "trial")}: {counts}.'

    def summary(self) -> dict[str, Any]:
        """Return it as `--json` has it."""
        return {
            'verdict': self.verdict,
            'benefit': vars(self.benefit) if self.benefit else None,
            'predicted_benefit': self.predicted,
            'measured': self.measured,
            **self.counts,
            'words': self.words,
        }


def measure(
    trials: Sequence[Blocks | None],
    problem: Problem,
    outcome: Outcome | None = None,
    assist: Policy | None = None,
) -> Measured | None:
    """Compare the blocks of some drives by the assist's cost. None if there was no trial.

    `assist`, or else `outcome`, tells which states are left to the person.
    """
    if not any(trials):
        return None
    pairs = [pair for blocks in trials if blocks for pair in blocks.pairs()]
    free = left_to_person(problem, outcome, assist) | problem.among(problem.external)
    names = tuple(np.array(problem.states)[free & (np.diag(problem.Q) > 0)].tolist())
    if len(pairs) < LEAST_PAIRS:
        return Measured(len(pairs), None, names)
    return Measured(len(pairs), fall_in_cost(*_costs(np.array(pairs), problem, ~free)), names)


def fall_in_cost(on: Array, off: Array) -> Estimate | None:
    """Return 1 - Σon / Σoff for the costs of some pairs of blocks.

    If the assist scales the cost by r, a coin decided the sign of each on - r off. Inverting that
    test gives the quantiles of the same figure over all subsets of the pairs. So the interval needs
    no normal costs, and one fall of a pole neither hides a benefit nor makes one.
    """
    if not off.sum() > 0:
        return None
    if len(on) <= _ALL_SUBSETS:
        subsets = np.arange(1, 2 ** len(on))[:, None] >> np.arange(len(on)) & 1
    else:
        subsets = np.random.default_rng(0).integers(2, size=(2**_ALL_SUBSETS - 1, len(on)))
    least = 1e-12 * off.sum()
    falls = np.sort(1 - (subsets @ on + least) / (subsets @ off + least))
    outside = int(_TAIL * (len(falls) + 1))
    value = float(1 - on.sum() / off.sum())
    return Estimate(value, float(falls[outside - 1]), float(falls[-outside]))


def pool(trials: Sequence[tuple[Measured, Estimate | None]]) -> Pooled | None:
    """Pool people's trials, each given with its prediction. None if no drive has a pair of blocks.

    The interval is Student's, so it holds the differences between people and each trial's error. A
    few people may agree by chance, so it is no narrower than their own intervals allow.
    """
    from scipy.special import stdtrit

    verdicts = [trial.verdict for trial, _ in trials if trial.pairs]
    if not verdicts:
        return None
    values = np.array([trial.benefit.value for trial, _ in trials if trial.benefit])
    predictions = [predicted.value for trial, predicted in trials if trial.benefit and predicted]
    benefit = None
    if (count := len(values)) > 1:
        mean = float(values.mean())
        reach = float(stdtrit(count - 1, 1 - _TAIL) * values.std(ddof=1) / np.sqrt(count))
        own = [(it.benefit.high - it.benefit.low) / 2 for it, _ in trials if it.benefit]
        reach = max(reach, float(np.linalg.norm(own)) / count)
        benefit = Estimate(mean, mean - reach, min(mean + reach, 1.0))
    predicted = float(np.mean(predictions)) if predictions else None
    counts = {verdict: verdicts.count(verdict) for verdict in VERDICTS}
    return Pooled(counts, count, benefit, len(predictions), predicted)


def _costs(means: Array, problem: Problem, states: Mask) -> Array:
    """Return the cost of each block with the assist, and of each without.

    x and u_h are taken from their means with no assist, which is where the person wants them. Those
    means come from the other pairs, since a block would be nearer to a mean that it is a part of.
    """
    from scipy.linalg import block_diag

    acting = np.outer(problem.acting, problem.acting)
    Q = problem.Q * np.outer(states, states)
    weight, alone = block_diag(Q, problem.M * acting, problem.R * acting), means[:, 1, -1, :-1]
    aims = (alone.sum(axis=0) - alone) / (len(alone) - 1)
    aims[:, -problem.m :] = 0
    errors = np.dstack([np.eye(len(weight)) + 0 * aims[..., None], -aims])
    costs = np.einsum('pij,pkij->kp', errors.swapaxes(1, 2) @ weight @ errors, means)
    demands = _demands(means, weight, np.flatnonzero(problem.among(problem.external)))
    return np.maximum(costs - demands + demands.mean(), 0)


def _demands(means: Array, weight: Array, external: Array) -> Array:
    """Return the cost that the external states account for in each block, such as steering a bend.

    It is fitted to all blocks alike, so evening it out favours neither kind.
    """
    whole = means.mean(axis=(0, 1))
    centred = np.column_stack([np.eye(len(weight)), -whole[-1, :-1]])
    spread = centred @ whole @ centred.T
    size = np.sqrt(np.diag(whole)[external]) + 1e-150
    scaled = spread[np.ix_(external, external)] / np.outer(size, size)
    inverse = np.linalg.inv(scaled + 1e-9 * np.eye(len(size))) / np.outer(size, size)
    explained = spread[:, external] @ inverse @ centred[external]
    return np.einsum('ij,pkij->kp', explained.T @ weight @ explained, means)


def _verdict(benefit: Estimate | None) -> str:
    if benefit is None or benefit.low <= 0 <= benefit.high:
        return 'undecided'
    return 'helped' if benefit.low > 0 else 'harmed'


def _in_words(benefit: Estimate, subject: str) -> str:
    verdict = _verdict(benefit)
    if verdict == 'undecided':
        between = f'{_percent(benefit.low)} and {_percent(benefit.high)}'
        return f'{subject} cannot tell yet: the benefit is between {between} (90 % interval)'
    low, high = sorted((abs(benefit.low), abs(benefit.high)))
    return (
        f'The assist {"lowered" if verdict == "helped" else "raised"} the cost by '
        f'{_percent(abs(benefit.value))} (90 % interval: {_percent(low)} to {_percent(high)})'
    )


def _percent(part: float) -> str:
    return f'{100 * part:.{0 if abs(part) >= 0.0995 else 1}f} %'
