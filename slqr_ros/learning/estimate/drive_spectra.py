"""Takes the cross-spectra of a drive, near each knot of the schedule."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Bands
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.schedule import Schedule, nearness

_FOLDS = 6


def spectra_of(
    segments: Sequence[Segment], schedule: Schedule, x_ref: Array, window: float, *more: Array
) -> Spectra:
    """Return them. Each of `more` is a further signal for each input, in all rows."""
    lengths, m = [*map(len, segments)], segments[0].u_h.shape[1]
    bands = bands_of(lengths, segments[0].period, window, _FOLDS)
    x, u_h, u_a = (np.vstack([getattr(s, key) for s in segments]) for key in ('x', 'u_h', 'u_a'))
    z = np.column_stack([x - x_ref, np.ones(len(x)), u_h, u_a, *more])
    local = [
        bands.products_by_fold(bands.transform(np.split(z * near[:, None], np.cumsum(lengths))))
        for near in np.sqrt(nearness(schedule.of(x), schedule.knots)).T
    ]
    sums = np.stack(local, axis=1) / (bands.counts.sum() * bands.period)
    states, inputs = np.split(np.eye(z.shape[1]), [len(x_ref) + 1])
    of_h, of_a, *rest = inputs.reshape(-1, m, z.shape[1])
    counts = bands.counts.sum(axis=0)
    widths = counts / counts.sum() * np.pi / bands.period
    return Spectra(sums, frequencies(bands), counts, widths, states, of_h, of_a, (*rest,))


def bands_of(lengths: Sequence[int], period: float, window: float, folds: int) -> Bands:
    """Return bands for signals of these lengths, in pieces that resolve a drifting aim."""
    piece = max(sum(lengths) / _FOLDS, th.MIN_NOISY_WINDOWS * window / period)
    return Bands([length - 1 for length in lengths], period, round(piece), folds)


def frequencies(bands: Bands) -> Array:
    """Return each band's, in rad/s. The taper keeps the lowest from 0."""
    return np.sqrt(bands.omega**2 + (bands.omega == 0) * bands.blur / 10)
