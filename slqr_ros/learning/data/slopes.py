"""Prepares a record in which a state is the slope of a noisy signal.

Its noise is far from white, and may be that of another state, so a fit would take the
differentiator for the plant. Such noise averages away quickly, and dither hides what is left.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.segments import Segment, averaged, roughness
from slqr_ros.learning.data.spectra import Complex

_BAND_EDGES = (0.6, 0.25, 0.08, 0.04, 0.02, 0.01, 0.005)
"""Of the bands, as parts of the highest frequency. The first two are the high and the middle."""


def decimated(record: Record) -> Record:
    """Return the record averaged further if it holds such a state, and else as it is."""
    segments = [
        segment
        for segment in record.segments
        if len(segment) > th.SLOPE_DECIMATION_ROWS * (th.MIN_SEGMENT_ROWS + 1)
    ]
    if not segments:
        return record
    bands = _bands(segments)
    high, middle = (np.median(np.abs(band), axis=0) ** 2 + 1e-300 for band in bands[:2])
    rising = (
        high / middle > th.SLOPE_POWER_RATIO * np.exp(4 / np.sqrt(len(bands[1])))
    ).any()  # Beyond chance.
    differentiated = _differentiated(bands, high / middle > th.NOISY_POWER_RATIO)
    if not (rising or differentiated):
        return record
    rows = th.SLOPE_DECIMATION_ROWS if rising else th.SMOOTHED_SLOPE_DECIMATION_ROWS
    slower = tuple(replace(averaged(s, rows), sensor_period=s.sensor_period) for s in segments)
    noise = roughness(segments) * segments[0].period / segments[0].sensor_period
    window = max(record.window, slower[0].period)
    return replace(
        record, segments=slower, window=window, hidden_noise=noise, differentiated=differentiated
    )


def dithered(record: Record) -> Record:
    """Return the record with white noise on each slope of another state, as the fit assumes.

    Nothing is lost: what is quick in such a slope, the state that it came from shows as well.
    """
    if not record.differentiated:
        return record
    own = np.sqrt(roughness(record.segments))
    size = th.DITHER_RATIO * own * np.isin(np.arange(len(own)), record.differentiated)
    draw = np.random.default_rng(0).standard_normal
    noisy = (replace(s, x=s.x + size * draw(s.x.shape)) for s in record.segments)
    return replace(record, segments=tuple(noisy))


def _bands(segments: Sequence[Segment]) -> list[Complex]:
    places = np.concatenate([2 * np.fft.rfftfreq(len(s)) for s in segments])
    tapered = ((s.x - s.x.mean(axis=0)) * np.hanning(len(s))[:, None] for s in segments)
    waves = np.vstack([np.fft.rfft(x, axis=0) / np.sqrt(len(x)) for x in tapered])
    return [waves[(low < places) & (places <= high)] for high, low in pairwise(_BAND_EDGES)]


def _differentiated(bands: list[Complex], noisy: Mask) -> tuple[int, ...]:
    """Return which states hold the slope of another.

    The two have one noise. They stay coherent down to the band in which the slope shows its lead,
    which is the lower the more it was smoothed, and there the slope is the one that fades.
    """
    (coherence, top), least = (
        _apart_from_the_rest(bands[0]),
        th.MIN_COEFFICIENTS_PER_STATE * len(noisy),
    )
    same = np.outer(noisy, noisy) & (np.abs(coherence) > th.MIN_SLOPE_COHERENCE)
    found = np.zeros_like(same)
    for k, band in enumerate(band for band in bands[1:] if len(band) >= least):
        coherence, size = _apart_from_the_rest(band)
        still, share = same & (np.abs(coherence) > th.MIN_SLOPE_COHERENCE), size / top
        leads = (np.abs(coherence.imag) > th.MIN_SLOPE_QUADRATURE) & (share[:, None] < share)
        found, same = found | (leads & (still if k else same)), still
    return tuple(np.flatnonzero(found.any(axis=1)).tolist())


def _apart_from_the_rest(band: Complex) -> tuple[Complex, Array]:
    """Return each pair's partial coherence, and the size of what the others leave of each state."""
    size = np.linalg.norm(band, axis=0) + 1e-100
    unit = band / size
    inverse = np.linalg.inv(unit.T @ unit.conj() + 1e-6 * np.eye(len(size)))
    left = np.diag(inverse).real ** -0.5
    return inverse * np.outer(left, left), size * left
