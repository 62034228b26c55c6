"""Where the fit of the machine starts: its units, a first guess and the prior."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.spectra import Bands
from slqr_ros.learning.estimate.likelihood import SENSOR, WHITE, Point, Signals
from slqr_ros.learning.estimate.optimiser import Prior
from slqr_ros.settings.learning import LearningSettings


@dataclass(frozen=True, eq=False)
class Units:
    """The fit is to (x - centre) / spread and u / size, for the inputs that act."""

    centre: Array
    spread: Array
    level: Array
    """The mean input."""
    size: Array
    acting: Mask
    rate: Array
    """The usual rate of change of each scaled state."""
    costly: Mask
    """Which states the cost weighs."""


def scaled_B(problem: Problem, units: Units) -> Array | None:
    """Return the problem's B in the fit's units."""
    if problem.B is None:
        return None
    return problem.B[:, units.acting] * units.size / units.spread[:, None]


def prepare(
    record: Record, problem: Problem, settings: LearningSettings
) -> tuple[Signals, Units, Array]:
    """Scale the signals, and make a first guess at the dynamics."""
    segments, acting, period = record.segments, problem.acting, record.segments[0].period
    cell = round(record.window / period)
    states = np.vstack([segment.x for segment in segments])
    total = np.vstack([segment.u_h + segment.u_a for segment in segments])[:, acting]
    centre, spread, level = states.mean(axis=0), states.std(axis=0), total.mean(axis=0)
    size = np.where(total.std(axis=0) > 1e-9 * np.abs(level) + 1e-60, total.std(axis=0), 1.0)
    x = [(segment.x - centre) / spread for segment in segments]
    span = min(th.HORIZON_WINDOWS * cell, max(map(len, x)) // 2)
    rate = np.vstack([y[span:] - y[:-span] for y in x]).std(axis=0) / (span * period)
    costly = np.diag(problem.Q) > 0
    units = Units(centre, spread, level, size, acting, rate + 1e-6 / record.window, costly)

    inputs = [[((s.u_h + s.u_a)[:, acting] - level) / size for s in segments]]
    if any(segment.spikes.any() for segment in segments):  # Did they act? Take what fits better.
        inputs.append(
            [u + s.spikes[:, acting] / size for u, s in zip(inputs[0], segments, strict=True)]
        )
    B = scaled_B(problem, units)
    guesses = [(*_instrumental(x, u, B, min(cell, span), period), u) for u in inputs]
    A, B, _, u = min(guesses, key=lambda guess: guess[2])

    short = th.SHORT_SEGMENT_WINDOWS * record.window / period
    bands = Bands([len(y) - 1 for y in x], period, len(states), 1, short)
    u_h = [(segment.u_h[:, acting] - level) / size for segment in segments]
    signals = Signals(
        x,
        u,
        _input_innovations(x, u_h, u),
        B,
        th.MIN_RESIDUAL_SHARE * units.rate**2 * record.window,
        bands,
    )
    at = signals.layout
    theta = np.zeros(at.size)
    theta[at.A], theta[at.B], theta[at.log_time] = A, B, np.log(10 * record.window)
    for indices, given, guess in ((at.lag, settings.lag, 1.5), (at.delay, settings.delay, 0.5)):
        theta[indices] = np.resize(given, problem.m)[acting] if given else guess * record.window
    return signals, units, theta


def without_B(signals: Signals, record: Record, start: Array) -> Array:
    """Return the first guess with A and B taken from the signals alone."""
    at, period, theta = signals.layout, signals.bands.period, start.copy()
    cell = min(round(record.window / period), max(map(len, signals.x)) // 2)
    theta[at.A], theta[at.B], _ = _instrumental([*signals.x], [*signals.u], None, cell, period)
    return theta


def _instrumental(
    x: list[Array], u: list[Array], B: Array | None, cell: int, period: float
) -> tuple[Array, Array, float]:
    """Return A, B and the log of the misfit, with the rows just before as instruments."""
    slopes, means, before = [], [], []
    for y, v in zip(x, u, strict=True):
        both = np.hstack([y, v, y[:, :1] ** 0])
        area = np.cumsum(both, axis=0)
        slopes.append((y[2 + cell :] - y[2:-cell]) / (cell * period))
        means.append((area[1 + cell : -1] - area[1 : -1 - cell]) / cell)
        before.append(both[: -2 - cell])
    target, terms, instruments = map(np.vstack, (slopes, means, before))
    n = target.shape[1]
    if B is not None:
        target = target - terms[:, n:-1] @ B.T
        terms, instruments = (np.delete(z, np.s_[n:-1], axis=1) for z in (terms, instruments))
    maps = np.linalg.lstsq(instruments.T @ terms, instruments.T @ target, rcond=1e-9)[0].T
    misfit = np.log((target - terms @ maps.T).var(axis=0) + 1e-300).sum()
    return maps[:, :n], maps[:, n:-1] if B is None else B, float(misfit)


def _input_innovations(x: list[Array], u_h: list[Array], u: list[Array]) -> list[Array]:
    """Return ν: what the state, and the row before, leave of u_h. It has unit variance."""
    known = [
        np.hstack([y[1:], y[:-1], h[:-1], v[:-1], y[1:, :1] ** 0])
        for y, h, v in zip(x, u_h, u, strict=True)
    ]
    terms, target = np.vstack(known), np.vstack([h[1:] for h in u_h])
    weights = np.linalg.lstsq(terms.T @ terms, terms.T @ target, rcond=1e-12)[0]
    size = (target - terms @ weights).std(axis=0)
    size[size < 1e-4] = np.inf
    left = [(h[1:] - z @ weights) / size for h, z in zip(u_h, known, strict=True)]
    return [np.pad(part, ((1, 0), (0, 0))) for part in left]


def with_noise(signals: Signals, theta: Array) -> Array:
    """Guess the white noise from the slower bands, and the sensors' from the fastest."""
    at, theta = signals.layout, theta.copy()
    level = np.einsum('bii->bi', Point(signals, theta).residual).real / signals.count[:, None]
    level = np.maximum(level, signals.floor)
    theta[at.variance[WHITE, : signals.n]] = np.median(level[: len(level) // 2 + 1], axis=0)
    theta[at.variance[SENSOR, : signals.n]] = level[-3:].mean(axis=0) * signals.bands.period**2 / 5
    return theta


def timing_spread(window: float) -> float:
    """Return the prior's spread of a lag, and of a delay. A short window does not narrow it."""
    return th.TIMING_PRIOR_WINDOWS * max(window, th.REACTION_UNIT_S)


def prior_of(
    signals: Signals, units: Units, record: Record, B: Array | None, *, held: bool
) -> Prior:
    """Return the prior. If `held`, it keeps each column of B close to the one given."""
    at, window, rate = signals.layout, record.window, units.rate[:, None]
    mean, spread = np.zeros(at.size), np.full(at.size, 1e3 * max(1, rate.max() ** 2 * window))
    spread[at.A] = spread[at.c] = 30 * rate
    moves = np.vstack([np.diff(x, axis=0) for x in signals.x]).std(axis=0)
    spread[at.G] = moves[:, None] / signals.bands.period / 2 + 1e-9
    spread[at.lag] = spread[at.delay] = timing_spread(window)
    mean[at.log_time], spread[at.log_time] = np.log(10 * window), 1.5
    mean[at.B] = 0 if B is None else B
    spread[at.B] = 1e-3 * rate if held else 3 * rate + np.abs(mean[at.B])
    precision = np.diag(spread**-2.0)
    for indices in at.B.T if held else ():
        along = th.B_PRIOR_SHARE * mean[indices] / spread[indices]
        scaled = np.eye(len(along)) - np.outer(along, along) / (1 + along @ along)
        precision[np.ix_(indices, indices)] = scaled / np.outer(spread[indices], spread[indices])
    low, high = np.full(at.size, -np.inf), np.full(at.size, np.inf)
    low[at.lag] = low[at.delay] = low[at.variance] = 0
    high[at.lag] = high[at.delay] = th.EFFECT_WINDOWS * max(window, th.REACTION_UNIT_S)
    low[at.log_time], high[at.log_time] = np.log(window / 2), np.log(1000 * window)
    return Prior(mean, precision, low, high, window * np.array([3.0, 10, 30, 100]))
