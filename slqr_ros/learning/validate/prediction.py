"""Predicts each stretch of the drive with the fit that has not seen it."""

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import roughness
from slqr_ros.learning.estimate.machine_fit import MachineFit
from slqr_ros.learning.model.findings import Prediction, Refusal
from slqr_ros.learning.model.machine import Machine

_POINTS_KEPT = 400
"""Of the prediction, for the report."""


def predict(fit: MachineFit, machine: Machine) -> Prediction:
    """Predict each fold from its inputs, with the fit that left it out."""
    signals, units, period = fit.folded, fit.units, fit.record.segments[0].period
    others, bands, to_all = fit.physical(fit.held_out), signals.bands, np.eye(len(units.acting))
    steps = min(
        round(th.HORIZON_WINDOWS * fit.record.window / period), min(map(len, signals.x)) // 3
    )
    moves, gathers = others.discrete(period)
    changes, stride = [], max(1, steps // th.HORIZON_WINDOWS)
    for (index, rows), fold in bands.stretches:
        x = fit.record.segments[index].x[rows]
        u = (signals.u[index][: rows.stop] * units.size + units.level) @ to_all[units.acting]
        pushes = others.only(slice(fold, fold + 1)).forcing(u, period)[rows] @ gathers[fold].T
        start = ahead = x[:-steps:stride]
        for k in range(steps):
            ahead = ahead @ moves[fold].T + pushes[k : len(x) - steps + k : stride]
        changes.append(np.array([x[steps::stride] - start, ahead - start]))
    measured, predicted = np.concatenate(changes, axis=1)
    error = ((measured - predicted) ** 2).mean(axis=0)
    shown = max(changes, key=lambda part: part.shape[1])[:, :_POINTS_KEPT]
    rough = roughness(fit.record.segments)
    expected = _expected_error(machine.only(slice(1)), period, steps, rough)
    return Prediction(
        steps * period,
        1 - error / measured.var(axis=0),
        error / (expected + 1e-3 * measured.var(axis=0)),
        np.arange(shown.shape[1]) * stride * period,
        *shown,
    )


def check(prediction: Prediction, outside: Mask, problem: Problem) -> Refusal | None:
    """Refuse a model that predicts held-out stretches far worse than it claims to.

    A state that comes from `outside`, such as a leader's, may be calm and then wild.
    """
    failed = (prediction.excess > th.MAX_HELD_OUT_VARIANCE_RATIO) & (
        prediction.explained < th.MIN_EXPLAINED_SHARE
    )
    failed &= ~outside
    if not failed.any():
        return None
    return Refusal(
        f'The model fails on stretches that were held out: its errors in '
        f'{problem.states[int(np.argmax(prediction.excess * failed))]} are '
        f'{np.sqrt(prediction.excess[failed].max()):.2g} times what it expects.',
        'The plant may be far from linear or have changed during the drive, or a state may be '
        'missing. Select one part of the log, with log.start or log.where.',
    )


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
