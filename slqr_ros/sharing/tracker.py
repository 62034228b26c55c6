"""Runs a tracking law: its controllers along the schedule, with one memory and one integrator."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from operator import gt, mul, sub

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.sharing.pace import RESTART, Pace
from slqr_ros.sharing.readings import between

_MEANS_S = (2.0, 8.0)
"""The time constants of two running means of [e, u - u0]. They tell what load is being held."""
_WINDUP_S = 0.5
"""Integration against a limit stops once the limit cuts what it would add in this time."""


class Tracker:
    """Call `answer` once a control period, and then `advance` with what acted.

    `advance` prepares the answer at every knot, so `answer` only blends two on plain floats. The
    memory takes the input that acted, and so stays bounded whatever holds the answer back.
    """

    def __init__(self, law: TrackingLaw, period: float, wild: Sequence[float] = ()) -> None:
        """The first sample in a row that moves an answer by more than `wild` is passed over."""
        self._wild, self._leapt = wild, False
        self._law, self._pace = law, Pace(law.period, period)
        (m, n), last = law.D.shape[1:], len(law.values) - 1
        knots = [law.controller(k) for k in (*range(last + 1), last)]  # The last one holds beyond.
        self._schedule, self._values = law.schedule, law.values.tolist()
        self._order = size = len(law.poles) * (n + m)
        self._size = size + len(_MEANS_S) * (n + m)
        self._outputs = np.vstack(
            [np.pad(c.K[:, :size], ((0, 0), (0, 2 * (n + m)))) for c in knots]
        )
        c, own = knots[0], np.exp(-law.period / np.repeat(_MEANS_S, n + m))
        update = np.zeros((self._size, self._size + n + m))
        update[:size, :size], update[size:, size : self._size] = c.A[:size, :size], np.diag(own)
        update[:size, self._size :] = np.hstack([c.L[:size], c.B[:size]])
        update[size:, self._size :] = (1 - own)[:, None] * np.tile(np.eye(n + m), (2, 1))
        self._update = np.vstack([update, self._outputs @ update])
        self._spans = [_Span(law, k, min(k + 1, last)) for k in range(last + 1)]
        self._integrates = bool(law.integral.any())

        self._now = np.zeros(self._size + n + m)
        """The memory and the means, followed by e and u - u0, at the last step."""
        self._next: Array = np.zeros(self._size)
        self._from_memory: list[float] = [0.0] * len(self._outputs)
        self._w = self._w_next = [0.0] * m
        self._k, self._part = 0, 0.0
        """The knot below the last state, and how far that lay towards the next."""
        self._x: Sequence[float] = ()
        self._e: list[float] = []
        self._answer: list[float] = []
        self._sent: Sequence[float] = ()
        self._earlier: list[Sequence[float]] = []
        """What acted in the control periods since the last step, before `_sent`."""
        self._stamp = math.nan
        self.steady = [0.0] * m
        """The part of the last answer that holds the operating point and the external states."""

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a. Between the law's own steps it holds the last."""
        periods = self._pace.periods(t)
        if not periods:
            if t != self._stamp and self._sent:
                self._earlier.append(self._sent)
            self._stamp = t
            return self._answer
        before = self._x
        if periods > 1:
            self._bridge(x, periods)
        self._place(x)
        if periods == RESTART:
            self._restart()
        self._stamp, self._w, self._earlier = t, self._w_next, []
        u = self._evaluate()
        calm = periods == 1 and not self._leapt
        self._leapt = any(map(gt, map(abs, map(sub, u, self._answer)), self._wild))
        if calm and self._leapt:  # The memory would keep a wild value for seconds.
            self._place(before)
            u = self._evaluate()
        self._answer = u
        return u

    def advance(self, sent: Sequence[float], cut: Sequence[float] | None = None) -> None:
        """Take the input that acts, and by how much that exceeds the one asked for.

        With no `cut` it only watches, and does not integrate. A later call for the same answer
        replaces an earlier one.
        """
        span, part, now, size = self._spans[self._k], self._part, self._now, self._size
        if not self._e:
            self._e = self._error()
            now[:size] = self._next
            self.steady = span.steady(self._e, part)
        self._sent = sent
        if self._earlier:
            sent = [sum(u) / len(u) for u in zip(sent, *self._earlier, strict=True)]
        now[size:] = self._e + [u - a - part * b for u, (a, b) in zip(sent, span.u0, strict=True)]
        result = self._update.dot(now)
        self._next, self._from_memory = result[:size], result[size:].tolist()
        if self._integrates and cut and self._tested():
            rows = zip(self._w, span.increment(self._e, part), cut, strict=True)
            back = self._law.period / _WINDUP_S
            self._w_next = [w + between(step + back * by, 0.0, step) for w, step, by in rows]

    def engage(self) -> None:
        """Start the integrator where it holds what has been held both lately and for long.

        That is the smaller of the two means, or zero if their signs differ. So it picks up a side
        load, but hardly a swerve.
        """
        if self._integrates and self._x:
            lately, long = map(self._load, range(len(_MEANS_S)))
            self._set_w(np.array([between(a, 0.0, b) for a, b in zip(lately, long, strict=True)]))

    def resume(self, other: object) -> None:
        """Go on from an earlier tracking law: with its memory, and its integrator's effect."""
        if not (isinstance(other, Tracker) and other._x):
            return
        self._place(other._x)
        self._sent = other._sent
        ours, theirs = self._frozen(), other._frozen()
        shift = np.concatenate([theirs.x0[0] - ours.x0[0], theirs.u0[0] - ours.u0[0]])
        if self._schedule is not None:
            shift[self._schedule] = 0.0
        kept = other._next + np.tile(shift, other._size // len(shift))
        self._next[self._order :] = kept[other._order :]
        if ours.period == theirs.period and np.array_equal(ours.poles, theirs.poles):
            self._set_memory(kept)
            self._pace.time, self._answer = other._pace.time, other._answer
            self._now[: self._size] = other._now[: self._size] + kept - other._next
            self._e, self._earlier = self._error(), list(other._earlier)
            self.steady = other.steady
        if self._integrates:
            self._set_w(other._w_next + self._load(0) - other._load(0), at_once=False)

    def _evaluate(self) -> list[float]:
        span, part, ready, x = self._spans[self._k], self._part, self._from_memory, self._x
        m, u = len(self._w), []
        for i, (gain, slope, offset, rise, bow) in enumerate(span.answers, self._k * m):
            low = sum(map(mul, gain, x), offset + ready[i] + self._w[i % m])
            if part:
                low += part * sum(map(mul, slope, x), rise + bow * part + ready[i + m] - ready[i])
            u.append(low)
        return u

    def _place(self, x: Sequence[float]) -> None:
        self._x, self._e = x, []
        if self._schedule is not None:
            values, value = self._values, x[self._schedule]
            self._k = k = max(bisect_right(values, value) - 1, 0)
            inside = values[0] < value < values[-1]
            self._part = (value - values[k]) / (values[k + 1] - values[k]) if inside else 0.0

    def _tested(self) -> bool:
        """Outside the range the input may have no effect, as at rest, and w would wind up."""
        i = self._schedule
        return i is None or self._values[0] <= self._x[i] <= self._values[-1]

    def _error(self) -> list[float]:
        rows, part = zip(self._x, self._spans[self._k].x0, strict=True), self._part
        e = [x - a - part * b for x, (a, b) in rows]
        if self._schedule is not None:  # Beyond the range too.
            e[self._schedule] = 0.0
        return e

    def _bridge(self, x: Sequence[float], periods: int) -> None:
        """Fill in the states that were missed along a line. The last command held meanwhile."""
        before, self._earlier = self._x, []
        for i in range(1, periods if self._sent else 0):
            self._place([a + (b - a) * i / periods for a, b in zip(before, x, strict=True)])
            self.advance(self._sent)

    def _restart(self) -> None:
        """Fill the memory as if the state and the input had long been as they are."""
        span, part, e = self._spans[self._k], self._part, self._error()
        rows = zip(self._sent or span.steady(e, part), span.u0, strict=True)
        steady = np.tile(e + [u - a - part * b for u, (a, b) in rows], len(self._law.poles))
        self._set_memory(np.concatenate([steady, self._next[self._order :]]))

    def _set_memory(self, z: Array) -> None:
        self._next, self._from_memory = z, (self._outputs @ z).tolist()

    def _frozen(self) -> TrackingLaw:
        return self._law.at(0.0 if self._schedule is None else self._x[self._schedule])

    def _load(self, mean: int) -> Array:
        """Return the w with which the law would hold that mean of the state and the input."""
        law = self._frozen()
        m, n = law.D.shape[1:]
        held = self._next[self._order :].reshape(-1, n + m)[mean]
        return held[n:] - law.D[0] @ held[:n] - law.K[0] @ np.tile(held, len(law.poles))

    def _set_w(self, w: Array, *, at_once: bool = True) -> None:
        """Keep only the part that integration could take away again."""
        integral = self._frozen().integral[0]
        w = integral @ np.linalg.pinv(integral) @ w
        if at_once and self._answer:
            self._answer = (self._answer + w - self._w).tolist()
        self._w = self._w_next = w.tolist()


class _Span:
    """The law from one knot to the next, as lists. Each value comes with its rise over the span."""

    def __init__(self, law: TrackingLaw, k: int, above: int) -> None:
        def pairs(values: Array) -> list:  # type: ignore[type-arg]
            return list(zip(values[k].tolist(), (values[above] - values[k]).tolist(), strict=True))

        self.x0, self.u0 = pairs(law.x0), pairs(law.u0)
        self._integral, self._feedforward = pairs(law.integral), pairs(law.feedforward)
        D, x0, u0 = law.D[k], law.x0[k], law.u0[k]
        dD, dx0, du0 = law.D[above] - D, law.x0[above] - x0, law.u0[above] - u0
        parts = (D, dD, u0 - D @ x0, du0 - D @ dx0 - dD @ x0, -dD @ dx0)
        self.answers = list(zip(*(part.tolist() for part in parts), strict=True))
        """For each input, u0 + D(x - x0) by its powers of x and of the part of the span."""

    def increment(self, e: Sequence[float], part: float) -> list[float]:
        return [sum(map(mul, a, e)) + part * sum(map(mul, b, e)) for a, b in self._integral]

    def steady(self, e: Sequence[float], part: float) -> list[float]:
        rows = zip(self._feedforward, self.u0, strict=True)
        return [sum(map(mul, a, e), u) + part * sum(map(mul, b, e), du) for (a, b), (u, du) in rows]
