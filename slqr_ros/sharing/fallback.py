"""What the watchdog commands in the guard's place: the stop, under rules 1, 2 and 4."""

from slqr_ros.settings.sharing import (
    EnvelopeSettings,
    Limits,
    SharingSettings,
    VehicleSettings,
    needing_feedback,
    reversing,
)
from slqr_ros.sharing.actuation import Actuation
from slqr_ros.sharing.hand_over import HandOver
from slqr_ros.sharing.kept_braking import KeptBraking
from slqr_ros.sharing.motion import Drivetrain, Sight
from slqr_ros.sharing.person import Person
from slqr_ros.sharing.prediction import Prediction
from slqr_ros.sharing.readings import Reading, Vector, clip, why_unusable
from slqr_ros.sharing.standstill import Standstill


class Fallback:
    """Listens to the vehicle node's commands, and goes on from the last once that is silent."""

    def __init__(
        self,
        limits: Limits,
        sharing: SharingSettings,
        envelope: EnvelopeSettings,
        vehicle: VehicleSettings,
    ) -> None:
        """Start with nothing heard."""
        self._limits, self._integrated = limits, vehicle.integrate
        self._drive = drive = Drivetrain.of(limits, sharing, envelope, vehicle)
        self._feedback = needing_feedback(limits, sharing, vehicle)
        reverses = reversing(vehicle, limits)
        self._coasts = reverses[drive.index] and bool(sharing.stop[drive.index])
        self._standstill = Standstill(drive, limits, sharing, vehicle, envelope.reaction)
        self._actuation = Actuation(vehicle, limits, sharing)
        self._kept, self._person = KeptBraking(limits, sharing, reverses), Person(sharing)
        self._hand_over, self._prediction = HandOver(sharing.ramp), Prediction(envelope.reaction)
        self._command = self._zero = (0.0,) * len(limits.min)
        self._alarms = 0
        self.busy = False
        """Whether the last word would come too soon, for a base with no brake or for steering."""

    @property
    def last_word(self) -> Vector:
        """What to send when no further command will follow."""
        return self._actuation.last_word(self._command)

    def overheard(self, fields: Reading, *, alive: bool) -> None:
        """Take the vehicle node's newest command. One that came with no heartbeat eases nothing."""
        if isinstance(fields, str) or why_unusable(fields, len(self._zero)):
            return
        self._command = self._inputs(tuple(fields))
        self._hand_over.applied(self._command)
        if alive:
            self._kept.release()
            self._alarms += 1  # The next step is a hand-over.
        self._kept.keep(self._command)

    def step(self, speed: float, u_h: Reading, dt: float) -> Vector:
        """Return the fields' values. `speed` is NaN if it is not known."""
        standstill, kept, drive = self._standstill, self._kept, self._drive
        standstill.update(Sight(speed), 0.0, dt, takeover=False)
        self._prediction.see(Sight(speed), dt)
        self._person.take(u_h, alerted=False)
        if standstill.halted:
            kept.release()
        kept.keep(self._inputs(self._person.u_h))
        kept.ease(self._prediction.later)
        stop = standstill.stop()
        faded = self._hand_over.blend(self._alarms, self._zero, stop, dt, person_drives=False)
        rows = zip(faded, stop, self._feedback, strict=True)
        wish = tuple(steering if feedback else u for steering, u, feedback in rows)
        self._command = self._inputs(kept.enforce(self._zero, wish))
        self._hand_over.applied(self._command)
        self._prediction.commanded(drive.forward * self._command[drive.index], dt)
        self.busy = wish != stop or (self._coasts and abs(speed) > drive.still)
        return self._command

    def _inputs(self, values: Vector) -> Vector:
        """Return them within the limits. A field that takes a speed gets zero."""
        within = map(clip, values, self._limits.min, self._limits.max)
        return tuple(0.0 if speed else u for u, speed in zip(within, self._integrated, strict=True))
