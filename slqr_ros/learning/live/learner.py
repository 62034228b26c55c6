"""Learning while driving: when to solve, what to publish, and when to start again."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, Nudge, Policy
from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.data.segments import split_newest
from slqr_ros.learning.estimate.coverage import missing
from slqr_ros.learning.live import change, succession
from slqr_ros.learning.live.nudges import Nudger
from slqr_ros.learning.live.probation import Probation
from slqr_ros.learning.live.succession import Ruling
from slqr_ros.learning.live.ticker import TICK
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.outcome import Outcome
from slqr_ros.learning.paper.kleinman import distance
from slqr_ros.learning.solve import solve_record
from slqr_ros.settings.learning import LearningSettings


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


@dataclass
class _Episode:
    """The time since learning last began, for the whole model or for the human."""

    next_solve: float
    age: float = 0.0
    next_look: float = 0.0
    next_comparison: float = 0.0
    beyond: float = 0.0
    """Seconds since the last solve in which the schedule was outside the model's range."""
    wanted: set[str] = field(default_factory=lambda: set(POLICIES))
    """The policies that it explores for."""
    outcome: Outcome | None = None
    watch: change.Watch | None = None
    stepping: bool = False
    """Whether on-policy learning has taken a step."""
    swung_at: float = -math.inf
    """When the loop last diverged under an assist. If it soon does again, the data is dropped."""


class OnlineLearner:
    """Learns both policies from a live drive. It knows no time but the samples' stamps."""

    def __init__(
        self, problem: Problem, settings: LearningSettings, gains: Gains | None = None
    ) -> None:
        """Start with no data. Saved `gains` count as accepted and good."""
        self._problem, self._settings = problem, settings
        self._gains = gains or Gains(problem.states, problem.inputs)
        self._gains.check_match(problem.states, problem.inputs)
        self._held = {name: Probation(getattr(gains, name, None)) for name in POLICIES}
        self._nudger, self._experience = (
            Nudger(problem, settings.nudge),
            Experience(problem, settings),
        )
        self._episode = _Episode(th.FIRST_SOLVE_WINDOWS * settings.window)
        self._episode.wanted -= set(self._gains.accepted)
        self._diverged: set[str] = set()
        self._stamp, self._false_starts = math.nan, 0
        self.outcome: Outcome | None = None
        if (origin := self._gains.learned_for) and not origin.has_costs_of(problem):
            self._outdate()

    @property
    def gains(self) -> Gains:
        """The gains in force."""
        return self._gains

    @property
    def waiting_for(self) -> str:
        """What learning still needs, in plain words, or '' when both gains are accepted."""
        wanted, outcome = self._episode.wanted, self._episode.outcome
        if not wanted:
            return ''
        if outcome is None:
            return 'the first seconds of driving'
        if names := missing(outcome.coverage):
            return f'movement in {" and ".join(names)}'
        verdict = outcome.assist if 'assist' in wanted else outcome.takeover
        if verdict.policy and self._episode.stepping:
            return 'data under the newest assist gain, for the next on-policy step'
        reason = 'The gain in force rests on more data.' if verdict.policy else verdict.reason
        return f'more driving{", with no nudges left" * self._nudger.spent}. {reason}'

    def update(self, samples: Samples, diverged: Collection[str] = ()) -> Update:
        """Take the samples since the last call, and the policies that the controller has dropped.

        `Intake` says when to call.
        """
        if not len(samples.t):
            return Update()
        self._experience.add(samples)
        last, self._stamp = self._stamp, float(samples.t[-1])
        elapsed = min(self._stamp - last, len(samples.t)) if self._stamp >= last else TICK
        self._episode.age += elapsed
        events = self._supervise(samples, elapsed, diverged) or self._look_for_change()
        outcome = None
        if self._is_due(samples, elapsed):
            outcome = self._solve(events)
        nudge = self._nudger.step(samples, wanted=self._exploring(samples))
        return self._update(outcome, events, nudge)

    def learn(self) -> Update:
        """Solve now on the data held, and explore again for whatever it does not support."""
        events: list[str] = []
        outcome = self._solve(events)
        self._episode.wanted |= {name for name in POLICIES if not getattr(outcome, name).policy}
        self._nudger.renew()
        return self._update(outcome, events)

    def set_problem(self, problem: Problem) -> Update:
        """Take other costs, B or operating point, and solve for them on the data held."""
        if problem.columns != self._problem.columns:
            raise InputError('states and inputs cannot change while learning')
        self._problem, self._nudger = problem, Nudger(problem, self._settings.nudge)
        self._outdate()
        return self.learn()

    def _is_due(self, samples: Samples, elapsed: float) -> bool:
        """Return whether to solve. That comes sooner once the schedule has left the known range."""
        episode = self._episode
        if arx := episode.outcome and episode.outcome.model and episode.outcome.model.arx:
            episode.beyond += elapsed * (not arx.schedule.covers(samples.x[-1:])[0])
            if episode.beyond > th.MAX_BEYOND_WINDOWS * arx.window:
                return True
        return episode.age >= episode.next_solve - TICK / 2

    def _outdate(self) -> None:
        """The gains in force are for another problem, so any that is accepted replaces them."""
        self._episode.wanted, self._episode.stepping = set(POLICIES), False
        for held in self._held.values():
            held.outdated = True

    def _start_again(self, *, only_human: bool = False) -> None:
        wanted = self._episode.wanted | {'assist'} if only_human else set(POLICIES)
        if only_human:
            self._experience.forget_human()
        else:
            self._experience = Experience(self._problem, self._settings)
        self._episode = _Episode(th.FIRST_SOLVE_WINDOWS * self._settings.window, wanted=wanted)
        for name in wanted:
            self._held[name].doubted = True
        self._nudger.renew()

    def _update(
        self, outcome: Outcome | None, events: list[str], nudge: Nudge | None = None
    ) -> Update:
        assist, takeover = (self._held[name].policy for name in POLICIES)
        if assist is self._gains.assist and takeover is self._gains.takeover:
            return Update(None, nudge, outcome, tuple(events))
        origin = (outcome and outcome.learned_for) or self._gains.learned_for
        self._gains = replace(self._gains, assist=assist, takeover=takeover, learned_for=origin)
        return Update(self._gains, nudge, outcome, tuple(events))

    def _exploring(self, samples: Samples) -> bool:
        """Return whether a nudge could help. After a few, what has not moved is out of reach."""
        outcome = self._episode.outcome
        human = outcome.model.human if outcome and outcome.model else None
        futile = {'assist'} if isinstance(human, Human) and human.aim.leaves_nothing else set()
        absent = samples.driving is not None and not samples.driving[-1]
        if absent or not self._episode.wanted - futile:
            return False
        covered = outcome.coverage if outcome else ()
        tried = self._nudger.applied >= self._problem.n + self._problem.m
        return not (tried and covered and covered[0].level < th.STILL_COVERAGE)

    def _supervise(self, samples: Samples, elapsed: float, diverged: Collection[str]) -> list[str]:
        """Go back to the last good gain where the controller has just dropped one."""
        engaged = samples.u_a[-1].any() if samples.engaged is None else samples.engaged[-1]
        driving = samples.u_h[-1].any() if samples.driving is None else samples.driving[-1]
        if engaged:
            self._held['assist' if driving else 'takeover'].acted(elapsed)
        new, self._diverged = sorted(set(diverged) - self._diverged), set(diverged)
        events = []
        for name in new:
            held = self._held[name]
            held.roll_back()
            action = 'rolled back to the last good one' if held.policy else 'withdrew it'
            events.append(f'the loop diverged under the {name} gain: {action}, and learning again')
        episode = self._episode
        again = episode.age - episode.swung_at < max(th.RECENT_WINDOWS) * self._settings.window
        if events and (again or not episode.watch or new != ['assist']):
            self._start_again()
        elif events:  # The person may swing by themselves, and this data shows how to damp that.
            episode.swung_at = episode.next_comparison = episode.age
            episode.next_solve = episode.age + th.MIN_NOISY_WINDOWS * self._settings.window
            episode.wanted.add('assist')
            self._held['assist'].doubted = True
        return events

    def _look_for_change(self) -> list[str]:
        episode, who = self._episode, ''
        model = episode.outcome and episode.outcome.model
        if not model:
            return []
        # What keeps passing for noise-free and then fails is not linear: let its data build up.
        if (
            model.exact_plant
            and self._false_starts < th.MAX_FALSE_STARTS
            and episode.age >= episode.next_look
        ):
            episode.next_look = episode.age + 4.5 * TICK
            latest = self._experience.latest_steps(th.LATEST_STEPS + 1)
            if who := change.in_exact(model, latest, self._problem):
                self._false_starts = (
                    self._false_starts + 1
                    if episode.age < th.FALSE_START_WINDOWS * model.window
                    else 0
                )
        if not who and episode.watch and episode.age >= episode.next_comparison:
            episode.next_comparison = episode.age + th.COMPARISON_PAUSE_WINDOWS * model.window
            who = self._changed(episode.watch, model.window)
            # New driving may only show what the model had not seen, so it is fitted to that first.
            if who == change.PLANT:
                record = self._experience.record()
                refitted = solve_record(record, self._problem, self._settings).model
                if refitted and refitted.is_fitted:
                    who = self._changed(change.Watch(refitted, record, refitted=True), model.window)
                    episode.watch = change.Watch(refitted, record)
        if not who:
            return []
        self._start_again(only_human=who == change.HUMAN)
        return [f'change detected in {who}: learning again']

    def _changed(self, watch: change.Watch, window: float) -> str:
        newest = self._experience.newest_segments()
        recent = (split_newest(newest, length * window)[1] for length in th.RECENT_WINDOWS)
        return next(filter(None, map(watch.changed, recent)), '')

    def _solve(self, events: list[str]) -> Outcome:
        episode, acting, window = self._episode, None, self._settings.window
        if self._settings.algorithm == 'on_policy':
            n, m = self._problem.n, self._problem.m
            none = Policy(np.zeros((m, n)), np.zeros((n, n)), np.zeros(n), np.zeros(m))
            acting = self._held['assist'].policy or none
        self._experience.forget(self._settings.memory)
        record, episode.beyond = self._experience.record(), 0.0
        outcome = episode.outcome = solve_record(record, self._problem, self._settings, acting)
        events += filter(None, [self._adopt(name, outcome, acting) for name in POLICIES])
        model = outcome.model
        noisy = bool(
            model
            and not model.exact_human
            and (model.prediction or episode.age > th.MIN_NOISY_WINDOWS * window)
        )
        episode.watch = change.Watch(model, record) if model and noisy else None
        if (
            episode.stepping
            and self._held['assist'].policy
            and self.outcome
            and not outcome.assist.policy
        ):
            outcome = replace(outcome, assist=self.outcome.assist)  # It stands until the next.
        growth = th.SOLVE_PAUSE_SHARES[noisy][bool(episode.wanted)]
        episode.next_solve = episode.age + np.clip(
            growth * episode.age,
            th.MIN_SOLVE_PAUSE_WINDOWS * window,
            th.MAX_SOLVE_PAUSE_WINDOWS * window,
        )
        self.outcome = outcome
        return outcome

    def _adopt(self, name: str, outcome: Outcome, acting: Policy | None) -> str:
        """Replace or withdraw one policy as the outcome warrants, and return a log line."""
        held, verdict, model, episode = (
            self._held[name],
            getattr(outcome, name),
            outcome.model,
            self._episode,
        )
        old, new, wanted = held.policy, verdict.policy, name in self._episode.wanted
        if model is None or not (old or new):
            return ''
        ruling = Ruling.REPLACE
        if old and not (new and held.outdated):
            ruling = succession.rule(name, old, new, model, self._problem, doubted=held.doubted)
        if ruling is Ruling.WITHDRAW:
            held.withdraw()
            episode.wanted.add(name)
            return f'the {name} gain was withdrawn, as the data speaks against it. {verdict.reason}'
        if new and (
            ruling is Ruling.REPLACE or model.exact_plant or not held.doubted or self._nudger.spent
        ):
            episode.wanted.discard(name)
        if new and name == 'assist' and acting and model.exact_human:
            episode.stepping = True
            if distance(acting.K, new.K) > th.ON_POLICY_SETTLED:
                episode.wanted.add(name)
        if ruling is Ruling.KEEP:
            return ''
        held.begin(new)
        elsewhere = name == 'assist' and old and succession.is_elsewhere(old, new, model)
        return f'{name} accepted. {verdict.reason}' if wanted or elsewhere else ''
