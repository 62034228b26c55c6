"""The safety state machine: the one place where u_h and u_a become a command.

The simulator and the vehicle both call `Guard.step` once a period. It has no clock and no socket.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from slqr_ros.core.samples import Row
from slqr_ros.sharing import modes
from slqr_ros.sharing.envelope import Envelope
from slqr_ros.sharing.giving_way import GivingWay
from slqr_ros.sharing.modes import Facts, Mode, Status
from slqr_ros.sharing.motion import BLIND, Drive, Sight
from slqr_ros.sharing.settings import EnvelopeSettings, Limits, SharingSettings, VehicleSettings
from slqr_ros.sharing.standstill import Standstill
from slqr_ros.sharing.trial import Trial

Vector = tuple[float, ...]
Reading = Sequence[float] | str
"""An input's values, or the reason why it is absent."""
Part = tuple[float, float, float, str]
"""One input's command, u_h and u_a, and what cut it."""

WILD = 1e12
"""A value this large counts as not finite, so that no sum or product of inputs overflows."""

_ROUNDING = 1e-12
_NO_ENVELOPE = EnvelopeSettings()


def why_unusable(reading: Reading, size: int) -> str:
    """Return '' for `size` finite values, and otherwise what is wrong."""
    if isinstance(reading, str):
        return reading or 'no input'
    if len(reading) != size:
        return f'wrong length, {len(reading)} instead of {size}' if len(reading) else 'it let go'
    return '' if all(abs(value) < WILD for value in reading) else 'a value is not finite'


@dataclass(frozen=True)
class Decision:
    """One step's result. `command` is `u_h + u_a`, and a stop counts as u_a."""

    mode: Mode
    reason: str
    command: Vector
    u_h: Vector
    u_a: Vector
    driving: bool
    """Whether the human is in the loop."""
    stopping: bool
    limited: str
    """'' or what cut the input at this step."""
    engaged: bool = False
    """Whether a learned gain acts."""
    pinned: bool = False
    """Whether it brakes at a standstill, or may. That has no effect, so nothing is learned."""

    def row(self, t: float, x: Sequence[float]) -> Row:
        """Return what a learner is told of this step, which began at `t` in the state `x`."""
        x = [math.nan] * len(x) if self.pinned else x
        return Row(t, x, self.u_h, self.u_a, self.driving, self.engaged)


class Guard:
    """Chooses the mode, forms the sum and enforces the limits."""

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
    ) -> None:
        """Start with nothing present. In `shadow` mode it only watches the human drive.

        `vehicle` is given where the command goes to a real base.
        """
        self.shadow = shadow
        self._states, self._limits, self._settings, self._period = states, limits, settings, period
        self._zero = (0.0,) * len(limits.min)
        self._facts = Facts('nothing received', 'nothing received', 'nothing received')
        self.status = Status() if shadow else modes.start(settings)
        self._mode = self.status.mode
        self._command = self._autonomy = self._fade_from = self._zero
        self._faded = 1.0
        self._giving_way = GivingWay(len(self._zero))
        self._trial = Trial(settings.trial, settings.trial_seed, settings.ramp)
        self.drive = drive = Drive.of(limits, settings, envelope, vehicle)
        self._standstill = Standstill(drive, limits, settings, vehicle, envelope.reaction)
        self._envelope = Envelope(envelope, drive, period) if envelope.speed else None
        self._bounds_operator = envelope.bounds_operator

    @property
    def reason(self) -> str:
        """Why the mode is what it is, and what holds the autonomy back."""
        mode, reasons = self.status.mode, [self.status.reason]
        if mode is Mode.ASSIST:
            trial = 'a trial turns it on and off' if self._settings.trial else ''
            reasons += self._giving_way.reason, trial
        if self._standstill.parked and mode not in (Mode.MANUAL, Mode.STOP):
            reasons.append(modes.PARKED)
        if self._envelope:
            reasons.append(self._envelope.reason)
        return '; '.join(filter(None, reasons))

    @property
    def degraded(self) -> bool:
        """Whether any input was absent at the last step."""
        return bool(self._facts.no_operator or self._facts.no_autonomy)

    def halt(self, reason: str) -> None:
        """Stop until the human insists."""
        self.status = replace(self.status, mode=Mode.STOP, reason=reason, held=True)

    def request(self, mode: str) -> str:
        """Ask for a mode. Return '' or the reason for refusing it."""
        mode = mode.strip().lower()
        if self.shadow:
            return '' if mode == Mode.MANUAL else 'the vehicle is in shadow mode (vehicle.shadow)'
        self.status, refusal = modes.request(self.status, mode, self._facts, self._settings)
        if mode == Mode.ASSIST and not refusal:
            self._giving_way.reset()
        if mode == Mode.TAKEOVER and not refusal:
            self._standstill.release()
        return refusal

    def step(
        self,
        x: Reading,
        u_h: Reading,
        u_a: Reading,
        *,
        has_assist: bool,
        has_takeover: bool,
        dt: float | None = None,
        sight: Sight = BLIND,
    ) -> Decision:
        """Return what to apply now. `dt` is the time since the last step, one period at most."""
        m = len(self._zero)
        dt = min(dt, self._period) if dt is not None and dt >= 0 else self._period
        no_operator, no_controller = why_unusable(u_h, m), why_unusable(u_a, m)
        human = self._zero if no_operator else tuple(map(float, u_h))
        no_state, override = why_unusable(x, self._states), self._override(human)
        standstill = self._standstill
        if not self.shadow and (self._envelope or sight is not BLIND):
            alone = self.status.mode is Mode.TAKEOVER
            standstill.update(sight, human[self.drive.index], dt, takeover=alone)
            no_state = no_state or (self._envelope.blindness(sight) if self._envelope else '')
        parked = standstill.parked
        self._facts = facts = Facts(
            no_state, no_operator, no_controller, has_assist, has_takeover, override, parked
        )
        if self.shadow:
            return self._watch(human, facts)
        self.status = modes.step(self.status, facts, self._settings)
        mode = self.status.mode
        stopping = parked if mode is Mode.TAKEOVER else mode is Mode.STOP or bool(no_operator)
        driving = not stopping and mode is not Mode.TAKEOVER

        if stopping or parked or facts.no_autonomy:  # Nothing stale is faded out.
            self._autonomy = self._fade_from = self._zero
            self._mode, self._faded = mode, 0.0
        else:
            wish = self._zero if mode is Mode.MANUAL else tuple(map(float, u_a))
            self._fade(mode, self._held_back(human, wish, dt) if mode is Mode.ASSIST else wish, dt)
        wanted = standstill.stop() if stopping else self._autonomy
        if parked and driving and mode is not Mode.MANUAL:
            wanted = self._settling(human)
        parts = [
            self._limit(i, human[i] if driving else 0.0, wanted[i], driving, dt) for i in range(m)
        ]
        if self._envelope:
            i = self.drive.index
            parts[i] = self._enveloped(self._envelope, sight, parts[i], driving, dt)
        command, applied_h, applied_a, cuts = zip(*parts, strict=True)
        self._command = command
        if not stopping:
            self._autonomy = applied_a
        limited = next(filter(None, cuts), '')
        engaged = not parked and (mode is Mode.TAKEOVER or (mode is Mode.ASSIST and self._trial.on))
        pinned = parked and command[self.drive.index] * self.drive.forward < 0
        pinned |= stopping and standstill.unknown and any(wanted)
        return Decision(
            mode,
            self.reason,
            command,
            applied_h,
            applied_a,
            driving,
            stopping,
            limited,
            engaged,
            pinned,
        )

    def _held_back(self, human: Vector, wish: Vector, dt: float) -> Vector:
        """Return what is left of the assist, given a trial and a person who may be fighting it."""
        part = self._trial.update(dt) if self._settings.trial else 1.0
        if self._settings.give_way:
            part *= self._giving_way.update(human, wish, dt)
        return wish if part == 1 else tuple(part * u for u in wish)

    def _settling(self, human: Vector) -> Vector:
        """Parked, u_a only takes off the last of the speed, and only if the human does nothing."""
        i, wish = self.drive.index, list(self._zero)
        stop = self._standstill.stop()[i]
        wish[i] = stop if stop * self.drive.forward < 0 and not human[i] else 0.0
        return tuple(wish)

    def _enveloped(
        self, envelope: Envelope, sight: Sight, part: Part, driving: bool, dt: float
    ) -> Part:
        """Lower the drive input to the ceiling, at once, as the human's brake does."""
        forward = self.drive.forward
        command, u_h, u_a = (forward * u for u in part[:3])
        ceiling = envelope.ceiling(sight, dt, held=self._standstill.settled and not driving)
        overrules = not driving or (self._bounds_operator and not envelope.blindness(sight))
        if not overrules:  # It takes away what u_a adds, and no more.
            ceiling = max(ceiling, u_h + min(u_a, 0.0))
        cut = command - ceiling > _ROUNDING
        envelope.applied(ceiling if cut else command, dt, cut=cut)
        if not cut:
            return part
        return forward * ceiling, part[1], forward * (ceiling - u_h), 'the envelope'

    def _watch(self, human: Vector, facts: Facts) -> Decision:
        """The human's input acts as it is, by other means, and ours does not act at all."""
        self.status, gone = modes.step(Status(), facts, self._settings), bool(facts.no_operator)
        seen = (math.nan,) * len(human) if gone else human
        return Decision(
            Mode.MANUAL, self.status.reason, human, seen, self._zero, not gone, gone, ''
        )

    def _override(self, human: Vector) -> str:
        if any(u * sign > 0 for u, sign in zip(human, self._settings.brake, strict=True)):
            return modes.BRAKING
        if any(abs(u) >= firm for u, firm in zip(human, self._settings.firm, strict=True)):
            return 'the operator gave firm input'
        return ''

    def _fade(self, mode: Mode, target: Vector, dt: float) -> None:
        if mode is not self._mode:
            self._mode, self._fade_from, self._faded = mode, self._autonomy, 0.0
        ramp = self._settings.ramp
        part = self._faded = min(1.0, self._faded + dt / ramp) if ramp else 1.0
        self._autonomy = tuple(
            (1 - part) * old + part * new for old, new in zip(self._fade_from, target, strict=True)
        )

    def _limit(self, i: int, human: float, autonomy: float, driving: bool, dt: float) -> Part:
        limits, sign, cut = self._limits, self._settings.brake[i], ''
        human = clip(human, limits.min[i], limits.max[i])
        braking = human * sign > 0
        if driving and abs(autonomy) > limits.assist[i]:
            autonomy, cut = math.copysign(limits.assist[i], autonomy), 'limits.assist'
        if braking and autonomy * sign < 0:
            autonomy, cut = 0.0, 'the brake'
        total = clip(human + autonomy, limits.min[i], limits.max[i])
        if total != human + autonomy:
            cut = 'limits.min' if total < 0 else 'limits.max'
        reach = limits.rate[i] * dt if math.isfinite(limits.rate[i]) else math.inf
        command = clip(total, self._command[i] - reach, self._command[i] + reach)
        if braking and (command - human) * sign < 0:
            command = human
        if command != total:
            cut = 'limits.rate'
        if not driving:
            return command, 0.0, command, cut
        if cut:  # u_a gives way first.
            autonomy = clip(command - human, min(autonomy, 0.0), max(autonomy, 0.0))
            human = command - autonomy
        return command, human, autonomy, cut


def clip(value: float, low: float, high: float) -> float:
    """Return the value in [low, high] that is nearest to `value`."""
    return min(max(value, low), high)
