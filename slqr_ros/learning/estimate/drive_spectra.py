"""Takes the cross-spectra of a drive, and tells the nudges in it from an assist's feedback."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Bands
from slqr_ros.learning.model.drive_spectra import DriveSpectra
from slqr_ros.learning.model.machine import Machine

_FOLDS = 6


def spectra_of(
    segments: Sequence[Segment], machine: Machine, problem: Problem, window: float
) -> DriveSpectra:
    """Return the spectra of these segments."""
    period, outside = segments[0].period, machine.outside_states(window)
    folds = _FOLDS if problem.n * problem.m < th.LARGE_GAIN_ENTRIES else _FOLDS // 2
    piece = max(sum(map(len, segments)) / _FOLDS, th.MIN_SPECTRUM_WINDOWS * window / period)
    bands = Bands([len(segment) - 1 for segment in segments], period, round(piece), folds)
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
    return DriveSpectra(
        sums / (bands.counts.sum() * period),
        bands.counts,
        np.sqrt(bands.omega**2 + (bands.omega == 0) * bands.blur / 10),
        period,
        window,
        outside,
        np.mean(gains, axis=0),
        *np.split(np.eye(len(centre)), np.cumsum([problem.n] * 2 + [problem.m] * 3)),
    )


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
