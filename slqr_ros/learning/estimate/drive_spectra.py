"""Takes the cross-spectra of a drive, and tells the nudges in it from an assist's feedback."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Bands, Complex
from slqr_ros.learning.model.drive_spectra import DriveSpectra, Spectra
from slqr_ros.learning.model.machine import Machine
from slqr_ros.learning.model.schedule import Schedule, nearness

_FOLDS = 6


def spectra_of(
    segments: Sequence[Segment], machine: Machine, problem: Problem, window: float
) -> DriveSpectra:
    """Return the spectra of these segments."""
    period, outside = segments[0].period, machine.outside_states(window)
    folds = _FOLDS if problem.n * problem.m < th.LARGE_GAIN_ENTRIES else _FOLDS // 2
    bands = bands_of([*map(len, segments)], period, window, folds)
    level, total = np.vstack([s.x for s in segments]).mean(axis=0), np.zeros(problem.n)
    columns, gains = [], list[Array]()
    for s in segments:
        u_h, u_a = s.u_h * problem.acting, s.u_a * problem.acting
        count = max(1, round(s.seconds / window / th.STEADY_GAIN_WINDOWS))
        parts = zip(np.array_split(s.x, count), np.array_split(u_a, count), strict=True)
        nudges, own_gains = zip(*(_split(*part) for part in parts), strict=True)
        gains += own_gains
        context = total + np.cumsum(s.x[:-1] - level, axis=0) * period
        residual, total = machine.residual(s.x, u_h + u_a, period), context[-1]
        inputs = np.hstack([u_h, u_a, np.vstack(nudges)])[:-1]
        columns.append(np.hstack([s.x[:-1], residual, inputs, context[:, outside]]))
    centre = np.vstack(columns).mean(axis=0)
    sums = bands.products_by_fold(bands.transform([part - centre for part in columns]))
    picks = np.split(np.eye(len(centre)), np.cumsum([problem.n] * 2 + [problem.m] * 3))
    y, residual, u_h, u_a, nudge, context = picks
    return DriveSpectra(
        *_scaled(sums, bands),
        y,
        u_h,
        u_a,
        bands.counts,
        period,
        window,
        outside,
        np.mean(gains, axis=0),
        residual,
        nudge,
        context,
    )


def local_spectra(
    segments: Sequence[Segment], schedule: Schedule, x_ref: Array, window: float
) -> Spectra:
    """Return those of [x - x_ref, 1, u_h, u_a] near each knot, for one knot after another.

    The constant counts as one more state, so that a steady push is one more gain.
    """
    bands = bands_of([*map(len, segments)], segments[0].period, window, _FOLDS)
    m = segments[0].u_h.shape[1]
    columns = [np.column_stack([s.x - x_ref, np.ones(len(s)), s.u_h, s.u_a]) for s in segments]
    weights = [np.sqrt(nearness(schedule.of(s.x), schedule.knots)) for s in segments]
    local = [
        bands.products_by_fold(
            bands.transform([z * near[:, [k]] for z, near in zip(columns, weights, strict=True)])
        )
        for k in range(len(schedule.knots))
    ]
    sums, omega = _scaled(np.concatenate(local, axis=1), bands)
    picks = np.split(np.eye(sums.shape[-1]), [-2 * m, -m])
    return Spectra(sums, np.tile(omega, len(local)), *picks)


def bands_of(lengths: Sequence[int], period: float, window: float, folds: int) -> Bands:
    """Return bands for signals of these lengths, in pieces that resolve a drifting aim."""
    piece = max(sum(lengths) / _FOLDS, th.MIN_SPECTRUM_WINDOWS * window / period)
    return Bands([length - 1 for length in lengths], period, round(piece), folds)


def frequencies(bands: Bands) -> Array:
    """Return each band's, in rad/s. The taper keeps the lowest from 0."""
    return np.sqrt(bands.omega**2 + (bands.omega == 0) * bands.blur / 10)


def _scaled(sums: Complex, bands: Bands) -> tuple[Complex, Array]:
    return sums / (bands.counts.sum() * bands.period), frequencies(bands)


def _split(x: Array, u_a: Array) -> tuple[Array, Array]:
    """Split u_a into nudges and a gain. A gain shows from row to row, where a nudge is steady."""
    gain: Array = np.zeros((u_a.shape[1], x.shape[1]))
    if u_a.any():
        moves, changes, kept = np.diff(x, axis=0), np.diff(u_a, axis=0), np.ones(len(x) - 1, bool)
        for _ in range(2):
            gain = np.linalg.lstsq(moves[kept], changes[kept], rcond=1e-9)[0].T
            left = np.abs(changes - moves @ gain.T)
            kept = (left <= 3 * np.quantile(left, 0.75, axis=0)).all(axis=1)
    rest = u_a - x @ gain.T
    return rest - np.median(rest, axis=0), gain
