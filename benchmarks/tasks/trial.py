"""One simulated person in one task: learn live, then drive alone, assisted and absent."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from task import Reliance, Task

from slqr_ros import api

LEARNING, JUDGING = 0, 1
"""The numbers of a person's two drives."""
SEARCH_STEPS, HELD_S = 6, 40.0

Pilot = Callable[[float, list[float], float | None], tuple[float, float, bool]]
"""From the time, the sensed state and the person's input to u_h and u_a as they act, and whether an
assist is felt."""


@dataclass(frozen=True)
class Result:
    """A figure is NaN where its policy was refused."""

    kind: str
    benefit: float
    """The fall in cost under the assist, as a part of the cost alone. It is 0 with no assist."""
    best: float
    """The same under the best static assist, scheduled if the task is, chosen afterwards."""
    stated: tuple[float, float]
    """The interval that the learner gave for the benefit."""
    falls: tuple[int, int]
    """Alone, and with the assist."""
    error: float
    """The RMS of the first state in takeover, but for the first tenth of the drive."""
    error_alone: float
    """The same for the person alone, from their own aim."""
    lost: bool
    """Whether takeover fell or crashed, or was ended by the guard."""
    learning: float
    """The fall in cost over the drive in which it learned, nudges and all."""
    reliance: float
    """The part of their gain that the person was found to keep."""
    events: tuple[str, ...]
    """What the learner said, other than that it accepted a gain."""
    reasons: tuple[str, str]


class Trial:
    """Every drive that is judged meets the same road, noise and whims."""

    def __init__(self, task: Task, seed: int, habit: str = 'steady') -> None:
        """The seed chooses the person, their kind and their machine."""
        self._habit = habit
        self._task, self._seed, self.scenario = task, seed, task.scenario(seed)
        self._kind, problem = task.kinds[seed % len(task.kinds)], self.scenario.problem
        self._weights = np.sqrt([*np.diag(problem.Q), *np.diag(problem.M), *np.diag(problem.R)])
        self._point = np.append(problem.x_ref, [0, 0])

    def drive(
        self,
        pilot: Pilot,
        number: int = JUDGING,
        leaves_at: float = math.inf,
        held: tuple[float, float] | None = None,
    ) -> tuple[np.ndarray, int]:
        """Return the rows of [errors, u_h, u_a], and the number of falls.

        `held` is a speed and a load for the world's `hold`, and makes the drive a short one.
        """
        task, rate, rows, falls = self._task, self.scenario.rate, [], 0
        seconds = task.learning_s if number == LEARNING else HELD_S if held else task.judging_s
        steps = round(seconds * rate)
        world = task.world(self._seed, self._kind, number, steps)
        relaxed = Reliance(self._habit, 1 / rate, used_to_it=number == JUDGING)
        if held:
            world.hold(*held)
        for k in range(steps):
            driving = k / rate < leaves_at
            u_h, u_a, felt = pilot(
                k / rate, world.sense(), world.person(relaxed) if driving else None
            )
            relaxed.feel(u_a, assisted=felt)
            rows.append((*world.errors(driving=driving), u_h, u_a))
            falls += world.advance(u_h + u_a)
        return np.array(rows) - self._point, falls

    def cost(self, rows: np.ndarray) -> float:
        """Return the average of the assist's cost."""
        return float(np.mean(rows**2, axis=0) @ self._weights**2)

    def alone(self) -> tuple[np.ndarray, int]:
        """Drive with no assist and no guard."""
        return self.drive(self._static(np.zeros((0, 0))))

    def log(self) -> api.Samples:
        """Return what is recorded of the learning drive, if the person drives it alone."""
        rows = []

        def pilot(t: float, x: list[float], u_h: float | None) -> tuple[float, float, bool]:
            rows.append((t, x, [u_h], [0.0]))
            return u_h or 0.0, 0.0, False

        self.drive(pilot, LEARNING)
        return api.Samples(*map(np.array, zip(*rows, strict=True)))

    def absent(
        self, takeover: api.Policy, held: tuple[float, float] | None = None
    ) -> tuple[np.ndarray, bool]:
        """Return the first state after the person lets go at 1 s, and whether takeover was lost."""
        gains = api.Gains(self.scenario.states, self.scenario.inputs, None, takeover)
        modes: set[str] = set()
        pilot = through(api.Copilot(self.scenario, gains, learn=False), modes)
        rows, falls = self.drive(pilot, leaves_at=1.0, held=held)
        return rows[:, 0], bool(falls) or 'stop' in modes

    def guarded(self, assist: api.Policy | None) -> tuple[np.ndarray, int]:
        """Drive with this assist behind the guard."""
        gains = api.Gains(self.scenario.states, self.scenario.inputs, assist)
        return self.drive(through(api.Copilot(self.scenario, gains, learn=False)))

    def run(self) -> Result:
        """Learn, and judge the gains that are in force at the end."""
        learner, events = api.Copilot(self.scenario), list[str]()
        learning = self.drive(through(learner, events=events), LEARNING)[0]
        unaided = self.drive(self._static(np.zeros((0, 0))), LEARNING)[0]
        gains, outcome = learner.gains, learner.outcome
        alone, falls = self.alone()
        assisted, falls_assisted, stated = alone, falls, (math.nan, math.nan)
        if gains.assist:
            assisted, falls_assisted = self.guarded(gains.assist)
            stated = gains.assist.evidence['benefit_low'], gains.assist.evidence['benefit_high']
        error, lost = (
            self.absent(gains.takeover) if gains.takeover else (np.full(1, math.nan), False)
        )
        return Result(
            self._kind,
            1 - self.cost(assisted) / self.cost(alone),
            1 - self.least_cost(assisted) / self.cost(alone),
            stated,
            (falls, falls_assisted),
            _rms(error[len(error) // 10 :]),
            _rms(alone[:, 0]),
            lost,
            1 - self.cost(learning) / self.cost(unaided),
            gains.assist.evidence.get('reliance', math.nan) if gains.assist else math.nan,
            tuple(event for event in events if ' accepted.' not in event),
            (outcome.assist.reason, outcome.takeover.reason),
        )

    def _static(self, law: np.ndarray) -> Pilot:
        """Return the sum of the rows' laws [K, offset], within the limits and with no guard."""
        limits, basis, point = self.scenario.limits, self._task.basis, self.scenario.problem.x_ref
        (low,), (high,), (most,) = limits.min, limits.max, limits.assist
        rows = [(row[:-1].tolist(), float(row[-1] - row[:-1] @ point)) for row in law]
        assists = bool(law.any())

        def pilot(_: float, x: list[float], u_h: float | None) -> tuple[float, float, bool]:
            terms = (sum(map(float.__mul__, K, x), offset) for K, offset in rows)
            u_a = min(max(sum(map(float.__mul__, terms, basis(x))), -most), most)
            u_h = min(max(u_h or 0.0, low), high)
            return u_h, min(max(u_h + u_a, low), high) - u_h, assists

        return pilot

    def least_cost(self, assisted: np.ndarray | None = None) -> float:
        """Search the static assists by Gauss-Newton on the very drive that they are judged on.

        It may start from the one that comes nearest to the u_a of an `assisted` drive.
        """
        problem = self.scenario.problem
        shape = len(self._task.basis(problem.x_ref.tolist())), problem.n + 1
        free = np.tile(np.append(~problem.among([problem.schedule]), True), (shape[0], 1))

        def residuals(entries: np.ndarray) -> np.ndarray:
            law = np.zeros(shape)
            law[free] = entries
            rows = self.drive(self._static(law))[0]
            return (rows * self._weights).ravel() / math.sqrt(len(rows))

        helpful = (np.eye(shape[0], 1) * np.append(self._task.helpful, 0))[free]
        starts = [1e-6 * helpful, helpful, 4 * helpful]
        if assisted is not None:
            basis = np.array([self._task.basis(x) for x in (assisted[:, :-2] + problem.x_ref)])
            terms = basis[..., None] * np.insert(assisted[:, :-2], problem.n, 1, axis=1)[:, None]
            starts.append(np.linalg.lstsq(terms[:, free], assisted[:, -1], rcond=None)[0])
        start, rows = min(starts, key=lambda law: np.sum(residuals(law) ** 2)), self.alone()[0]
        # In these units each entry pushes a hundredth as hard as the person, which is a step that
        # a dead zone does not swallow. Added to 100, no entry is near 0, so the steps stay so.
        unit = (_rms(rows[:, -2]) / np.append(rows[:, :-2].std(axis=0), 1) / 100 * free)[free]
        found = least_squares(
            lambda scaled: residuals(start + (scaled - 100) * unit),
            np.full(len(start), 100.0),
            diff_step=0.01,
            ftol=2e-3,
            max_nfev=SEARCH_STEPS,
        )
        return min(2 * found.cost, self.cost(rows))


def through(
    copilot: api.Copilot, modes: set[str] | None = None, events: list[str] | None = None
) -> Pilot:
    """Return a pilot that steps the copilot, and notes its modes and its events."""

    def pilot(t: float, x: list[float], u_h: float | None) -> tuple[float, float, bool]:
        step = copilot.step(t, x, None if u_h is None else [u_h])
        if modes is not None:
            modes.add(step.mode)
        if events is not None:
            events.extend(step.events)
        return float(step.u_h[0]), float(step.u_a[0]), bool(step.engaged and step.u_a[0])

    return pilot


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
