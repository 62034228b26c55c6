"""What the page shows. The node writes it, the server reads it, and it never grows."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

import numpy as np

from slqr_ros.cockpit.costs import MEMORY, Costs
from slqr_ros.cockpit.road import road_of
from slqr_ros.core.policy import POLICIES, Gains, Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.settings.cockpit import CockpitSettings
from slqr_ros.sharing.envelope import DISTANCE, TOP_SPEED
from slqr_ros.sharing.giving_way import COMES_BACK, GIVES_WAY
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.readings import WILD

SPACING = 0.039
"""Seconds between plotted rows, at least. Just under two periods at 50 Hz."""
ROWS, SOLVES = 800, 300
_LONGEST_STEP = 1.0
"""Seconds. A longer step between rows is a gap, and adds nothing to the cost."""
_LAG = 5.0
"""Seconds by which the learner may be behind the drive."""
_HOLDS = {'distance': DISTANCE, 'speed': TOP_SPEED, 'yielding': GIVES_WAY, 'returning': COMES_BACK}
"""What may hold the autonomy back, and its words in the mode's reason."""


@dataclass(frozen=True)
class ModeNews:
    """The last message on `mode`."""

    mode: str = ''
    reason: str = 'waiting for the plant or vehicle'
    shadow: bool = False


@dataclass(frozen=True)
class LearnerNews:
    """The words and figures of the last message on `learner_status`."""

    estimator: str = ''
    waiting_for: str = 'the learner to start'
    warnings: tuple[str, ...] = ()
    seconds_used: float = 0.0
    benefit: float = math.nan


@dataclass
class Cursor:
    """How much one page has been sent."""

    rows: int = 0
    solves: int = 0


class _Recent:
    """The last rows of a series, and the count of all that it has had."""

    def __init__(self, size: int) -> None:
        self.rows: deque[tuple[Any, ...]] = deque(maxlen=size)
        self.count = 0

    def append(self, row: tuple[Any, ...]) -> None:
        self.rows.append(row)
        self.count += 1

    def since(self, count: int) -> list[tuple[Any, ...]]:
        return list(islice(reversed(self.rows), self.count - count))[::-1]


class Board:
    """The recent signals, the gains so far, and the cost measured in each mode."""

    def __init__(
        self,
        problem: Problem,
        settings: CockpitSettings,
        *,
        envelope: bool = False,
        brakes: bool = False,
    ) -> None:
        """Start with nothing received. `brakes` says that a negative first input does."""
        self._brakes = brakes
        self._problem, self._settings, self._envelope = problem, settings, envelope
        self.road = road_of(problem, settings)
        self.mode, self.learner, self.alert = ModeNews(), LearnerNews(), ''
        self._gains, self._aim = Gains(problem.states, problem.inputs), ''
        self._estimates: dict[str, list[float | None]] = {name: [] for name in POLICIES}
        self._lock = threading.Lock()
        self._rows, self._solves = _Recent(ROWS), _Recent(SOLVES)
        self._stamp = self._plotted = math.nan
        self._costs = Costs()
        n, m = problem.n, problem.m
        self._weights = np.zeros((n + 2 * m, n + 2 * m))
        for start, block in ((0, problem.Q), (n, problem.M), (n + m, problem.R)):
            self._weights[start : start + len(block), start : start + len(block)] = block
        self._origin = np.append(problem.x_ref, np.zeros(2 * m))

    def add_applied(
        self,
        t: float,
        x: Sequence[float],
        u_h: Sequence[float],
        u_a: Sequence[float],
        *,
        driving: bool,
        engaged: bool,
    ) -> None:
        """Take in what acted at `t`. A row of the wrong shape is ignored."""
        if (len(x), len(u_h), len(u_a)) != (self._problem.n, self._problem.m, self._problem.m):
            return
        if engaged:
            mode = Mode.ASSIST if driving else Mode.TAKEOVER
        elif driving:
            mode = Mode.EXPLORE if self.mode.mode == Mode.EXPLORE else Mode.MANUAL
        else:
            mode = Mode.STOP
        row = (*x, *u_h, *u_a)
        step, self._stamp = t - self._stamp, t
        measured = mode is not Mode.STOP and 0 < step <= _LONGEST_STEP and not self.mode.shadow
        with self._lock:
            if measured and all(abs(value) < WILD for value in row):
                z = np.array(row) - self._origin
                if self.road and self.road.mishap(x):
                    self._costs.void()
                self._costs.add(mode.value, float(z @ self._weights @ z), step)
            if not 0 <= t - self._plotted < SPACING:
                self._plotted = t
                self._rows.append((t, mode.value, row))

    def add_solve(self, t: float, assist_k: Sequence[float], takeover_k: Sequence[float]) -> None:
        """Take in the latest estimates, by rows. Each is empty if there is none."""
        size = self._problem.n * self._problem.m
        for name, k in zip(POLICIES, (assist_k, takeover_k), strict=True):
            self._estimates[name] = _plain(k) if len(k) == size else []
        self._note_gains(t)

    def set_gains(self, gains: Gains, aim: str) -> None:
        """Take the gains in force, and what their assist acts about, in words."""
        self._gains, self._aim = gains, aim
        self._note_gains(0.0 if math.isnan(self._stamp) else self._stamp)

    def clear_costs(self) -> None:
        """Start measuring afresh."""
        with self._lock:
            self._costs = Costs()

    def _note_gains(self, t: float) -> None:
        policies = {name: getattr(self._gains, name) for name in POLICIES}
        now = {
            name: {
                'estimate': self._estimates[name],
                'force': _plain(_shown(p).ravel()) if p else [],
            }
            for name, p in policies.items()
        }
        with self._lock:
            last, before = self._solves.rows[-1] if self._solves.rows else (t, None)
            if now != before and (before or any(any(own.values()) for own in now.values())):
                # Its two sources lag differently, which must not look like a clock going back.
                self._solves.append((last if 0 < last - t < _LAG else t, now))

    def latest(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        """Return the last plotted x, u_h and u_a, which are empty before the first."""
        n, m = self._problem.n, self._problem.m
        with self._lock:
            row = self._rows.rows[-1][2] if self._rows.rows else ()
        return row[:n], row[n : n + m], row[n + m :]

    def layout(self) -> dict[str, Any]:
        """Return what a page needs once, as JSON values."""
        names = (*self._problem.states, *self._problem.inputs)
        return {
            'states': self._problem.states,
            'inputs': self._problem.inputs,
            'drive': self._settings.drive,
            'units': [self._settings.units.get(name, '') for name in names],
            'envelope': self._envelope,
            'brakes': self._brakes,
            'road': asdict(self.road) if self.road else None,
            'kept': {'rows': ROWS, 'solves': SOLVES, 'costs': MEMORY},
        }

    def frame(self, cursor: Cursor) -> dict[str, Any]:
        """Return what is new since `cursor`, as JSON values, and move `cursor` past it."""
        with self._lock:
            rows, solves = self._rows.since(cursor.rows), self._solves.since(cursor.solves)
            cursor.rows, cursor.solves = self._rows.count, self._solves.count
            costs = self._costs.by_mode()
        learner, assist = self.learner, self._gains.assist
        used, benefit = _plain((learner.seconds_used, learner.benefit))
        return {
            'rows': [{'t': t, 'mode': mode, 'values': _plain(row)} for t, mode, row in rows],
            'solves': [{'t': t, **gains} for t, gains in solves],
            'costs': costs,
            'mode': vars(self.mode),
            'alert': self.alert,
            'learner': vars(learner) | {'seconds_used': used, 'benefit': benefit},
            'holds': [name for name, words in _HOLDS.items() if words in self.mode.reason],
            'aim': {'words': self._aim, 'x0': _plain(assist.x0)} if assist else None,
        }


def _shown(policy: Policy) -> Array:
    """Of a tracking law, the gain on the newest state in the middle of its range."""
    return policy.controller.D if policy.tracking else policy.K


def _plain(values: Iterable[float]) -> list[float | None]:
    """JSON has no NaN."""
    return [float(value) if abs(value) < WILD else None for value in values]
