"""Learning while driving: when to solve, what to publish, and when to start again."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, Nudge, Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.data.pages import CELLS
from slqr_ros.learning.design import acceptance
from slqr_ros.learning.design.riccati import distance
from slqr_ros.learning.live import change
from slqr_ros.learning.live.nudges import Nudger
from slqr_ros.learning.live.probation import Probation
from slqr_ros.learning.live.ticker import TICK
from slqr_ros.learning.models.coverage import missing
from slqr_ros.learning.outcome import Outcome
from slqr_ros.learning.settings import LearningSettings
from slqr_ros.learning.solve import Analysis, analyse

_SAME = 1e-4
"""Gains that differ by less than this are not published again."""
_LONGEST_PAUSE = 30.0
"""Seconds between solves, at most."""
_LONGEST_SPARING = 300.0
"""Seconds for which takeover may outlast the data behind it, when only the human has changed."""


@dataclass(frozen=True, eq=False)
class Update:
    """What the learner has to say after one call."""

    gains: Gains | None = None
    """Set when they changed. A policy that is now None has been withdrawn."""
    nudge: Nudge | None = None
    """A new request. It need not be obeyed."""
    outcome: Outcome | None = None
    """Set when it solved."""
    events: tuple[str, ...] = ()
    """Lines for the log."""


class OnlineLearner:
    """Learns both policies from a live drive. It knows no time but the samples' stamps."""

    def __init__(
        self, problem: Problem, settings: LearningSettings, gains: Gains | None = None
    ) -> None:
        """Start with no data. Saved `gains` count as accepted and good."""
        if gains:
            gains.check_match(problem.states, problem.inputs)
        self._problem, self._settings = problem, settings
        self._held = {name: Probation(getattr(gains, name, None)) for name in POLICIES}
        self._nudger = Nudger(problem, settings.nudge)
        self._seen = np.full((2, problem.n), np.nan)
        self._stamp, self._false_starts, self._age = np.nan, 0, 0.0
        self.outcome: Outcome | None = None
        self._start_again()
        self._wanted = {name for name, held in self._held.items() if held.policy is None}

    @property
    def gains(self) -> Gains:
        """The gains in force."""
        policies = {name: held.policy for name, held in self._held.items()}
        return Gains(self._problem.states, self._problem.inputs, **policies)

    @property
    def waiting_for(self) -> str:
        """What learning still needs, in plain words, or '' when both gains are accepted."""
        if not self._wanted:
            return ''
        if self._analysis is None:
            return 'the first seconds of driving'
        outcome = self._analysis.outcome
        if names := missing(outcome.coverage):
            return f'movement in {" and ".join(names)}'
        verdict = outcome.assist if 'assist' in self._wanted else outcome.takeover
        if verdict.policy:
            return 'data under the newest assist gain, for the next on-policy step'
        return f'more driving{", with no nudges left" * self._nudger.spent}. {verdict.reason}'

    def update(self, samples: Samples) -> Update:
        """Take the samples since the last call. `Intake` says when to call."""
        if not len(samples.t):
            return Update()
        self._experience.add(samples)
        elapsed, self._stamp = samples.t[-1] - self._stamp, samples.t[-1]
        elapsed = min(elapsed, len(samples.t)) if elapsed >= 0 else TICK
        self._age += elapsed
        before, outcome = self.gains, None
        events = self._guard(samples, elapsed) or self._look_for_change()
        if self._age >= self._next_solve - TICK / 2:
            outcome = self._solve(events)
        nudge = self._nudger.step(samples, wanted=self._exploring(samples))
        return self._update(before, outcome, events, nudge)

    def learn(self) -> Update:
        """Solve now on the data held, and explore again for whatever it does not support."""
        before, events = self.gains, list[str]()
        outcome = self._solve(events)
        self._wanted |= {name for name in POLICIES if self._unsupported(outcome, name)}
        self._nudger.renew()
        return self._update(before, outcome, events)

    def set_problem(self, problem: Problem) -> Update:
        """Take other costs, B or operating point, and solve for them on the data held."""
        if problem.columns != self._problem.columns:
            raise InputError('states and inputs cannot change while learning')
        self._problem, self._wanted, self._steps_taken = problem, set(POLICIES), 0
        self._nudger = Nudger(problem, self._settings.nudge)
        self._outdated = set(POLICIES)
        return self.learn()

    def _start_again(self) -> None:
        self._experience = Experience(self._problem, self._settings)
        self._analysis: Analysis | None = None
        self._wanted, self._outdated = set(POLICIES), set[str]()
        self._age = self._next_glance = self._next_comparison = self._spare_takeover = 0.0
        self._next_solve, self._steps_taken = CELLS * self._settings.window, 0
        self._nudger.renew()

    def _unsupported(self, outcome: Outcome, name: str) -> bool:
        stepping = name == 'assist' and self._steps_taken > 0
        return getattr(outcome, name).policy is None and not stepping

    def _update(
        self, before: Gains, outcome: Outcome | None, events: list[str], nudge: Nudge | None = None
    ) -> Update:
        changed = any(getattr(before, name) is not held.policy for name, held in self._held.items())
        return Update(self.gains if changed else None, nudge, outcome, tuple(events))

    def _exploring(self, samples: Samples) -> bool:
        """Return whether a nudge could help. After a few, what has not moved is out of reach."""
        if not self._wanted or (samples.driving is not None and not samples.driving[-1]):
            return False
        covered = self._analysis.outcome.coverage if self._analysis else ()
        tried = self._nudger.applied >= self._problem.n + self._problem.m
        return not (tried and covered and covered[0].level < 0.5)

    def _guard(self, samples: Samples, elapsed: float) -> list[str]:
        """Go back to the last good gain if the state diverges under a new one."""
        whole = samples.x[np.isfinite(samples.x).all(axis=1)]
        if not len(whole):
            return []
        x = np.sort(whole, axis=0)[len(whole) // 2]
        self._seen = np.array([np.fmin(self._seen[0], x), np.fmax(self._seen[1], x)])
        engaged = samples.u_a[-1].any() if samples.engaged is None else samples.engaged[-1]
        driving = samples.u_h[-1].any() if samples.driving is None else samples.driving[-1]
        name = 'assist' if driving else 'takeover'
        if not (engaged and self._held[name].diverges(x, elapsed)):
            return []
        self._start_again()
        action = 'rolled back to the last good one' if self._held[name].policy else 'withdrew it'
        return [f'the state diverged under the new {name} gain: {action}, and learning again']

    def _look_for_change(self) -> list[str]:
        if self._analysis is None:
            return []
        who, window = '', self._settings.window
        # What keeps passing for noise-free and then fails is not linear: let its data build up.
        if self._age >= self._next_glance and self._false_starts < 2:
            self._next_glance = self._age + 4.5 * TICK
            if self._analysis.evidence.exact_plant:
                latest = self._experience.latest_steps()
                who = change.in_exact(self._analysis.evidence, latest, self._problem)
            if who:
                self._false_starts = self._false_starts + 1 if self._age < 50 * window else 0
        if not who and self._age >= self._next_comparison:
            self._next_comparison = self._age + 5 * CELLS * window
            self._experience.forget(self._settings.memory)
            if not self._analysis.evidence.exact_human:
                B = self._analysis.outcome.B if self._problem.B is None else self._problem.B
                who = change.in_noisy(self._experience.record(), self._problem, B)
        if not who:
            return []
        spared = max(self._spare_takeover - self._age, min(self._age, _LONGEST_SPARING))
        noisy = not self._analysis.evidence.exact_plant
        self._start_again()
        if noisy and who == change.HUMAN:  # Takeover does not depend on the human.
            self._spare_takeover = spared
        return [f'change detected in {who}: learning again']

    def _solve(self, events: list[str]) -> Outcome:
        acting = None
        if self._settings.algorithm == 'on_policy':
            n, m = self._problem.n, self._problem.m
            none = Policy(np.zeros((m, n)), np.zeros((n, n)), np.zeros(n), np.zeros(m))
            acting = self._held['assist'].policy or none
        analysis = self._analysis = analyse(self._experience, self._problem, acting)
        outcome = analysis.outcome
        events += filter(None, [self._adopt(name, analysis, acting) for name in POLICIES])
        stepping = self._steps_taken and self._held['assist'].policy
        if stepping and self.outcome and not outcome.assist.policy:
            outcome = replace(outcome, assist=self.outcome.assist)  # It stands until the next.
        pause = self._age * (0.1 if self._wanted else 0.25)
        self._next_solve = self._age + min(max(pause, 5 * self._settings.window), _LONGEST_PAUSE)
        self.outcome = outcome
        return outcome

    def _adopt(self, name: str, analysis: Analysis, acting: Policy | None) -> str:
        """Replace or withdraw one policy as the analysis warrants, and return a log line."""
        held, verdict = self._held[name], getattr(analysis.outcome, name)
        old, new, loop = held.policy, verdict.policy, analysis.loops.get(name)
        spared = name == 'takeover' and self._age < self._spare_takeover
        if old and spared and name not in self._outdated:
            if new:
                self._wanted.discard(name)
            return ''
        if new is None or loop is None:
            if old and loop and acceptance.discredited(loop, old.K, name):
                held.withdraw()
                self._wanted.add(name)
                return f'the {name} gain was withdrawn: the newest data speaks against it'
            return ''
        wanted = name in self._wanted
        self._wanted.discard(name)
        if name == 'assist' and acting:
            self._steps_taken += 1
            exact = analysis.evidence.exact_human
            if distance(acting.K, new.K) > 1e-2 if exact else self._steps_taken < 3:
                self._wanted.add(name)
        if old and name not in self._outdated:
            if distance(_affine(old), _affine(new)) < _SAME:
                return ''
            if acceptance.expected_gain(loop, new.K, old.K) < -1e-3:
                return ''
        self._outdated.discard(name)
        held.begin(new, self._seen)
        return f'{name} accepted. {verdict.reason}' if wanted else ''


def _affine(policy: Policy) -> Array:
    return np.column_stack([policy.K, policy.u0 - policy.K @ policy.x0])
