"""Cross-spectra of signals, summed in bands of frequency.

Models are fitted to these, so that the work does not grow with the length of the drive. They are
also kept apart by fold, a stretch of the drive that can be held out.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from slqr_ros.core.problem import Array

Complex = NDArray[Any]

_TAPER_SHARE = 0.1
"""The part of a piece, at each end, over which it fades. Its edges would otherwise hide whatever
is small at low frequency."""
_BAND_EDGE_RATIO = 1.2
"""Of the edges of a band."""


def adjoint(matrices: Complex) -> Complex:
    """Return the conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


class Bands:
    """Cuts signals into tapered pieces, and knows the band and the fold of each coefficient."""

    def __init__(
        self, lengths: Sequence[int], period: float, piece: int, folds: int, short: float = 0
    ) -> None:
        """Plan for signals of these lengths, in pieces of about `piece` rows.

        If most of their rows are in ones of under `short` rows, they are joined. The ends of each
        piece bias a fit a little, and very many would add up.
        """
        self.period = period
        self._joined = 2 * sum(length for length in lengths if length < short) > sum(lengths)
        own = np.array(lengths)
        if self._joined:
            lengths, piece = [sum(lengths)], max(piece, sum(lengths) // folds)
        self.pieces: list[tuple[int, slice]] = []
        """Each one's signal, and its rows there."""
        for index, length in enumerate(lengths):
            count = max(1, round(length / piece))
            each = _quick_length(length // count)
            self.pieces += [(index, slice(k * each, (k + 1) * each)) for k in range(count)]
        sizes = np.array([rows.stop - rows.start for _, rows in self.pieces])
        middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
        self.fold_of = np.unique((middles * folds).astype(int), return_inverse=True)[1]
        """For each piece."""
        self.folds = int(self.fold_of[-1]) + 1
        self.stretches = list(zip(self.pieces, self.fold_of, strict=True))
        """The unbroken rows of a signal, with their fold."""
        if self._joined:
            folds_of = np.cumsum(own) * self.folds // (own.sum() + 1)
            self.stretches = [((k, slice(0, own[k])), fold) for k, fold in enumerate(folds_of)]

        omega = np.concatenate([2 * np.pi * fft.rfftfreq(size, period) for size in sizes])
        size, fold = (np.repeat(values, sizes // 2 + 1) for values in (sizes, self.fold_of))
        real = (omega == 0) | (omega * period > np.pi - 1e-9)
        lowest = 0.9 * 2 * np.pi / (sizes.max() * period)
        band = np.floor(np.log(np.maximum(omega / lowest, 0.5)) / np.log(_BAND_EDGE_RATIO))
        self._order = np.lexsort((fold, band))
        band = np.unique(band[self._order], return_inverse=True)[1]
        omega, size, fold = omega[self._order], size[self._order], fold[self._order]
        weight = np.where(real[self._order], 0.5, 1.0)
        self._root_weight = np.sqrt(weight)[:, None]
        cell, cells = band * self.folds + fold, (band[-1] + 1) * self.folds
        self._edges = np.searchsorted(cell, np.arange(cells + 1))
        self.counts: Array = np.bincount(cell, weight, cells).reshape(-1, self.folds).T * 1.0
        """The independent complex coefficients in each fold and band."""
        total = self.counts.sum(axis=0)
        self.omega = np.sqrt(np.bincount(band, weight * omega**2) / total)
        """Each band's frequency, in rad/s."""
        steepness = np.pi**2 / (4 * _TAPER_SHARE * (1 - 1.25 * _TAPER_SHARE)) / (size * period) ** 2
        self.blur = np.bincount(band, weight * steepness) / total
        """What the taper adds to the square of that frequency."""

    def transform(self, signals: Sequence[Array]) -> Complex:
        """Return the coefficients. White noise of intensity W has the mean square W."""
        signals = [np.vstack(signals)] if self._joined else signals
        parts = [
            fft.rfft(signals[index][rows] * _taper(rows.stop - rows.start), axis=0)
            for index, rows in self.pieces
        ]
        return np.concatenate(parts)[self._order] * (self._root_weight * np.sqrt(self.period))

    def products(self, left: Complex, right: Complex) -> Complex:
        """Return each band's sum of left right*, shape (bands, left's signals, right's)."""
        right = right.conj()
        return np.array([left[a:b].T @ right[a:b] for a, b in pairwise(self._edges[:: self.folds])])

    def real_products(self, signals: Complex) -> Array:
        """Return the real part of signals signals*, summed in each band."""
        parts = (signals[a:b] for a, b in pairwise(self._edges[:: self.folds]))
        return np.array([both.T @ both for both in (np.vstack([z.real, z.imag]) for z in parts)])

    def products_by_fold(self, signals: Complex) -> Complex:
        """Return the sums of signals signals*, shape (folds, bands, signals, signals)."""
        right, size = signals.conj(), signals.shape[1]
        sums = np.array([signals[a:b].T @ right[a:b] for a, b in pairwise(self._edges)])
        return sums.reshape(-1, self.folds, size, size).swapaxes(0, 1)


@lru_cache(maxsize=32)
def _taper(size: int) -> Array:
    from_edge = np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size)) / size
    shape = np.sin(np.pi / 2 * np.minimum(from_edge / _TAPER_SHARE, 1)) ** 2
    return (shape / np.linalg.norm(shape))[:, None]


def _quick_length(size: int) -> int:
    while fft.next_fast_len(size) != size:
        size -= 1
    return size
