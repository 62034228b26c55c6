"""Calms a record in which a state is the slope of a noisy signal.

Its noise is far from white, and may be that of another state, so a fit would take the
differentiator for the plant. Such noise averages away quickly.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.segments import LEAST_ROWS, Segment, averaged, roughness

_ROWS = 8
"""Rows that are averaged."""
_EDGES = (0.08, 0.25, 0.6)
"""Of the middle and the high frequencies, as parts of the highest."""
_RISING, _FLAT = 2.0, 0.5
"""Ratios of a state's power at the high frequencies to that at the middle ones."""
_SAME_NOISE, _LEADING = 0.9, 0.25
"""The coherence of a state with its own slope, and the part of it that is out of phase."""


def calmed(record: Record) -> Record:
    """Return the record averaged further if it holds such a state, and else as it is."""
    segments = [segment for segment in record.segments if len(segment) > _ROWS * (LEAST_ROWS + 1)]
    if not (segments and _holds_a_slope(segments)):
        return record
    calm = tuple(replace(averaged(s, _ROWS), sensor_period=s.sensor_period) for s in segments)
    noise = roughness(segments) * segments[0].period / segments[0].sensor_period
    window = max(record.window, calm[0].period)
    return replace(record, segments=calm, window=window, hidden_noise=noise)


def _holds_a_slope(segments: Sequence[Segment]) -> bool:
    places = np.concatenate([2 * np.fft.rfftfreq(len(s)) for s in segments])
    tapered = ((s.x - s.x.mean(axis=0)) * np.hanning(len(s))[:, None] for s in segments)
    waves = np.vstack([np.fft.rfft(x, axis=0) / np.sqrt(len(x)) for x in tapered])
    middle, high = (waves[(a < places) & (places <= b)] for a, b in pairwise(_EDGES))
    rise = np.median(np.abs(high), axis=0) ** 2 / (np.median(np.abs(middle), axis=0) ** 2 + 1e-300)
    if (rise > _RISING * np.exp(4 / np.sqrt(len(middle)))).any():  # With what chance may add.
        return True
    lower, upper = (band / (np.linalg.norm(band, axis=0) + 1e-300) for band in (middle, high))
    leads, shares = (lower.T @ lower.conj()).imag > _LEADING, np.abs(upper.T @ upper.conj())
    return bool((leads & (shares > _SAME_NOISE) & (rise > _FLAT) & (rise > _FLAT)[:, None]).any())
