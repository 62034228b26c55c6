"""Holds the fitted machine against the data. A contradiction names its likely cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.segments import roughness
from slqr_ros.learning.models.first_guess import HORIZON
from slqr_ros.learning.models.machine import Machine, spread_of
from slqr_ros.learning.models.machine_fit import MachineFit
from slqr_ros.learning.outcome import Verdict

_WRONG_UNIT = 2.0
"""A factor in an input's effect that no slip in B explains."""
_MATERIAL = 0.15
"""An error in B that matters, as a part of the rate at which its state changes."""
_SURE = 3.0
"""Standard errors."""
_MISPREDICTED = 6.0
"""How many times the model's own variance the errors on held-out data may have."""
_BEYOND = 3.0
"""How many times its usual rate of change a state may gain between the data and a point."""
_AT_REST = 1e-3
"""The part of that rate which may be left at the point, in a fit that comes to rest there."""
_SHOWN = 400
"""Points of the prediction that are kept, for the report."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The change of each state over `horizon` seconds, by fits that had not seen that stretch."""

    horizon: float
    explained: Array
    """The part of its variance that was predicted."""
    excess: Array
    """The variance of the errors, over what the model expects of them."""
    t: Array
    """Seconds within one stretch, for which the changes follow."""
    measured: Array
    predicted: Array


def of_b(held: MachineFit, free: MachineFit, problem: Problem) -> Verdict | str:
    """Return a refusal, or the doubt if the data speaks for another B, or else ''."""
    assert problem.B is not None
    units, point = free.units, free.optimum.point
    given, found = held.optimum.prior.mean[point.signals.layout.B], point.B
    if (lead := max(free.lead_over(held), _strayed(held) * (_SURE + 1))) < _SURE + 1:
        return ''
    error = np.sqrt(np.diag(free.covariance))[point.signals.layout.B]
    # Where B trades off against the lag, the likelihoods say more than the curvature does.
    error = np.where(given == 0, error, np.minimum(error, np.abs(found - given) / lead) + 1e-300)
    # A state that settles within a window shows how far an input takes it, but not how fast.
    quick = np.diag(point.A)[:, None] * free.record.window < -1
    error = np.where(quick & (found * given >= 0), np.inf, error)
    return compare_b(given, found, error, units.rate, problem)


def discredited(held: MachineFit, free: MachineFit) -> bool:
    """Return whether the fit held to B lost, and does not even stand for what the user believes.

    It does not if it left their B. Nor with a smoothed slope, which trails the rate that B is for.
    """
    slope = bool(held.record.echoes)
    return (slope or _strayed(held)) and free.lead_over(held) > _SURE + 1


def _strayed(held: MachineFit) -> bool:
    point = held.optimum.point
    given = held.optimum.prior.mean[point.signals.layout.B]
    return bool(np.linalg.norm(point.B - given) > 2 * _MATERIAL * np.linalg.norm(given))


def compare_b(
    given: Array, found: Array, error: Array, rate: Array, problem: Problem
) -> Verdict | str:
    """Compare the columns of B that act, each times its input's spread, with their estimate."""
    usual = np.where(given == 0, rate[:, None], np.abs(given))
    if not (differs := np.abs(found - given) > np.maximum(_SURE * error, _MATERIAL * usual)).any():
        return ''
    ratios = np.where(differs & (given != 0), found / np.where(given == 0, 1, given), np.nan)
    slack = _SURE * error / np.abs(np.where(given == 0, 1, given))
    wrong = (ratios + slack < 1 / 1.5) & (ratios < 1 / _WRONG_UNIT)
    wrong |= (ratios - slack > 1.5) & (ratios > _WRONG_UNIT)
    i, j = np.unravel_index(
        np.argmax((wrong * 1e9 + differs) * np.abs(found - given) / error), found.shape
    )
    name, state, ratio = (
        np.array(problem.inputs)[problem.acting][j],
        problem.states[i],
        ratios[i, j],
    )
    if np.isnan(ratio):
        return (
            f'{name} acts on {state}, where B has 0. The gains allow for that: check B, unless '
            'a state is smoothed, as a live derivative() is.'
        )
    effect = f'{name} has {ratio:.2g} times the effect on {state} that B gives it'
    if not wrong.any():
        return f'{effect}. The gains allow for that: check B, and whether the actuator saturates.'
    if ratio + slack[i, j] < 0:
        return Verdict(
            None,
            f'The signals contradict B: {name} has the opposite effect on {state}, {ratio:.2g} '
            'times the one that B gives it.',
            f'Check the sign of {name} and of B, and whether two signals are swapped.',
        )
    return Verdict(
        None,
        f'The signals contradict B: {effect}.',
        f'Check the unit of {name}, of {state} and of the time, and then B.',
    )


def predict(fit: MachineFit, machine: Machine) -> Prediction:
    """Predict each fold from its inputs, with the fit that left it out."""
    signals, units, period = fit.folded, fit.units, fit.record.segments[0].period
    others, bands, to_all = fit.physical(fit.held_out), signals.bands, np.eye(len(units.acting))
    steps = min(round(HORIZON * fit.record.window / period), min(map(len, signals.x)) // 3)
    moves, gathers = others.discrete(period)
    changes, stride = [], max(1, steps // HORIZON)
    for (index, rows), fold in zip(bands.pieces, bands.fold_of, strict=True):
        x = fit.record.segments[index].x[rows]
        u = (signals.u[index][: rows.stop] * units.size + units.level) @ to_all[units.acting]
        pushes = others.only(slice(fold, fold + 1)).forcing(u, period)[rows] @ gathers[fold].T
        start = ahead = x[:-steps:stride]
        for k in range(steps):
            ahead = ahead @ moves[fold].T + pushes[k : len(x) - steps + k : stride]
        changes.append(np.array([x[steps::stride] - start, ahead - start]))
    measured, predicted = np.concatenate(changes, axis=1)
    error = ((measured - predicted) ** 2).mean(axis=0)
    shown = max(changes, key=lambda part: part.shape[1])[:, :_SHOWN]
    rough = roughness(fit.record.segments)
    expected = _expected_error(machine.only(slice(1)), period, steps, rough)
    return Prediction(
        steps * period,
        1 - error / measured.var(axis=0),
        error / (expected + 1e-3 * measured.var(axis=0)),
        np.arange(shown.shape[1]) * stride * period,
        *shown,
    )


def of_prediction(prediction: Prediction, machine: Machine, problem: Problem) -> Verdict | None:
    """Refuse a model that predicts held-out stretches far worse than it claims to.

    A state that comes from outside, such as a leader's, may be calm and then wild.
    """
    failed = (prediction.excess > _MISPREDICTED) & (prediction.explained < 0.5)
    failed &= ~machine.outside_states(prediction.horizon / HORIZON)
    if not failed.any():
        return None
    return Verdict(
        None,
        f'The model fails on stretches that were held out: its errors in '
        f'{problem.states[int(np.argmax(prediction.excess * failed))]} are '
        f'{np.sqrt(prediction.excess[failed].max()):.2g} times what it expects.',
        'The plant may be far from linear or have changed during the drive, or a state may be '
        'missing. Select one part of the log, with log.start or log.where.',
    )


def of_reach(
    machine: Machine, x: Array, rate: Array, problem: Problem, bent: Sequence[int] = ()
) -> Verdict | None:
    """Refuse a point to hold that lies far beyond the states `x`, in a direction that matters.

    Where the plant is known to be `bent`, a little beyond is too far. A fit that comes to rest
    exactly at that point, with no input, does so by no accident: it is linear all the way.
    """
    beyond = problem.x_ref - np.clip(problem.x_ref, x.min(axis=0), x.max(axis=0))
    sure = np.maximum(np.abs(machine.A[0]) - _SURE * spread_of(machine.A), 0)
    gained = (sure * np.abs(beyond) / (rate[:, None] + 1e-300)).max(axis=0)
    drift = np.abs(machine.A @ problem.x_ref + machine.c) / (rate + 1e-300)
    gained *= drift.max() > _AT_REST * gained.max()
    gained[[j for j in bent if abs(beyond[j]) > x[:, j].std() / 2]] = np.inf
    if gained[j := int(np.argmax(gained))] < _BEYOND:
        return None
    return Verdict(
        None,
        f'Takeover must hold {problem.states[j]} at {problem.x_ref[j]:.3g}, but the data only runs '
        f'from {x[:, j].min():.3g} to {x[:, j].max():.3g}, so nothing shows that the plant is '
        'linear up to there.',
        'Check operating_point, or record a drive near it.',
    )


def of_roles(
    record: Record, machine: Machine, prediction: Prediction, problem: Problem
) -> Verdict | None:
    """Refuse a log in which the leader does the following.

    A leader's state is one that no input drives, and that enters some rate just as an input does,
    with the other sign. Swapped with that input, it still makes a linear plant with the same B.
    """
    if problem.B is None:
        return None
    x = np.vstack([segment.x for segment in record.segments])
    effects = machine.A[0] * x.std(axis=0)
    alone = np.abs(effects) > 0.6 * np.abs(effects).sum(axis=1, keepdims=True)
    mirrored = np.abs(machine.A[0][..., None] + problem.B[:, None]) < 0.25 * np.abs(
        problem.B[:, None]
    )
    outside = ~problem.B.any(axis=1) & (prediction.explained < 0.8)
    for i, j in zip(
        *np.nonzero((mirrored & alone[..., None]).any(axis=0) & outside[:, None]), strict=True
    ):
        ours, theirs = _reactions(record, i, j)
        if theirs > max(2 * ours, 0.03):
            return Verdict(
                None,
                f'{problem.states[i]} reacts to the other states as a driver would, and u_h hardly '
                'does.',
                'Check whether the signals of the leader and the follower are swapped.',
            )
    return None


def _reactions(record: Record, state: int, input: int) -> tuple[float, float]:
    """Return what the other signals add to a forecast of u_h from its past, and of that state."""
    step, rows = HORIZON * round(record.window / record.segments[0].period), []
    for segment in record.segments:
        z = np.column_stack(
            [np.delete(segment.x, state, 1), segment.u_h[:, input], segment.x[:, state]]
        )
        rows.append(
            np.stack(
                [
                    z[k * step : max(len(z) - (3 - k) * step, 0)][: max(len(z) - 3 * step, 0)]
                    for k in (0, 1, 3)
                ]
            )
        )
    before, now, later = (part - part.mean(axis=0) for part in np.concatenate(rows, axis=1))

    def left(terms: Array, target: Array) -> float:
        return float(
            np.var(target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]) + 1e-300
        )

    found = []
    for k in (-2, -1):
        own = np.column_stack([before[:, k], now[:, k]])
        share = 1 - left(np.hstack([before[:, [k]], now]), later[:, k]) / left(own, later[:, k])
        found.append(share - 4 * step * now.shape[1] / len(now))  # Less what chance would give.
    return found[0], found[1]


def _expected_error(machine: Machine, period: float, steps: int, rough: Array) -> Array:
    """Return the variance of the errors by the model, for sensors at least so `rough`."""
    move, gather = (part[0] for part in machine.discrete(period))
    powers = [np.eye(len(move))]
    for _ in range(steps):
        powers.append(powers[-1] @ move)
    effects, apart = (
        np.array(powers[:-1]) @ gather,
        np.abs(np.subtract(*np.indices((steps, steps)))),
    )
    white = np.einsum('kij,jl,kil->i', effects, machine.W[0], effects) / period
    memory = np.exp(-apart[..., None] * period / machine.slow_times[0])
    slow = np.einsum('kis,kls,lis->i', effects @ machine.E[0], memory, effects @ machine.E[0])
    noise = np.maximum(np.diag(machine.V[0]), rough)
    return white + slow + noise + powers[-1] ** 2 @ noise
