"""The control path: from a state to u_a, with new gains blended in and nudges added."""

import math
from collections.abc import Sequence
from operator import sub

import numpy as np

from slqr_ros.core.policy import POLICIES, Gains, Nudge, Policy
from slqr_ros.settings.sharing import Limits, SharingSettings
from slqr_ros.sharing.blending import Blend
from slqr_ros.sharing.divergence import Divergence
from slqr_ros.sharing.modes import WITHDRAWN, Mode
from slqr_ros.sharing.readings import why_unusable
from slqr_ros.sharing.validity import Range

_EDGE = 1e-6
"""Seconds. Stamps that should fall on a nudge's edge may miss it by rounding."""
_ALONE = (Mode.TAKEOVER, Mode.STOP)
"""The modes in which nobody drives. During a stop the guard may have takeover steer."""
_ANOTHER_GAIN = 0.1
"""A gain that differs by more than this part is not blamed for the swings before it."""


def dropped(name: str) -> str:
    """Return the words for a policy that made the loop diverge."""
    return f'the {name} gain was dropped, because the loop diverged under it'


class Law:
    """Answers states with u_a. Plain floats, since NumPy is slower at these sizes.

    It drops a policy under which the loop diverges, and keeps a withdrawn takeover policy for as
    long as nobody else drives.
    """

    def __init__(
        self, states: int, limits: Limits, sharing: SharingSettings, period: float
    ) -> None:
        """Start with no policy, in manual."""
        inputs, spans = len(limits.min), list(map(sub, limits.max, limits.min))
        self._assist = Blend(
            [-v for v in limits.assist], limits.assist, sharing.blend, period, spans
        )
        self._takeover = Blend(limits.min, limits.max, sharing.blend, period, spans)
        self._acting: Blend | None = None
        self._answering: Blend | None = None
        """The one behind the last answer. The mode may have changed since."""
        self._nudged = False
        self._states, self._inputs, self._time, self._period = states, inputs, math.nan, period
        self._limits, self._sharing = limits, sharing
        self.mode, self._acts = Mode.MANUAL, True
        self.policies: dict[str, Policy | None] = dict.fromkeys(POLICIES)
        """Those in force."""
        self.withdrawn = False
        """Whether the takeover policy has been withdrawn, and is still in force."""
        self.diverged: dict[str, Policy] = {}
        """The policies that were dropped, until others come."""
        self.bad_state = ''
        """What was wrong with the last state, or ''."""
        self._watch: Divergence | None = None
        self._range = Range('assist')
        self._unjudged: list[float] | None = None
        self._unsettled: list[float] | None = None
        self._x: Sequence[float] = ()
        self._sent: Sequence[float] = ()
        """The last answer with its nudge, or nothing after an unusable state."""
        self._told: tuple[Sequence[float], Sequence[float]] | None = None
        """The guard's last command and u_a."""
        self._nudge: tuple[float, float, list[float]] = (0.0, 0.0, [])

    @property
    def problem(self) -> str:
        """What has become of a policy that the person may count on, or ''."""
        return '; '.join([WITHDRAWN] * self.withdrawn + [dropped(name) for name in self.diverged])

    @property
    def tracks(self) -> bool:
        """Whether any law needs to be told what `acted`."""
        return bool(self._assist.trackers or self._takeover.trackers)

    def has(self, name: str) -> bool:
        """Return whether the policy 'assist' or 'takeover' is held."""
        return self.policies[name] is not None

    def follow(self, mode: Mode, *, acts: bool = True) -> None:
        """Answer for this mode from now on. In shadow mode no answer `acts`."""
        if (mode, acts) != (self.mode, self._acts):
            self.mode, self._acts = mode, acts
            self._watch, self._nudged = self._new_watch(), mode in (Mode.ASSIST, Mode.EXPLORE)
            assisting = self._assist if mode is Mode.ASSIST else None
            self._acting = self._takeover if mode in _ALONE else assisting
        if self.withdrawn and mode not in _ALONE:
            self._hold('takeover', None)

    def set_policy(self, name: str, policy: Policy | None) -> None:
        """Take a new policy, or None to withdraw the one held."""
        old = self.policies[name]
        if policy is None and name == 'takeover' and old and self.mode in _ALONE:
            self.withdrawn = True
        elif policy is None:
            self._hold(name, None)
        elif name not in self.diverged or _change(self.diverged[name], policy):
            self.diverged.pop(name, None)
            self._hold(name, policy)
            if (
                self._watch
                and name == self.mode
                and (not old or _change(old, policy) > _ANOTHER_GAIN)
            ):
                self._watch = self._new_watch()

    def set_gains(self, gains: Gains) -> None:
        """Take both policies, and withdraw any that `gains` lacks."""
        for name in POLICIES:
            self.set_policy(name, getattr(gains, name))

    def set_nudge(self, nudge: Nudge) -> None:
        """Replace the pending nudge."""
        self._nudge = (nudge.start - _EDGE, nudge.start + nudge.duration - _EDGE, nudge.u.tolist())

    def answer(self, t: float, x: Sequence[float]) -> list[float]:
        """Return u_a for the state `x` stamped `t`, or zero for a state that is unusable."""
        if self._unsettled:
            self._settle()
        self._sent = ()
        if len(x) != self._states or not math.isfinite(sum(x)):
            self.bad_state = why_unusable(x, self._states)
            return [0.0] * self._inputs
        self.bad_state = ''
        fresh, self._time = t != self._time, t  # A repeated stamp gets the same answer.
        if self._acting is not self._answering:
            self._answering = self._acting
            for tracker in self._takeover.trackers if self._acting is self._takeover else ():
                tracker.engage()
        if fresh:
            self._assist.tick()
            self._takeover.tick()
        u = self._acting.answer(t, x) if self._acting else [0.0] * self._inputs
        if not math.isfinite(sum(u)):
            return [0.0] * self._inputs
        self._x, self._unsettled, self._unjudged = x, u, u if fresh else None
        start, end, push = self._nudge
        if self._nudged and start <= t < end:
            u = [a + b for a, b in zip(u, push, strict=True)]
        self._sent = u
        return u

    def acted(self, command: Sequence[float], u_a: Sequence[float], cut: Sequence[float]) -> None:
        """Take what the guard commands, its u_a, and by how much that exceeds the answer it had.

        Call it before or after `judge`. Without it, a tracking law knows only of the fixed limits.
        """
        self._told = command, u_a
        if self._sent:
            self._settle(cut)

    def judge(self) -> bool:
        """Drop the policy behind the last answer if its loop diverges, and return whether it does.

        Call it after each answer. It is a step of its own so that it does not delay that answer.
        """
        self._settle()
        u, self._unjudged = self._unjudged, None
        if u and self.mode is Mode.ASSIST:
            self._range.see(self._x, self._period)
            if not self._range.part:  # The guard has faded it out, so any swings are the person's.
                return False
        steady = self._acting.steady if self._acting else None
        if not (u and self._watch and self._watch.diverges(u, self._period, steady)):
            return False
        name = self.mode.value
        if policy := self.policies[name]:
            self.diverged[name] = policy
            self._hold(name, None)
        self._watch = self._new_watch()
        return True

    def _settle(self, cut: Sequence[float] | None = None) -> None:
        """Prepare for the next state. A tracking law that does not act keeps its memory fresh."""
        u, self._unsettled, acting = self._unsettled, None, self._answering
        if not (u or cut):
            return
        within = acting.settle(u) if acting and u else self._sent
        for i, blend in enumerate((self._takeover, self._assist)):
            told = self._told[i] if self._told else None
            for tracker in blend.trackers:
                if blend is not acting:
                    if told:
                        tracker.answer(self._time, self._x)
                        tracker.advance(told)
                elif told and cut:
                    # A vehicle tells of the answer before this one. If that passed, this will.
                    rows = zip(self._sent, told, cut, strict=True)
                    tracker.advance([real if by else ours for ours, real, by in rows], cut)
                else:
                    tracker.advance(within, list(map(sub, within, u or within)))

    def _hold(self, name: str, policy: Policy | None) -> None:
        self._settle()
        self._sent = ()
        self.policies[name] = policy
        (self._assist if name == 'assist' else self._takeover).aim(policy)
        self._range.hold(self.policies['assist'], [''] * self._states)
        self.withdrawn &= name != 'takeover'

    def _new_watch(self) -> Divergence | None:
        if not self._acts or self.mode not in (Mode.ASSIST, Mode.TAKEOVER):
            return None
        return Divergence(self._limits, self._sharing, assist=self.mode is Mode.ASSIST)


def _change(old: Policy, new: Policy) -> float:
    """Return by how much the gain differs, as a part of the larger one."""
    before, after = (it.tracking.gains if it.tracking else it.K for it in (old, new))
    if np.shape(before) != np.shape(after):
        return 1.0
    size = max(np.abs(before).max(), np.abs(after).max())
    return float(np.abs(after - before).max() / size) if size else 0.0
