"""The input that accelerates and brakes, where the speed is known: comfort, then the envelope."""

from slqr_ros.settings.sharing import EnvelopeSettings
from slqr_ros.sharing.comfort import Comfort
from slqr_ros.sharing.envelope import Envelope
from slqr_ros.sharing.limiting import Part
from slqr_ros.sharing.motion import BLIND, Drivetrain, Sight
from slqr_ros.sharing.prediction import Prediction
from slqr_ros.sharing.standstill import Standstill

_ROUNDING = 1e-12


class Longitudinal:
    """Call `see`, perhaps `smooth`, and `bound` once a step. Values have the input's sign."""

    def __init__(
        self,
        settings: EnvelopeSettings,
        drive: Drivetrain,
        standstill: Standstill,
        period: float,
        confirm: float,
    ) -> None:
        """`confirm` is the seconds that a reading may take to be believed."""
        self._forward, self._hardest, self._standstill = drive.forward, drive.hardest, standstill
        self._bounds_operator, self._sight = settings.bounds_operator, BLIND
        self.prediction = Prediction(settings.reaction)
        self.envelope = Envelope(settings, drive, self.prediction, period, confirm)
        self._comfort = Comfort(settings, drive, self.prediction)

    def see(self, sight: Sight, dt: float) -> str:
        """Take the believed values. Return why they are not enough, or ''."""
        self._sight = sight
        self.prediction.see(sight, dt, reversing=self._standstill.reversing)
        return self.envelope.blindness(sight)

    def smooth(self, wish: float, last: float, dt: float, *, stopping: bool, sudden: bool) -> float:
        """Return a comfortable command. If `sudden`, it brakes no later than `wish` does."""
        wish, last = self._forward * wish, self._forward * last
        shaped = self._comfort.shape(wish, last, dt, stopping=stopping)
        if self._sight.doubted and last < 0:  # Should this be a fault, that braking is kept.
            shaped = min(shaped, last)
        return self._forward * (min(shaped, wish) if sudden else shaped)

    def bound(self, part: Part, dt: float, *, person_drives: bool) -> Part:
        """Lower the input to the envelope's ceiling, at once, as the human's brake does."""
        forward, standstill, envelope = self._forward, self._standstill, self.envelope
        command, u_h, u_a = (forward * u for u in part[:3])
        held = standstill.settled and not person_drives and not u_h
        ceiling = envelope.ceiling(self._sight, dt, held=held, reversing=standstill.reversing)
        if person_drives and not self._bounds_operator:  # It takes away what u_a adds, no more.
            ceiling = max(ceiling, u_h + min(u_a, 0.0))
        if person_drives and envelope.blindness(self._sight):
            self.prediction.forget_leader()
        # At the limit there is nothing left to cut, and yet the envelope demands it.
        cut = command - ceiling > _ROUNDING or (not person_drives and ceiling <= -self._hardest)
        envelope.applied(ceiling if cut else command, dt, cut=cut)
        self.prediction.commanded(ceiling if cut else command, dt)
        if not cut:
            return part
        return Part(forward * ceiling, part.u_h, forward * (ceiling - u_h), 'the envelope')
