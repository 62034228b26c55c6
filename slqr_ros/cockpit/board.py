"""What the page shows. The node writes it, the server reads it, and it never grows."""

import math
import threading
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import islice, takewhile
from typing import Any

import numpy as np

from slqr_ros.cockpit import costs, words
from slqr_ros.cockpit.news import DECISION, ROAD_POINTS, ROAD_SPACING, TRIAL, Findings, TaskNews
from slqr_ros.cockpit.scenes import labels, scene_of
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
_LAG = 5.0
"""Seconds by which the learner may be behind the drive."""
_HOLDS = {'distance': DISTANCE, 'speed': TOP_SPEED, 'yielding': GIVES_WAY, 'returning': COMES_BACK}
"""What may hold the autonomy back, and its words in the mode's reason."""
_HIDDEN = 'hidden'
"""The mode, as the page is told it during a blind trial."""
_COST_PAUSE = 1.0
"""Seconds between two figures for the cost."""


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
    """The recent signals, the gains so far, and how the task stands.

    During a blind trial, nothing that tells whether the assist is on leaves it.
    """

    def __init__(
        self,
        problem: Problem,
        settings: CockpitSettings,
        *,
        envelope: bool = False,
        brakes: bool = False,
        takeover: bool = False,
        travel: tuple[list[float], list[float]] | None = None,
    ) -> None:
        """Start with nothing received. `brakes` says that a negative first input does.

        `takeover` says that it is allowed, and `travel` is `Limits.full_travel`.
        """
        self._problem, self._settings = problem, settings
        self._given = {
            'envelope': envelope,
            'brakes': brakes,
            'takeover': takeover,
            'travel': travel or ([1.0] * problem.m,) * 2,
        }
        self.scene = scene_of(problem, settings)
        self.task: TaskNews | None = None
        """None unless the plant is simulated."""
        self.findings, self.simulated_driver = Findings(), False
        self.has_guide = False
        """Whether the services of a guided run can be called."""
        self.state: tuple[float, Sequence[float]] = (math.nan, ())
        """The newest stamp and x."""
        self._road: list[float | None] = []
        self.mode, self.learner, self.alert = ModeNews(), LearnerNews(), ''
        self._gains, self._aim = Gains(problem.states, problem.inputs), ''
        self._estimates: dict[str, list[float | None]] = {name: [] for name in POLICIES}
        self._lock = threading.Lock()
        self._rows, self._solves = _Recent(ROWS), _Recent(SOLVES)
        self._stamp = self._plotted = math.nan
        self._cost: tuple[float, list[float]] = (math.nan, [])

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
        name, self._stamp = mode.value, t
        if self.blind:
            name, u_a = _HIDDEN, [math.nan] * len(u_a)
        if not self._settings.drive:
            self.state = t, x
        if not 0 <= t - self._plotted < SPACING:
            self._plotted = t
            with self._lock:
                self._rows.append((t, name, (*x, *u_h, *u_a)))
        if not 0 <= t - self._cost[0] < _COST_PAUSE:
            self._cost = t, self._recent_cost(t)

    @property
    def blind(self) -> bool:
        """Whether a guided run is at its trial, or just before: a mode may overtake that news."""
        return bool(self.task and self.task.stage.name in (DECISION, TRIAL))

    @property
    def shown_mode(self) -> ModeNews:
        """The mode, unless it is to be kept from the person."""
        return ModeNews(_HIDDEN, '') if self.blind else self.mode

    def set_road(self, bends: Sequence[float]) -> None:
        """Take the curvature of the road ahead."""
        self._road = _plain(bends[:ROAD_POINTS])

    def _recent_cost(self, t: float) -> list[float]:
        """It is of the latest stretch in one mode with a person driving, and needs their aim."""
        with self._lock:
            recent = list(
                takewhile(lambda row: 0 <= t - row[0] < costs.SPAN, reversed(self._rows.rows))
            )
        mode, assist = recent[0][1] if recent else '', self._gains.assist
        rows = np.array([row[2] for row in takewhile(lambda row: row[1] == mode, recent)])
        if not assist or mode not in (Mode.MANUAL, Mode.EXPLORE, Mode.ASSIST):
            return []
        rows = rows[(np.abs(rows) < WILD).all(axis=1)]
        return costs.cost_parts(rows, self._problem, assist) if len(rows) else []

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
        problem, settings = self._problem, self._settings
        return self._given | {
            'title': settings.title,
            'states': labels(problem, self.scene),
            'inputs': problem.inputs,
            'drive': settings.drive,
            'units': [settings.units.get(name, '') for name in (*problem.states, *problem.inputs)],
            'scene': asdict(self.scene) if self.scene else None,
            'spacing': ROAD_SPACING,
            'schedule': problem.states.index(problem.schedule) if problem.schedule else None,
            'guide': {key: it for key, it in vars(settings.guide).items() if key != 'folder'},
            'kept': {'rows': ROWS, 'solves': SOLVES},
        }

    def frame(self, cursor: Cursor) -> dict[str, Any]:
        """Return what is new since `cursor`, as JSON values, and move `cursor` past it."""
        with self._lock:
            rows, solves = self._rows.since(cursor.rows), self._solves.since(cursor.solves)
            cursor.rows, cursor.solves = self._rows.count, self._solves.count
        (t, x), task, findings, mode = self.state, self.task, self.findings, self.shown_mode
        whole, answered = len(x) == self._problem.n, task and task.stage.turn == findings.turn
        return {
            'rows': [{'t': t, 'mode': mode, 'values': _plain(row)} for t, mode, row in rows],
            'solves': [{'t': t, **gains} for t, gains in solves],
            'now': {'t': t, 'x': _plain(x)} if whole else None,
            'road': self._road,
            'mishap': self.scene.mishap(x, stopping=True) if self.scene and whole else '',
            'cost': _plain(self._cost[1]) if not self.blind else [],
            'mode': vars(mode),
            'alert': self.alert,
            'learner': vars(self.learner)
            | {'seconds_used': _plain([self.learner.seconds_used])[0]},
            'holds': [name for name, text in _HOLDS.items() if text in mode.reason],
            'assist': self._assist(),
            'task': asdict(task) if task else None,
            'findings': asdict(findings) if answered else None,
            'has_guide': self.has_guide,
            'simulated_driver': self.simulated_driver,
        }

    def _assist(self) -> dict[str, Any] | None:
        if not (assist := self._gains.assist):
            return None
        whose = 'your' if self._settings.drive else "the driver's"
        return {
            'aim': self._aim,
            'x0': _plain(assist.x0),
            'range': _plain(assist.range or ()),
            'prediction': words.prediction(assist.evidence),
            'reliance': words.reliance(assist.evidence, whose),
        }


def _shown(policy: Policy) -> Array:
    """Of a tracking law, the gain on the newest state in the middle of its range."""
    return policy.controller.D if policy.tracking else policy.K


def _plain(values: Iterable[float]) -> list[float | None]:
    """JSON has no NaN."""
    return [float(value) if abs(value) < WILD else None for value in values]
