"""The stages of the guided run: practice, learning, and a blind trial in pairs of like blocks."""

import secrets
from dataclasses import replace

from slqr_ros.cockpit.news import DECISION, LEARNING, PRACTICE, RESULT, TRIAL, Stage
from slqr_ros.settings.cockpit import GuideSettings
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.trial import Trial

_NO_ASSIST = 'there is no accepted assist to try'
_MORE_LEARNING = 0.5
"""The part of the time for learning that is added, each time the person asks for more."""


class Guide:
    """It counts simulated time, which stands while nobody drives. So no pause shortens a block."""

    def __init__(self, settings: GuideSettings, period: float, seed: int) -> None:
        """Start outside a run. A `seed` of 0 gives each trial a new order, which nobody knows."""
        self._settings, self._period, self._given_seed = settings, period, seed
        self.stage = Stage()
        self.stretch: int | None = None
        """The number of the road for this block, which both blocks of a pair share."""
        self._t, self._last_sample, self._seed = 0.0, -1.0, seed
        self._order = Trial(settings.block, seed, 0.0)
        self._mishaps = [0, 0]

    @property
    def mode(self) -> Mode | None:
        """The mode for this stage. Explore, unlike manual, has the same alerts as the assist."""
        if self.stage.name == TRIAL:
            return Mode.ASSIST if self._order.on else Mode.EXPLORE
        return {PRACTICE: Mode.MANUAL, LEARNING: Mode.EXPLORE}.get(self.stage.name)

    def ask(self, step: str, *, has_assist: bool) -> str:
        """Take one of `news.STEPS`. Return '' or the reason for refusing it."""
        settings, now = self._settings, self.stage.name
        if step == 'start' and now in ('', RESULT):
            if not (settings.learning or has_assist):
                return f'cockpit.guide.learning is 0, and {_NO_ASSIST}'
            self._seed, self._mishaps = self._given_seed or 1 + secrets.randbelow(2**30), [0, 0]
            self._enter(PRACTICE, settings.practice)
        elif step == 'learn' and now == PRACTICE:
            self._enter(LEARNING if settings.learning else DECISION, settings.learning)
        elif step == 'learn' and now == DECISION and settings.learning:
            self._enter(LEARNING, _MORE_LEARNING * settings.learning)
        elif step == 'trial' and now == DECISION:
            if not has_assist:
                return _NO_ASSIST
            self._order = Trial(settings.block, self._seed, 0.0)
            self._enter(TRIAL, 0.0)
            self._next_block()
        elif step == 'end' and now in (PRACTICE, RESULT):
            self._enter('', 0.0)
        elif step == 'end' and now:
            self._finish('You ended the run before the trial was over.')
        else:
            return f'the guided run is {f"at its {now}" if now else "not under way"}'
        return ''

    def advance(self, stamp: float, t: float, *, has_assist: bool, mishap: bool) -> None:
        """Take the step from the sample at `stamp` to the time `t`."""
        self._last_sample, self._t = stamp, t
        now, over = self.stage.name, t > self.stage.ends - self._period / 2
        if now == TRIAL:
            self._mishaps[self._order.on] += mishap
        if now == TRIAL and not has_assist:
            self._finish('The trial ended early, because the controller dropped the assist.')
        elif now == TRIAL and over:
            self._next_block()
        elif now == LEARNING and over:
            self._enter(DECISION, 0.0)
        elif now == PRACTICE and over:
            self.ask('learn', has_assist=has_assist)

    def _enter(self, name: str, seconds: float) -> None:
        self.stage = Stage(name, self.stage.turn + 1, self._last_sample, self._t + seconds)
        self.stretch = None

    def _next_block(self) -> None:
        settings, done = self._settings, self.stage.block
        if done == 2 * settings.pairs:
            self._finish('')
            return
        self._order.update(settings.block)
        self.stage = replace(self.stage, ends=self._t + settings.block, block=done + 1)
        self.stretch = 1000 * self._seed + done // 2

    def _finish(self, cut_short: str) -> None:
        self._enter(RESULT, 0.0)
        alone, assisted = self._mishaps
        told = replace(self.stage, seed=self._seed, cut_short=cut_short)
        self.stage = replace(told, mishaps_alone=alone, mishaps_assisted=assisted)
