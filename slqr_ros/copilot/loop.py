"""The shared-control loop without ROS: the controller's law, the guard and the learner."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from slqr_ros.copilot.background import BackgroundLearner
from slqr_ros.copilot.learner import SavingLearner
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Gains
from slqr_ros.core.problem import Array
from slqr_ros.learning.live.intake import Intake
from slqr_ros.learning.live.learner import Update
from slqr_ros.learning.outcome import Outcome
from slqr_ros.scenario import Scenario, from_values, read_values
from slqr_ros.sharing.law import Law
from slqr_ros.sharing.modes import with_problem
from slqr_ros.sharing.motion import BLIND
from slqr_ros.sharing.readings import Reading, why_unusable
from slqr_ros.signals.angles import angles_of
from slqr_ros.signals.guarding import guard_for
from slqr_ros.signals.lookout import Lookout
from slqr_ros.signals.selection import Selection
from slqr_ros.storage import gains_file


@dataclass(frozen=True, eq=False)
class Step:
    """What to apply until the next step. `command` is `u_h + u_a`, all after limits."""

    command: Array
    u_h: Array
    u_a: Array
    """With any nudge. A stop counts here."""
    mode: str
    """manual, explore, assist, takeover or stop."""
    reason: str
    driving: bool
    """Whether the human is in the loop."""
    engaged: bool
    """Whether a learned gain acts."""
    update: Update | None = None
    """What the learner said at this step, if it was called."""
    alert: str = ''
    """Why the person must drive, now or soon, or ''."""

    @property
    def events(self) -> tuple[str, ...]:
        """The learner's log lines from this step."""
        return self.update.events if self.update else ()


class Copilot:
    """Shares control with a person, one step at a time, as the lockstep graph does."""

    def __init__(
        self,
        scenario: Scenario | str | Path,
        gains: Gains | str | Path | None = None,
        learn: bool = True,
        background: bool = False,
    ) -> None:
        """Start from `gains`, or from the scenario's `gains_file` if that exists.

        A file's name, or a shipped scenario's, serves for either. With `learn=False` there is no
        learner, so no new gains come and nothing asks for nudges. With `background=True` the
        learner is a process of its own, and no step waits for a solve.
        """
        if isinstance(gains, str | Path):
            gains = gains_file.load_gains(gains)
        if not isinstance(scenario, Scenario):
            values = read_values(scenario)
            scenario, gains = from_values(values), gains or gains_file.from_values(values)
        problem, sharing, period = scenario.problem, scenario.sharing, 1 / scenario.rate
        self.scenario, self._states = scenario, problem.n
        self._gains = gains_file.starting_gains(scenario, gains) or Gains(
            problem.states, problem.inputs
        )
        self._law = Law(problem.n, scenario.limits, sharing, period)
        shadow = scenario.vehicle.shadow
        self._guard = guard_for(scenario, shadow=shadow, real=False)
        self._hold(self._gains)
        self._lookout = None if shadow else Lookout(scenario)
        self._angles = {problem.states.index(k): it for k, it in angles_of(scenario).items()}
        self._intake = Intake(problem.n, problem.m)
        self._learner: SavingLearner | BackgroundLearner | None = None
        self._outcome: Outcome | None = None
        if learn:
            self._selection = Selection(scenario)
            if self._selection.problem:
                warnings.warn(self._selection.problem, stacklevel=2)
            kind = BackgroundLearner if background else SavingLearner
            self._learner = kind(scenario, self._gains)

    def __enter__(self) -> 'Copilot':
        """Return it, to be closed afterwards."""
        return self

    def __exit__(self, *_: object) -> None:
        """Close it."""
        self.close()

    def close(self) -> None:
        """Stop learning, and end any background process. Later steps use the gains in force."""
        if self._learner:
            self._learner.close()
        self._learner = None

    @property
    def gains(self) -> Gains:
        """The gains in force."""
        policies = self._law.policies
        same = all(policy is getattr(self._gains, name) for name, policy in policies.items())
        return self._gains if same else self._gains.with_policies(policies)

    @property
    def outcome(self) -> Outcome | None:
        """The learner's last solve, with the reasons for what it accepted or refused."""
        return self._outcome

    def request(self, mode: str) -> str:
        """Ask for a mode by its name. Return '' or the reason for refusing."""
        return self._guard.request(mode)

    def step(self, t: float, x: ArrayLike | None, u_h: ArrayLike | None) -> Step:
        """Answer the state `x` and the human's input at `t` seconds. Call it at `rate`.

        None, a wrong length or a value that is not finite counts as absent. A time that goes back
        interrupts nothing, and the learner takes it as a break in the data.
        """
        t, law, guard, lookout = float(t), self._law, self._guard, self._lookout
        state = self._unwrapped(_reading('x', x)) if math.isfinite(t) else 'its time is not finite'
        person = _reading('u_h', u_h)
        believed, sight = guard.believe(state, lookout.sight(t, state) if lookout else BLIND)
        if lookout and sight.doubted:
            lookout.disregard()
        law.follow(guard.status.mode)
        decision = guard.step(
            believed,
            person,
            law.answer(t, self._or_nan(believed)),
            has_assist=law.has('assist'),
            has_takeover=law.has('takeover'),
            withdrawn=law.withdrawn,
            answered=law.mode,
            sight=sight,
        )
        if law.tracks:
            law.acted(decision.command, decision.u_a, decision.cut)
        if law.judge():
            guard.validity.hold(law.policies)
        law.follow(decision.mode)
        update = None
        if self._learner:
            row = self._selection.apply(decision.row(t, self._or_nan(state)))
            if samples := self._intake.add(row):
                self._follow(update := self._learner.update(samples, law.diverged))
        return Step(
            np.array(decision.command),
            np.array(decision.u_h),
            np.array(decision.u_a),
            decision.mode.value,
            with_problem(decision.reason, law.problem),
            decision.driving,
            decision.engaged,
            update,
            decision.alert,
        )

    def _unwrapped(self, x: Reading) -> Reading:
        if isinstance(x, str) or len(x) != self._states or not self._angles:
            return x
        return [self._angles[i].undo(it) if i in self._angles else it for i, it in enumerate(x)]

    def _or_nan(self, x: Reading) -> Sequence[float]:
        return (
            [math.nan] * self._states if isinstance(x, str) or why_unusable(x, self._states) else x
        )

    def _follow(self, update: Update) -> None:
        self._outcome = update.outcome or self._outcome
        if update.nudge:
            self._law.set_nudge(update.nudge)
        if update.gains:
            self._hold(update.gains)

    def _hold(self, gains: Gains) -> None:
        self._gains = gains
        self._law.set_gains(gains)
        self._guard.validity.hold(self._law.policies)


def _reading(name: str, values: ArrayLike | None) -> Reading:
    """Copy the values, since a simulator may go on to change its array."""
    if values is None:
        return 'none was given'
    try:
        copy: list[float] = np.asarray(values, dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        raise InputError(f'{name} must be numbers or None, not {values!r:.60}') from None
    return copy
