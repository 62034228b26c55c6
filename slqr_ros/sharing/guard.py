"""The one place where u_h and u_a become a command. docs/safety.md states its rules.

The simulator and the vehicle both call `believe` and `step` once a period. It has no clock and no
socket. A step gathers the facts, keeps any braking that a fault would end, chooses the mode, and
has the `Mixer` form the command.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from slqr_ros.settings.sharing import (
    EnvelopeSettings,
    Limits,
    SharingSettings,
    VehicleSettings,
    needing_feedback,
    reversing,
)
from slqr_ros.sharing import modes
from slqr_ros.sharing.confirmation import Belief, Confirmation
from slqr_ros.sharing.decision import Decision
from slqr_ros.sharing.external import ExternalPart
from slqr_ros.sharing.giving_way import GivingWay
from slqr_ros.sharing.kept_braking import KEPT, KeptBraking
from slqr_ros.sharing.lateral import Lateral
from slqr_ros.sharing.longitudinal import Longitudinal
from slqr_ros.sharing.mixer import Mixer
from slqr_ros.sharing.modes import Facts, Mode, Status
from slqr_ros.sharing.motion import BLIND, Drivetrain, Sight
from slqr_ros.sharing.person import Person
from slqr_ros.sharing.readings import WILD, Reading, Vector, clip, why_unusable
from slqr_ros.sharing.standstill import Standstill
from slqr_ros.sharing.validity import Validity

_NO_ENVELOPE = EnvelopeSettings()


class Guard:
    """Chooses the mode, and says why, and whether the person must be alerted."""

    def __init__(
        self,
        states: int,
        limits: Limits,
        settings: SharingSettings,
        period: float,
        *,
        shadow: bool = False,
        envelope: EnvelopeSettings = _NO_ENVELOPE,
        vehicle: VehicleSettings | None = None,
        lateral: Lateral | None = None,
        validity: Validity | None = None,
        external: ExternalPart | None = None,
        leader: Mapping[int, float] | None = None,
    ) -> None:
        """Start with nothing present. In `shadow` mode it only watches the human drive.

        `leader` has a first value for each state that only tells of the leader, by its number.
        """
        self._leader = dict(leader or {})
        self.shadow, self._lateral = shadow, lateral
        self.validity = validity or Validity()
        """It must be told of the gains in force."""
        self._states, self._limits, self._settings, self._period = states, limits, settings, period
        self._zero = zero = (0.0,) * len(limits.min)
        self._facts = Facts('nothing received', 'nothing received', 'nothing received')
        self.status = Status() if shadow else modes.start(settings)
        self._last = Decision(self.status.mode, '', zero, zero, zero, False, True, '')
        self.drive = drive = Drivetrain.of(limits, settings, envelope, vehicle)
        feedback = needing_feedback(limits, settings, vehicle)
        self.can_stop = not all(feedback)
        """Whether the stop brings the plant to rest. If not, the stop lets go of it."""
        self._reckons = bool(envelope.lead_speed)
        """Whether a lost leader can be reckoned with. If not, it may stand just out of sight."""
        self._person = Person(settings)
        self._confirmation = Confirmation(
            states, 0 if shadow else settings.confirm, envelope, drive
        )
        self._kept = KeptBraking(limits, settings, reversing(vehicle, limits))
        self._inherited = False
        """Whether the braking that is kept was left by another node."""
        self._standstill = Standstill(drive, limits, settings, vehicle, envelope.reaction)
        self._road = None
        if envelope.speed:
            self._road = Longitudinal(envelope, drive, self._standstill, period, settings.confirm)
        self._mixer = Mixer(
            *(limits, settings, feedback, drive, self._standstill, self._kept, self._road),
            *(lateral, self.validity.assist, GivingWay(len(zero), external)),
        )

    @property
    def reason(self) -> str:
        """Why the mode is what it is, and what holds the autonomy back."""
        mode, reasons = self.status.mode, [self.status.reason]
        if mode is Mode.ASSIST:
            trial = 'a trial turns it on and off' if self._settings.trial else ''
            reasons += self._mixer.giving_way.reason, trial, self.validity.assist.outside
        if mode is Mode.TAKEOVER:
            reasons.append(self.validity.takeover.outside)
        if self._standstill.parked and mode not in (Mode.MANUAL, Mode.STOP):
            reasons.append(modes.PARKED)
        if self._kept and self._kept.hard:
            reasons.append(KEPT)
        if self._road:
            reasons.append(self._road.envelope.reason)
        if self._lateral:
            reasons.append(self._lateral.reason)
        return '; '.join(filter(None, reasons))

    @property
    def alert(self) -> str:
        """Why the human must drive, now or soon, or ''."""
        too_close = self._road.envelope.alert if self._road else ''
        alert = self.status.alert or (KEPT if self._kept else too_close)
        mode = self.status.mode
        if alert or mode is Mode.MANUAL or self._standstill.parked:
            return alert or self._mixer.alert
        leaving = self._lateral.alert if self._lateral else ''
        untested = self.validity.takeover.outside if mode is Mode.TAKEOVER else ''
        return '; '.join(filter(None, (leaving, self._mixer.alert, untested)))

    @property
    def degraded(self) -> bool:
        """Whether any input was absent at the last step."""
        return bool(self._facts.no_operator or self._facts.no_autonomy)

    @property
    def command(self) -> Vector:
        """The last one."""
        return self._mixer.command

    def halt(self, reason: str) -> None:
        """Stop until the human insists."""
        alert = '' if self._standstill.parked or self.shadow else reason
        self.status = replace(self.status, mode=Mode.STOP, reason=reason, held=True, alert=alert)

    def inherit(self, command: Vector) -> None:
        """Keep the braking in a command that another node has left on the actuator."""
        self._kept.keep(tuple(map(clip, command, self._limits.min, self._limits.max)))
        self._mixer.command = self._kept.enforce(self._zero, self._zero)
        self._inherited = bool(self._kept)

    def request(self, mode: str) -> str:
        """Ask for a mode. Return '' or the reason for refusing it."""
        mode = mode.strip().lower()
        if self.shadow:
            return '' if mode == Mode.MANUAL else 'the vehicle is in shadow mode (vehicle.shadow)'
        self.status, refusal = modes.request(self.status, mode, self._facts, self._settings)
        if refusal:
            return refusal
        if self.status.mode is not Mode.STOP:
            self._kept.release()
        if mode == Mode.ASSIST:
            self._mixer.giving_way.reset()
        if mode == Mode.TAKEOVER:
            self._standstill.release()
        return ''

    def overlook_input(self) -> None:
        """Let no input that the person gave so far count against the next request."""
        self._facts = replace(self._facts, override='')

    def believe(self, x: Reading, sight: Sight, dt: float | None = None) -> Belief:
        """Return the state for the controller, and the state and the sight for `step`."""
        x, sight = belief = self._confirmation.take(x, sight, self._seconds(dt))
        if not self._leader or isinstance(x, str) or len(x) != self._states:
            return belief
        self._leader |= {i: x[i] for i in self._leader if abs(x[i]) < WILD}
        if not sight.no_target:
            return belief
        # The leader's last values stand in, so that the steering need not end with it.
        return Belief([self._leader.get(i, value) for i, value in enumerate(x)], sight)

    def step(
        self,
        x: Reading,
        u_h: Reading,
        u_a: Reading,
        *,
        has_assist: bool,
        has_takeover: bool,
        withdrawn: bool = False,
        answered: str = '',
        dt: float | None = None,
        sight: Sight = BLIND,
    ) -> Decision:
        """Return what to apply now.

        `withdrawn` says that the takeover gain is, and `answered` names the mode that u_a was
        computed for. `dt` is the time since the last step, one period at most.
        """
        dt, person, standstill = self._seconds(dt), self._person, self._standstill
        person.take(u_h, alerted=bool(self.status.alert or self._kept))
        no_state = why_unusable(x, self._states)
        state = () if no_state or isinstance(x, str) else x
        if len(state):
            self.validity.see(state, dt)
        if self._lateral and not self.shadow:
            blind = self._lateral.see(state, dt)
            no_state = no_state or blind
        steerable = bool(self._lateral and has_takeover and not no_state)
        if not self.shadow and (self._road or sight is not BLIND):
            alone = self.status.mode is Mode.TAKEOVER
            standstill.update(sight, person.u_h[self.drive.index], dt, takeover=alone)
            blind = self._road.see(sight, dt) if self._road else ''
            no_state = no_state or blind
        no_controller = why_unusable(u_a, len(self._zero))
        answer = self._zero if no_controller else tuple(map(float, u_a))
        if not self.shadow:
            self._keep_braking(no_state, no_controller)
        self._facts = facts = Facts(
            *(no_state, person.absence, no_controller, has_assist, has_takeover, person.override),
            parked=standstill.parked,
            can_stop=self.can_stop,
            no_target=sight.no_target and self._reckons,
            withdrawn=withdrawn,
            braking_hard=bool(self._kept) and self._kept.hard,
            moved=person.moved,
            steers_on=steerable and sight.no_target and not no_controller,
            untested=self.validity.takeover.outside,
        )
        if self.shadow:
            return self._watch(facts, answer, dt)
        before, self.status = self.status, modes.step(self.status, facts, self._settings, dt)
        if before.alert and self._left_to_the_unaware(before):
            self._kept.keep(self.command)
        if self._kept:
            self._release_braking(interrupted=before.unanswered)
        mixed = self._mixer.mix(self.status, facts, state, person.u_h, answer, answered, dt)
        self._last = replace(mixed, reason=self.reason, alert=self.alert, asked=answer)
        return self._last

    def _seconds(self, dt: float | None) -> float:
        return min(dt, self._period) if dt is not None and dt >= 0 else self._period

    def _keep_braking(self, no_state: str, no_controller: str) -> None:
        """Keep the last command's braking if something that it rested on has just been lost."""
        last, before = self._last, self._facts
        if (
            (no_state and not before.no_state)
            or (no_controller and last.engaged)
            or (self._person.absence and last.driving)
        ):
            self._kept.keep(self.command)
        self._inherited &= bool(self._kept)
        if self._kept:
            unneeded = not any(self._kept.enforce(self._person.u_h, self._zero))
            if self._person.answers or unneeded or self._standstill.halted:
                self._kept.release()
            self._kept.ease(self._road.prediction.later if self._road else math.nan)

    def _left_to_the_unaware(self, before: Status) -> bool:
        """Return whether an alert has just ended for a person who drives, and has done nothing."""
        status, person = self.status, self._person
        ended = not status.alert or (before.unanswered and not status.unanswered)
        driving = status.mode not in (Mode.TAKEOVER, Mode.STOP)
        return ended and driving and not (person.moved or person.override)

    def _release_braking(self, *, interrupted: bool) -> None:
        """Takeover that is back decides for itself. Light braking ends once anyone is driving."""
        status, facts = self.status, self._facts
        resumed = interrupted and status.mode is Mode.TAKEOVER and not facts.no_takeover
        driven = status.met_operator and not (status.unanswered or status.mode is Mode.STOP)
        # A new node cannot know whether takeover was driving, so idle hands do not count.
        unaware = (facts.no_autonomy and not facts.moved) or (self._inherited and self._person.idle)
        if resumed or (driven and not (self._kept.hard or unaware)):
            self._kept.release()

    def _watch(self, facts: Facts, answer: Vector, dt: float) -> Decision:
        """The human's input acts as it is, by other means, and ours does not act at all."""
        human, gone = self._person.u_h, bool(facts.no_operator)
        self.status = modes.step(Status(), facts, self._settings, dt)
        seen = (math.nan,) * len(human) if gone else human
        reason, zero = self.status.reason, self._zero
        return Decision(Mode.MANUAL, reason, human, seen, zero, not gone, gone, '', asked=answer)
