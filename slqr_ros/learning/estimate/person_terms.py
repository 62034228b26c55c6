"""What the person's law is fitted on: the terms of each state, and where they were assisted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment, roughness
from slqr_ros.learning.data.spectra import Bands
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.arx import ArxModel, remembered
from slqr_ros.learning.model.person import AHEAD, INTEGRAL, NOW, RATE, SLOW_RATE, TERMS
from slqr_ros.learning.model.plant import Plant

CONSTANT, ASSISTED = TERMS, TERMS + 1
"""Two more kinds of regressor. The second is how their feedforward differs under an assist."""


@dataclass(frozen=True, eq=False)
class Terms:
    """Each array has all the rows of the drive."""

    segments: Sequence[Segment]
    window: float
    reach: int
    """The rows either way over which the states are smoothed."""
    used: Mask
    """Shape (terms, states)."""
    values: Array
    """Those that are used, about their mean and over their `size`, and then a constant."""
    size: Array
    fed: Mask
    """Which of those are the constant, or of an external state."""
    basis: Array
    assisted: Array
    """One column. It goes from 0 to 1 as quickly as a person relaxes."""

    @classmethod
    def of(
        cls, segments: Sequence[Segment], plant: Plant, window: float, reach: int = 0
    ) -> 'Terms':
        """They may trim a state that can rest anywhere, and see one from outside coming.

        Where some states may not be measured, they may also see the rates of those that are.
        """
        seen = _without_noise(segments, reach) if reach else [s.x for s in segments]
        x, period = np.vstack(seen), segments[0].period
        used = np.zeros((TERMS, x.shape[1]), bool)
        used[NOW, [*plant.roles.y, *plant.roles.d]] = True
        used[[RATE, SLOW_RATE]] = isinstance(plant, ArxModel) & ~plant.outside
        used[AHEAD:] = plant.outside & used[NOW]
        used[INTEGRAL, plant.roles.y] = (plant.free | plant.outside)[plant.roles.y]

        rates, ahead = (
            np.exp(-period / window / np.array(it)) for it in (th.RATE_WINDOWS, th.PREVIEW_WINDOWS)
        )
        errors = x - x.mean(axis=0)
        own = [x, (np.cumsum(errors, axis=0) - errors) * period]
        for pole in rates[:, None]:
            past = np.vstack([remembered(it, pole)[:, 1] for it in seen])
            own.append((x - past) * (1 - pole) / period)
        coming = np.diff(np.concatenate([remembered(it[::-1], ahead)[::-1] for it in seen]), axis=1)
        values = np.concatenate([np.stack(own, axis=1), coming], axis=1)[:, used]
        size = values.std(axis=0) + 1e-100
        values = np.column_stack([(values - values.mean(axis=0)) / size, np.ones(len(x))])

        assisted = np.concatenate([is_assisted(segment, window) for segment in segments]) * 1.0
        assisted = actuator.respond(assisted, th.RELAXING_WINDOWS * window, 0.0, period)
        fed = np.append(np.isin(np.nonzero(used)[1], plant.roles.d), True)
        basis = plant.schedule.basis(plant.schedule.of(x))
        return cls(segments, window, reach, used, values, size, fed, basis, assisted[:, None])

    @property
    def period(self) -> float:
        """That of the rows."""
        return self.segments[0].period

    @property
    def fed_otherwise(self) -> Mask:
        """The values that get gains of their own under an assist."""
        return np.append(self.fed[:-1] & self.assisted.any(), False)

    @property
    def columns(self) -> tuple[Array, Array, Mask]:
        """Each regressor's kind and state, and whether it is feedback, which effort scales."""
        kinds, states = np.nonzero(self.used)
        own = np.array([np.append(kinds, CONSTANT), np.append(states, 0), ~self.fed])
        otherwise = own[:, self.fed_otherwise] * [[0], [1], [0]] + [[ASSISTED], [0], [0]]
        powers = self.basis.shape[1]
        kinds, states, feedback = np.hstack([np.tile(own, powers), np.tile(otherwise, powers)])
        return kinds, states, feedback > 0

    def split(self, rows: Array) -> list[Array]:
        """Return them for each segment."""
        return np.split(rows, np.cumsum([*map(len, self.segments)])[:-1])

    def late(self, rows: Array, lag: float, delay: float) -> Array:
        """Return them after a lag and a delay."""
        parts = (
            [actuator.respond(column, lag, delay, self.period) for column in part.T]
            for part in self.split(rows)
        )
        return np.vstack([np.column_stack(part) for part in parts])

    def varied(self, columns: Array) -> Array:
        """Return each times each power of the schedule."""
        return (self.basis[..., None] * columns[:, None]).reshape(
            len(columns), self.basis.shape[1] * columns.shape[1]
        )

    def unseen_noise(self, u_h: Array) -> Array:
        """Return, for each row, the noise that the sensors would bring to an input that has none.

        With that added, the fit gains nothing from a false lag that would only smooth the sensors.
        """
        now = self.values[:, : self.used[NOW].sum()]
        columns = self.varied(np.column_stack([now, self.values[:, -1]]))
        fit = np.linalg.lstsq(columns, u_h, rcond=None)[0]
        gains = self.basis @ fit.reshape(self.basis.shape[1], -1)[:, :-1]
        bends = np.vstack([np.diff(it, 2, axis=0) for it in self.split(np.hstack([now, u_h]))])
        noise = (1.48 * np.median(np.abs(bends), axis=0)) ** 2 / 6
        passed = gains**2 @ noise[:-1, None]
        lacking = 1 - th.SMOOTH_HAND_RATIO * noise[-1] / (np.median(passed) + 1e-300)
        return np.asarray(np.sqrt(passed * max(lacking, 0)))


def is_assisted(segment: Segment, window: float) -> Mask:
    """Return where u_a keeps changing, as feedback does. A nudge holds still."""
    changes = np.diff(segment.u_a, axis=0, prepend=segment.u_a[:1]).any(axis=1)
    rows = max(round(th.MEMORY_WINDOWS * window / segment.period), th.MIN_SEGMENT_ROWS)
    return np.asarray(uniform_filter1d(changes * 1.0, rows) > 0.7)


def whole_bands(segments: Sequence[Segment], short: float = 0) -> Bands:
    """Return bands for the segments uncut. In pieces, a drifting aim passes for a weaker gain."""
    lengths = [*map(len, segments)]
    return Bands(lengths, segments[0].period, max(lengths), 1, short)


def _without_noise(segments: Sequence[Segment], reach: int) -> list[Array]:
    """Return the states as one sees them who looks at the world, and not at the sensors.

    This is Wiener's filter, cut to so many rows either way.
    """
    period, bands = segments[0].period, whole_bands(segments)
    z = bands.transform([s.x - s.x.mean(axis=0) for s in segments])
    power = np.einsum('bii->ib', bands.real_products(z)) / bands.counts[0] / period + 1e-300
    noise = np.minimum(roughness(segments), power[:, -3:].mean(axis=1))
    kept = np.maximum.accumulate(np.maximum(1 - noise[:, None] / power, 1e-3)[:, ::-1], axis=1)
    rows = np.arange(-reach, reach + 1)
    kernels = kept[:, ::-1] * bands.counts[0] @ np.cos(np.outer(bands.omega * period, rows))
    kernels = np.maximum(kernels, 0) * np.cos(np.pi / 2 * rows / (reach + 1))
    kernels /= kernels.sum(axis=1, keepdims=True)
    parts = (zip(s.x.T, kernels, strict=True) for s in segments)
    return [np.column_stack([convolve1d(*pair, mode='nearest') for pair in it]) for it in parts]
