"""Runs a controller by the stamps of the states."""

from collections.abc import Sequence
from operator import le, mul

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.sharing.pace import RESTART, Pace


class Stepper:
    """Steps at the controller's own period. If it is called sooner, it holds its answer.

    Each call into NumPy would delay the answer. So `advance` does all that it can beforehand, and
    leaves `answer` with u = bias + Dx on plain floats.
    """

    def __init__(self, controller: Controller, period: float) -> None:
        """Start at the first state. `answer` is called once a `period`."""
        c = self._controller = controller
        self._rows: list[list[float]] = c.D.tolist()
        self._pace, self._period = Pace(c.period, period), c.period
        output = c.K - c.D @ c.C
        self._prepare = np.vstack([output, c.C, c.C])
        self._prepared = np.concatenate([c.offset, c.x0 - c.gate, c.x0 + c.gate])
        self._update = np.hstack([c.A - c.L @ c.C, c.L, c.B])
        self._drift = -c.L @ c.x0 - c.B @ c.u0
        self._restart = np.linalg.pinv(c.C) if c.order else c.C.T
        self._answer, self._sent = c.u0.tolist(), c.u0.tolist()
        self._state: list[float] | None = None
        """The one behind the last answer, until z has taken it in."""
        self._z: np.ndarray
        self._bias: list[float]
        self._low: list[float]
        self._high: list[float]
        """The states between these two are within the gate."""
        self._set(np.zeros(c.order))

    def resume(self, other: object) -> None:
        """Go on from where an earlier controller was, if it is built alike."""
        if not isinstance(other, Stepper):
            return
        ours, theirs = self._controller, other._controller
        if np.array_equal(ours.C, theirs.C) and np.array_equal(ours.x0, theirs.x0):
            self._pace.time = other._pace.time
            self._answer, self._sent = other._answer, other._sent
            self._set(other._z)

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a. Follow it with `advance`."""
        if self._period:
            periods = self._pace.periods(t)
            if not periods:
                return self._answer
            if periods != RESTART:
                if periods > 1:
                    self._predict(periods - 1)
                if not (all(map(le, self._low, x)) and all(map(le, x, self._high))):
                    self._jump_to(x)
            else:
                self._z = 0 * self._z
                self._jump_to(x)
            self._state = list(x)
        self._answer = [sum(map(mul, row, x), b) for row, b in zip(self._rows, self._bias)]  # noqa: B905
        return self._answer

    def advance(self, sent: Sequence[float]) -> None:
        """Take what became of the answer, as far as the controller can know."""
        if self._state is not None:
            self._sent = list(sent)
            self._set(self._update.dot(self._z.tolist() + self._state + self._sent) + self._drift)
            self._state = None

    def _predict(self, periods: int) -> None:
        """Nothing was measured in these periods, and the last command held."""
        c, z = self._controller, self._z
        for _ in range(periods):
            z = c.A @ z + c.B @ (self._sent - c.u0)
        self._set(z)

    def _jump_to(self, x: Sequence[float]) -> None:
        c = self._controller
        self._set(self._z + self._restart @ (np.array(x) - c.x0 - c.C @ self._z))

    def _set(self, z: np.ndarray) -> None:
        m, n = self._controller.D.shape
        ready: list[float] = (self._prepare.dot(z) + self._prepared).tolist()
        self._z, self._bias, self._low, self._high = z, ready[:m], ready[m:-n], ready[-n:]
