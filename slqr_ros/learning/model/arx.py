"""The regression model: what comes next, as a linear function of the signals' recent past.

It is an ARX model whose lags are the stages of `core.memory`. They stand in for whatever is not
measured: hidden states, the actuator, slow disturbances and the sensors' noise. With y the states
that inputs move and d the external ones, both less the operating point,

    machine:  y(t + 1) = Σₖ Tₖ(s) [y, u, d]ₖ + c(s)
    person:   u_h(t)   = Σₖ Hₖ(s) [y, d]ₖ + f(s)

where stage 0 is the signal itself, and s is the schedule. The person also has one very slow stage,
with which they may trim, and stages of the d that is still to come.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from slqr_ros.core.memory import chain
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.findings import Grounds
from slqr_ros.learning.model.schedule import Schedule, nearness


@dataclass(frozen=True, eq=False)
class Roles:
    """Which states are y and which are d, by their numbers. An external schedule is neither."""

    y: Array
    d: Array
    m: int
    x_ref: Array

    @classmethod
    def of(cls, problem: Problem) -> 'Roles':
        """Return them as the problem names them."""
        external = problem.among(problem.external)
        fed = external & ~problem.among([problem.schedule])
        return cls(np.flatnonzero(~external), np.flatnonzero(fed), problem.m, problem.x_ref)

    @property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where y, the inputs and d stand among a model's signals."""
        ny = len(self.y)
        return slice(ny), slice(ny, ny + self.m), slice(ny + self.m, ny + self.m + len(self.d))

    def signals(self, x: Array, u: Array) -> Array:
        """Return the rows of [y, u, d]."""
        errors = x - self.x_ref
        return np.hstack([errors[:, self.y], u, errors[:, self.d]])


def remembered(signals: Array, poles: Array) -> Array:
    """Return each row's stages, shape (rows, 1 + poles, signals), as if the first had lasted."""
    from scipy.signal import lfilter  # It takes most of a second to import.

    stages = [signals - signals[0]]
    for pole in poles:
        stages.append(lfilter([0, 1 - pole], [1, -pole], stages[-1], axis=0))
    return np.stack(stages, axis=1) + signals[0]


def stage_response(poles: Array, z: Complex) -> Complex:
    """Return each stage's transfer function at the points z, as rows. The first is 1."""
    steps = np.column_stack([np.ones(len(z)), (1 - poles) / (z[:, None] - poles)])
    return np.cumprod(steps, axis=1)


@dataclass(frozen=True, eq=False)
class Arx:
    """One of the two equations, in many plausible versions. The first is the estimate."""

    poles: Array
    taps: Array
    """Shape (versions, powers, outputs, 1 + poles, signals)."""
    offset: Array
    """Shape (versions, powers, outputs)."""
    ahead: Array
    """As `taps`, on the stages of the signals with time reversed. Only a person has any."""

    def at(self, basis: Array) -> 'Arx':
        """Return it with values of the schedule in place of the powers, given those there."""
        parts = (self.taps, self.offset, self.ahead)
        return Arx(self.poles, *(np.einsum('kb,vb...->vk...', basis, part) for part in parts))

    def only(self, versions: slice | Mask, knots: slice = slice(None)) -> 'Arx':
        """Return some of it."""
        parts = (self.taps, self.offset, np.broadcast_to(self.ahead, self.taps.shape))
        return Arx(self.poles, *(part[versions][:, knots] for part in parts))

    def widened(self, factor: float) -> 'Arx':
        """Return it with every version so many times as far from the estimate."""
        parts = (self.taps, self.offset, self.ahead)
        return Arx(self.poles, *(part[:1] + factor * (part - part[:1]) for part in parts))

    def response(self, z: Complex) -> Complex:
        """Return the sum over the stages, shape (versions, knots, points, outputs, signals)."""
        stages = stage_response(self.poles, z)
        summed = stages @ self.taps + (stages.conj() @ self.ahead if self.ahead.any() else 0)
        return summed.swapaxes(2, 3)

    def predict(self, signals: Array, basis: Array) -> Array:
        """Return the estimate's output in each row."""
        past = remembered(signals, self.poles)
        coming = remembered(signals[::-1], self.poles)[::-1]
        terms = sum(
            np.tensordot(stages, taps[0], ([1, 2], [2, 3]))
            for stages, taps in ((past, self.taps), (coming, self.ahead))
        )
        return np.einsum('tb,tbo->to', basis, terms + self.offset[0])

    def state_space(self, signals: int) -> tuple[Array, Array]:
        """Return a machine's A and B. Its state is y, then the memory of the first `signals`.

        Its inputs are those of them that follow y.
        """
        taps, (inner, into) = self.taps[..., :signals], chain(self.poles, signals)
        lead, ny = taps.shape[:2], taps.shape[2]
        rows = taps.reshape(*lead, ny, -1)
        whole = np.concatenate([rows, np.tile(np.hstack([into, inner]), (*lead, 1, 1))], axis=2)
        return np.delete(whole, slice(ny, signals), axis=3), whole[..., ny:signals]

    def steps(self, m: int, count: int) -> Array:
        """Return a machine's y after a step of each input: (versions, knots, count, y, inputs)."""
        ny = self.taps.shape[2]
        (A, B), found = self.state_space(ny + m), []
        state = 0 * B
        for _ in range(count):
            state = A @ state + B
            found.append(state[:, :, :ny])
        return np.stack(found, axis=2)


def noise_parts(shape: Array, pace: Array) -> Array:
    """Return the spectra of a person's remnant, drift and floor, at these radians a window.

    `shape` holds the logs of the remnant's two lags in windows, and of the others' sizes.
    """
    first, second, drift, floor = np.exp(shape)
    remnant = 1 / (1 + (pace * first) ** 2) / (1 + (pace * second) ** 2)
    return np.array([remnant, drift / (1 + (pace * th.AIM_DRIFT_WINDOWS) ** 2), floor + 0 * pace])


@dataclass(frozen=True, eq=False)
class ArxPerson:
    """The person's equation, and for each input the shape of what it leaves unexplained."""

    equation: Arx
    shapes: Array

    def drift_share(self, pace: Array) -> Array:
        """Return the part of that which may be a drift of their aim, at these radians a window.

        A drift can pass for a weaker gain, so whatever is slow counts. Holding what a person means
        to move does more harm than the reverse.
        """
        parts = np.array([noise_parts(shape, pace) for shape in self.shapes])
        slow = 1 / (1 + (pace * th.AIM_WINDOWS) ** 2)
        return np.asarray(np.maximum((parts[:, 1] / parts.sum(axis=1)).max(axis=0), slow))


@dataclass(frozen=True, eq=False)
class ArxModel:
    """The machine and the person over the range of the schedule."""

    roles: Roles
    schedule: Schedule
    period: float
    window: float
    machine: Arx
    noise: Array
    """The covariance of the machine's residual."""
    effects: Array
    """The estimate's `steps` at each knot, with 0 wherever they are not sure."""
    reactive: Mask
    """The inputs that moved too little apart from the state for any effect to be sure."""
    hidden: int
    """How many unmeasured states the response to the inputs surely shows."""
    spectra: Spectra
    """Of the whole drive. Its bands run through the frequencies, for one knot after another."""
    path: Array
    """The schedule's value in each row of the drive."""
    person: ArxPerson | Grounds
    driven: Spectra
    """The same as `spectra`, while the person drove."""
    person_seconds: float
    fixed_aim: bool
    acting: Mask | bool = True
    """The inputs that have a sure effect on the cost. The others get no gain."""
    usable: slice = field(default_factory=lambda: slice(None))
    """The knots at which they all have."""

    @cached_property
    def knots(self) -> Array:
        """The values of the schedule."""
        return self.schedule.knots[self.usable]

    @cached_property
    def time(self) -> Array:
        """The share of the drive that was spent near each knot."""
        return nearness(self.path, self.knots).mean(axis=0)

    @cached_property
    def frozen(self) -> Arx:
        """The machine at the knots."""
        return self.machine.at(self.schedule.basis(self.knots))

    def at_knots(self, spectra: Spectra) -> Spectra:
        """Return the bands of the usable knots."""
        bands = np.arange(len(spectra.omega)).reshape(len(self.schedule.knots), -1)
        kept = bands[self.usable].ravel()
        return replace(spectra, sums=spectra.sums[:, kept], omega=spectra.omega[kept])

    @property
    def rates(self) -> Array:
        """For each knot, y and input, the quickest sure mean rate soon after a step: about B."""
        times = self.period * np.arange(1, self.effects.shape[1] + 1)[:, None, None]
        since = np.cumsum(np.logical_or.accumulate(self.effects.any(axis=2, keepdims=True), 1), 1)
        rates = self.effects / times * (since * self.period <= th.HORIZON_WINDOWS * self.window)
        return np.take_along_axis(rates, np.abs(rates).argmax(axis=1)[:, None], 1)[:, 0]

    def longest_run(self, passed: Mask) -> slice | None:
        """Return the neighbouring knots that passed and hold most of the drive, if any do."""
        edges = np.flatnonzero(np.diff(passed, prepend=False, append=False)).reshape(-1, 2)
        if passed.all():
            return slice(0, len(passed))
        for start, stop in edges:
            within = (self.path >= self.knots[start]) & (self.path <= self.knots[stop - 1])
            if stop - start > 1 and within.mean() > th.MIN_RANGE_SHARE:
                return slice(int(start), int(stop))
        return None

    def explain(self, segment: Segment) -> tuple[Array, Array, Array]:
        """Return each row's residual, its predicted change of y, and the inputs' part in that."""
        signals, (y, u, _) = (
            self.roles.signals(segment.x, segment.u_h + segment.u_a),
            self.roles.parts,
        )
        basis, idle = self.schedule.basis(self.schedule.of(segment.x)), signals.copy()
        idle[:, u] = 0
        predicted, unmoved = (self.machine.predict(it, basis)[:-1] for it in (signals, idle))
        return signals[1:, y] - predicted, predicted - signals[:-1, y], predicted - unmoved

    def knows(self, x: Array) -> Mask:
        """Return which rows of states lie where the drive stayed long enough to judge others by."""
        knots = self.schedule.knots
        seconds = nearness(self.path, knots).sum(axis=0) * self.period
        nearest = nearness(self.schedule.of(x), knots).argmax(axis=1)
        return self.schedule.covers(x) & (seconds[nearest] > th.RECENT_WINDOWS[0] * self.window)
