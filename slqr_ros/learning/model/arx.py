"""The regression model: what comes next, as a linear function of the signals' recent past.

It is an ARX model whose lags are the stages of `core.memory`. They stand in for whatever is not
measured: hidden states, the actuator, slow disturbances and the sensors' noise. With y the states
that inputs move and d the external ones, both less the operating point,

    y(t + 1) = Σₖ Tₖ(s) [y, u, d]ₖ + c(s)

where stage 0 is the signal itself, and s is the schedule.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slqr_ros.core.memory import chain
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model.actuator import decaying_sum
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.machine import Which
from slqr_ros.learning.model.plant import Plant
from slqr_ros.learning.model.schedule import nearness


def memory_poles(window: float, period: float) -> Array:
    """Return those of a memory whose stages are ever slower, from a delay of one period."""
    delays = th.STAGE_RATIO ** np.arange(30)
    longest = th.MEMORY_WINDOWS * window / period
    return 1 - 1 / delays[: np.searchsorted(np.cumsum(delays), longest) + 1]


def remembered(signals: Array, poles: Array) -> Array:
    """Return each row's stages, shape (rows, 1 + poles, signals), as if the first had lasted."""
    stages = [signals - signals[0]]
    for pole in poles:
        pushed = np.zeros(signals.shape)
        pushed[1:] = (1 - pole) * stages[-1][:-1]
        stages.append(decaying_sum(pushed, pole))
    return np.stack(stages, axis=1) + signals[0]


def stage_response(poles: Array, z: Complex) -> Complex:
    """Return each stage's transfer function at the points z, as rows. The first is 1."""
    steps = np.column_stack([np.ones(len(z)), (1 - poles) / (z[:, None] - poles)])
    return np.cumprod(steps, axis=1)


@dataclass(frozen=True, eq=False)
class Arx:
    """That equation in many plausible versions. The first is the estimate."""

    poles: Array
    taps: Array
    """Shape (versions, powers, outputs, 1 + poles, signals)."""
    offset: Array
    """Shape (versions, powers, outputs)."""

    def at(self, basis: Array) -> 'Arx':
        """Return it with values of the schedule in place of the powers, given those there."""
        parts = (np.einsum('kb,vb...->vk...', basis, part) for part in (self.taps, self.offset))
        return Arx(self.poles, *parts)

    def only(self, versions: Which) -> 'Arx':
        """Return some of the versions."""
        return Arx(self.poles, self.taps[versions], self.offset[versions])

    def predict(self, signals: Array, basis: Array) -> Array:
        """Return the estimate's output in each row."""
        terms = np.tensordot(remembered(signals, self.poles), self.taps[0], ([1, 2], [2, 3]))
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


@dataclass(frozen=True, eq=False, kw_only=True)
class ArxModel(Plant):
    """The regression over the range of the schedule."""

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
    """Of the whole drive."""

    @property
    def versions(self) -> int:
        """Their number."""
        return len(self.machine.taps)

    @property
    def outside(self) -> Mask:
        """The external states."""
        return ~np.isin(np.arange(len(self.roles.x_ref)), self.roles.y)

    @cached_property
    def frozen(self) -> Arx:
        """The machine at the knots."""
        return self.machine.at(self.schedule.basis(self.knots))

    def sampled(self, which: Which, values: Array) -> tuple[Array, Array]:
        """Return A and B."""
        frozen = self.machine.only(which).at(self.schedule.basis(values))
        return frozen.state_space(self.roles.parts[1].stop)

    def response(self, which: Which, omega: Array) -> tuple[Complex, Complex]:
        """Return D and G."""
        z, ny = np.exp(1j * omega * self.period), len(self.roles.y)
        T = (stage_response(self.machine.poles, z) @ self.frozen.taps[which]).swapaxes(2, 3)
        return z[:, None, None] * np.eye(ny) - T[..., :ny], T[..., ny:]

    def residual(self, segment: Segment) -> Array:
        """Return it as a step."""
        return self.explain(segment)[0]

    def balance(self) -> tuple[Array, Array, Array]:
        """Return them for a step."""
        (y, u, _), knot = self.roles.parts, len(self.knots) // 2
        lasting = self.frozen.taps[0, knot].sum(axis=1)
        return np.eye(y.stop) - lasting[:, y], lasting[:, u], self.frozen.offset[0, knot]

    def given_B(self, problem: Problem) -> Array:
        """Return the problem's, or else the first answer to each input mid-range."""
        if problem.B is not None:
            return problem.B
        return np.eye(problem.n)[:, self.roles.y] @ self.rates[self.usable][len(self.knots) // 2]

    def lasting(self, size: int) -> Array:
        """Return the state of a loop in which an error in y has filled the memory."""
        (y, u, _), stages = self.roles.parts, len(self.machine.poles)
        found = np.vstack([np.eye(y.stop), np.tile(np.eye(u.stop, y.stop), (stages, 1))])
        return np.eye(size, len(found)) @ found

    @property
    def rates(self) -> Array:
        """For each knot, y and input, the quickest sure mean rate soon after a step: about B."""
        times = self.period * np.arange(1, self.effects.shape[1] + 1)[:, None, None]
        since = np.cumsum(np.logical_or.accumulate(self.effects.any(axis=2, keepdims=True), 1), 1)
        rates = self.effects / times * (since * self.period <= th.HORIZON_WINDOWS * self.window)
        return np.take_along_axis(rates, np.abs(rates).argmax(axis=1)[:, None], 1)[:, 0]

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
