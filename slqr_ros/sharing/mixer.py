"""From the mode to the command.

The u_a that the mode wants passes through the lateral envelope, the hand-over, comfort, the kept
braking, the limits and the longitudinal envelope, in that order.
"""

from collections.abc import Sequence

from slqr_ros.settings.sharing import Limits, SharingSettings
from slqr_ros.sharing import modes
from slqr_ros.sharing.decision import Decision
from slqr_ros.sharing.giving_way import GivingWay
from slqr_ros.sharing.hand_over import HandOver
from slqr_ros.sharing.kept_braking import KeptBraking
from slqr_ros.sharing.lateral import Lateral
from slqr_ros.sharing.limiting import Limiter
from slqr_ros.sharing.longitudinal import Longitudinal
from slqr_ros.sharing.modes import Facts, Mode, Status
from slqr_ros.sharing.motion import Drivetrain
from slqr_ros.sharing.readings import Vector, clip
from slqr_ros.sharing.standstill import Standstill
from slqr_ros.sharing.trial import Trial
from slqr_ros.sharing.validity import Range

SATURATED = 'takeover asks for more than the limits allow'

_SATURATION_S = 0.5
"""For how long an input that needs feedback may stay at its limit without an alert."""


class Mixer:
    """Call `mix` once a step."""

    def __init__(
        self,
        limits: Limits,
        settings: SharingSettings,
        feedback: tuple[bool, ...],
        drive: Drivetrain,
        standstill: Standstill,
        kept: KeptBraking,
        road: Longitudinal | None,
        lateral: Lateral | None,
        assist_range: Range,
        giving_way: GivingWay,
    ) -> None:
        """`feedback` marks the inputs that need it. The guard updates the parts that it shares."""
        self._limits, self._settings, self._feedback = limits, settings, feedback
        self._drive, self._standstill, self._kept, self._road = drive, standstill, kept, road
        self.command = self._zero = (0.0,) * len(feedback)
        self._lateral, self._assist_range, self.giving_way = lateral, assist_range, giving_way
        self._trial = Trial(settings.trial, settings.trial_seed, settings.ramp)
        self._hand_over = HandOver(settings.ramp)
        self._limiters = [Limiter(limits, i, sign) for i, sign in enumerate(settings.brake)]
        self._saturated_for = 0.0

    @property
    def alert(self) -> str:
        """Says so if takeover may be losing a plant that it cannot stop."""
        return SATURATED if self._saturated_for > _SATURATION_S else ''

    def mix(
        self,
        status: Status,
        facts: Facts,
        x: Sequence[float],
        u_h: Vector,
        answer: Vector,
        answered: str,
        dt: float,
    ) -> Decision:
        """Return all but the reason and the alert. `answer` is u_a for the mode `answered`."""
        mode, i, takeover = status.mode, self._drive.index, status.mode is Mode.TAKEOVER
        stopping = mode is Mode.STOP or bool(facts.parked if takeover else facts.no_operator)
        driving = not (stopping or takeover)
        # After a fault they may be in the loop and not know it, so the autonomy still covers them.
        person_drives = driving and not (status.unanswered or self._kept)
        acts = self._gain_acts(status, facts)
        if facts.steers_on:
            answer = tuple(u if it else 0.0 for u, it in zip(answer, self._feedback, strict=True))
        wish, limited = self._wish(mode, x, u_h, answer if acts else None, dt, stopping=stopping)
        u_h = tuple(map(clip, u_h, self._limits.min, self._limits.max)) if driving else self._zero
        saturated, lateral = takeover and self._exceeds(wish), self._lateral
        if lateral and acts:
            j = lateral.index
            angle = lateral.beside(u_h[j], wish[j], dt) if driving else lateral.alone(wish[j], dt)
            if answered in (Mode.MANUAL, Mode.EXPLORE, Mode.ASSIST):
                lateral.forget()  # That was not takeover's wish yet.
            saturated |= takeover and lateral.saturated
            if angle != wish[j]:
                wish, limited = (*wish[:j], angle, *wish[j + 1 :]), 'the lateral envelope'

        source = mode, stopping, person_drives, facts.parked, acts and (answered, facts.steers_on)
        u_a = self._hand_over.blend(source, u_h, wish, dt, person_drives=person_drives)
        sudden = facts.parked or facts.override == modes.BRAKING or (stopping and not status.gentle)
        if sudden and u_a is not wish:
            u_a = self._braking_at_once(u_a, wish)
        if self._road and not (person_drives or facts.parked):
            total, last = u_h[i] + u_a[i], self.command[i]
            smooth = self._road.smooth(total, last, dt, stopping=stopping, sudden=sudden or driving)
            if smooth != total:
                u_a, limited = (*u_a[:i], smooth - u_h[i], *u_a[i + 1 :]), 'comfort'
        if self._kept:
            u_a = self._kept.enforce(u_h, u_a)
        rows = zip(self._limiters, u_h, u_a, self.command, strict=True)
        parts = [it.sum(human, u, last, dt, driving=driving) for it, human, u, last in rows]
        if person_drives:
            parts = list(map(Limiter.within_assist, self._limiters, parts))
        if self._road:
            parts[i] = self._road.bound(parts[i], dt, person_drives=person_drives)
        self.command, u_h, u_a, cuts = zip(*parts, strict=True)
        self._hand_over.applied(self.command)
        if lateral:
            lateral.applied(self.command[lateral.index], u_a[lateral.index], dt)

        self._saturated_for = self._saturated_for + dt if saturated else 0.0
        assists = mode is Mode.ASSIST and self._trial.on and self._assist_range.part > 0
        engaged = acts and (takeover or assists)
        pinned = facts.parked and self.command[i] * self._drive.forward < 0
        pinned |= stopping and self._standstill.unknown and any(wish)
        limited = next(filter(None, cuts), limited)
        return Decision(
            mode, '', self.command, u_h, u_a, driving, stopping, limited, engaged, pinned
        )

    def _gain_acts(self, status: Status, facts: Facts) -> bool:
        """Return whether the controller's answer is used. During a stop it may still steer."""
        mode = status.mode
        if facts.parked or mode is Mode.MANUAL:
            return False
        if facts.steers_on and mode in (Mode.TAKEOVER, Mode.STOP):
            return self._settings.takeover
        if mode is Mode.STOP:
            # A plant that cannot stop is better off with an untested law than with nobody.
            abandoned = facts.untested and status.alert and not status.held
            steers = bool(facts.can_stop or abandoned) and any(self._feedback)
            return steers and not modes.against_takeover(facts, self._settings)
        return not (facts.no_takeover if mode is Mode.TAKEOVER else facts.no_autonomy)

    def _wish(
        self,
        mode: Mode,
        x: Sequence[float],
        u_h: Vector,
        answer: Vector | None,
        dt: float,
        *,
        stopping: bool,
    ) -> tuple[Vector, str]:
        """Return the u_a that the mode wants, and '' or what has cut it."""
        if stopping:
            stop = self._standstill.stop()
            rows = zip(answer or stop, stop, self._feedback, strict=True)
            return tuple(u if feedback else stop for u, stop, feedback in rows), ''
        if answer is None:
            settles = self._standstill.parked and mode is not Mode.MANUAL
            return self._standstill.settling(u_h) if settles else self._zero, ''
        if mode is Mode.TAKEOVER:
            return answer, ''
        part = tested = self._assist_range.part if mode is Mode.ASSIST else 1.0
        if mode is Mode.ASSIST and self._settings.trial:
            part *= self._trial.update(dt)
        if mode is Mode.ASSIST and self._settings.give_way and tested:
            part *= self.giving_way.update(u_h, answer, dt, x)
        wanted = answer if part == 1 else tuple(part * u for u in answer)
        wish = tuple(
            clip(u, -most, most) for u, most in zip(wanted, self._limits.assist, strict=True)
        )
        return wish, '' if wish == wanted else 'limits.assist'

    def _braking_at_once(self, blended: Vector, wish: Vector) -> Vector:
        """Of a hand-over, leave only the steering and what brakes more. At rest, only steering."""
        rows = zip(blended, wish, self._settings.brake, self._feedback, strict=True)
        moving = not self._standstill.halted
        return tuple(
            u if feedback or (moving and (u - wanted) * sign > 0) else wanted
            for u, wanted, sign, feedback in rows
        )

    def _exceeds(self, wish: Vector) -> bool:
        rows = zip(wish, self._limits.min, self._limits.max, self._feedback, strict=True)
        return any(feedback and not low <= u <= high for u, low, high, feedback in rows)
