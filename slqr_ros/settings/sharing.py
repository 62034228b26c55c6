"""The `limits`, `sharing`, `envelope`, `lateral`, `vehicle` and `operator` groups."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from itertools import cycle

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.settings.schema import setting

_LIMIT = {'per': 'input', 'infinite': True}
_MOTORS = ('Ackermann', 'Float32MultiArray', 'Float64MultiArray', 'JointState', 'Twist', 'Wrench')
"""Command types that carry efforts or speeds, in which a negative value drives backwards."""


@dataclass(frozen=True)
class Limits:
    """Bounds on what reaches the actuator. A vehicle needs finite min and max."""

    min: tuple[float, ...] = setting((-math.inf,), 'Lowest u_h + u_a.', maximum=0, **_LIMIT)
    max: tuple[float, ...] = setting((math.inf,), 'Highest u_h + u_a.', minimum=0, **_LIMIT)
    assist: tuple[float, ...] = setting(
        (math.inf,), 'Largest size of u_a while the human drives.', minimum=0, **_LIMIT
    )
    rate: tuple[float, ...] = setting(
        (math.inf,),
        'Fastest change of the sum, per second. The brake and the envelope are exempt.',
        above=0,
        **_LIMIT,
    )
    travel: tuple[float, ...] = setting(
        (math.inf,), 'Largest size of u_h that a key, stick or pedal gives.', above=0, **_LIMIT
    )

    def full_travel(self) -> tuple[list[float], list[float]]:
        """Return the sizes of u_h at full travel, up and down. With no limit at all, they are 1."""
        up, down = (
            [min(abs(limit), most) for limit, most in zip(side, cycle(self.travel))]
            for side in (self.max, self.min)
        )
        return [_or_one(size) for size in up], [_or_one(size) for size in down]


def _or_one(size: float) -> float:
    return size if math.isfinite(size) else 1.0


@dataclass(frozen=True)
class SharingSettings:
    """Who drives, and when."""

    engage: bool = setting(
        False, 'Simulator only: explore from the start, and assist once a gain is accepted.'
    )
    takeover: bool = setting(False, 'Allow takeover, on request and when the operator is absent.')
    timeout: float = setting(
        10.0, 'Periods after which an input counts as absent.', minimum=2, maximum=1000
    )
    ramp: float = setting(0.5, 'Seconds over which a hand-over is smoothed.', minimum=0)
    blend: float = setting(1.0, 'Seconds over which new gains replace the old.', minimum=0)
    brake: tuple[int, ...] = setting(
        (0,), 'The sign of u_h that brakes, or 0 for none.', per='input', minimum=-1, maximum=1
    )
    firm: tuple[float, ...] = setting(
        (0.3,), 'The size of u_h that ends a takeover or a stop.', above=0, **_LIMIT
    )
    stop: tuple[float, ...] = setting((0.0,), 'The command when nobody can drive.', per='input')
    give_way: bool = setting(True, 'Fade the assist while the human keeps pushing against it.')
    trial: float = setting(
        0.0,
        'Seconds in each block of a trial. 0 is no trial.',
        minimum=0,
    )
    trial_seed: int = setting(0, 'Seeds the order of those blocks.', minimum=0)
    hold: tuple[float, ...] = setting(
        (0.0,),
        'What the stop eases to at a standstill, if the speed is known. Give it only where '
        'braking cannot reverse the vehicle.',
        per='input',
    )
    confirm: float = setting(
        0.08,
        'Seconds before a lost state or an impossible reading counts.',
        minimum=0,
        maximum=2,
    )
    patience: float = setting(
        4.0,
        'Seconds of unanswered alert before the vehicle stops.',
        minimum=0,
    )
    needs_feedback: tuple[bool, ...] = setting(
        (),
        'Whether no constant is safe for this input. Left out, it is true unless the input has a '
        'brake or a stop, is a speed, or is a throttle beside a brake. Set it to false if zero '
        'halts the plant.',
        per='input',
    )


@dataclass(frozen=True)
class EnvelopeSettings:
    """Bounds on the autonomy's acceleration. It is off unless `speed` is given."""

    speed: str = setting('', 'A formula for the forward speed, in m/s.')
    gap: str = setting('', 'A formula for the distance to the leader, in m.')
    lead_speed: str = setting('', "A formula for the leader's speed. Left out, it is taken as 0.")
    speed_max: float = setting(math.inf, 'The top speed.', above=0, infinite=True)
    least_gap: float = setting(2.0, 'The gap that must remain once both have stopped.', minimum=0)
    braking: float = setting(
        math.inf,
        'The deceleration that we can count on, in m/s². No more than the limits allow is assumed.',
        above=0,
        infinite=True,
    )
    lead_braking: float = setting(
        math.inf, "The leader's hardest deceleration that is allowed for.", above=0, infinite=True
    )
    reaction: float = setting(
        0.4, 'Seconds from a measurement until our braking acts in full.', minimum=0, maximum=10
    )
    standstill: float = setting(
        0.1,
        'The speed below which the vehicle stands. It is capped at 5 % of the top speed.',
        minimum=0,
    )
    bounds_operator: bool = setting(False, "Whether the human's own input is held back too.")
    comfort_acceleration: float = setting(
        2.0, "Takeover's highest acceleration, in m/s².", above=0, infinite=True
    )
    comfort_braking: float = setting(
        3.5, 'Its hardest comfortable braking, in m/s².', above=0, infinite=True
    )
    comfort_jerk: float = setting(
        2.5,
        'Its highest comfortable jerk, in m/s³.',
        above=0,
        infinite=True,
    )

    @property
    def formulas(self) -> dict[str, str]:
        """By their keys: none, the speed's alone, or those of speed, gap and leader's speed."""
        leader = {'envelope.gap': self.gap, 'envelope.lead_speed': self.lead_speed or '0'}
        return {'envelope.speed': self.speed} | (leader if self.gap else {}) if self.speed else {}


@dataclass(frozen=True)
class LateralSettings:
    """Bounds on the autonomy's steering. It is off unless `speed` is given."""

    speed: str = setting('', 'A formula for the forward speed, in m/s.')
    input: str = setting('', 'The input that steers. Left out, the only one that does not brake.')
    wheelbase: float = setting(0.0, 'In m. Required.', minimum=0)
    steering_ratio: float = setting(
        1.0,
        'The input that turns the road wheels by one radian. '
        'It is negative if a positive input gives a negative yaw rate.',
    )
    yaw_rate: str = setting('', 'A formula for the measured yaw rate, in rad/s.')
    understeer: float = setting(
        0.0025,
        'The understeer gradient, in rad at the road wheels per m/s².',
        minimum=0,
        maximum=0.1,
    )
    acceleration: float = setting(
        3.0, 'The most lateral acceleration that the autonomy may cause, in m/s².', above=0
    )
    jerk: float = setting(5.0, 'Its fastest change, in m/s³.', above=0, infinite=True)
    offset: str = setting('', "A formula for the distance from the lane's middle, in m.")
    half_width: float = setting(
        0.9, "The offset at which the lane is left: half of its width less the vehicle's.", above=0
    )
    warning: float = setting(1.0, 'Seconds of warning before the lane is left.', minimum=0)

    @property
    def formulas(self) -> dict[str, str]:
        """By their keys, those of the speed, the yaw rate and the offset. Some may be ''."""
        return {f'lateral.{key}': getattr(self, key) for key in ('speed', 'yaw_rate', 'offset')}

    def index(self, inputs: Sequence[str], sharing: SharingSettings) -> int:
        """Return the number of the input that steers."""
        free = [name for name, brakes in zip(inputs, sharing.brake, strict=True) if not brakes]
        if not self.input and len(free) != 1:
            raise InputError('lateral.input is missing: name the input that steers')
        name = self.input or free[0]
        if name not in inputs:
            hint = did_you_mean(name, inputs)
            raise InputError(f'lateral.input names {name:.60}, which is no input{hint}')
        if name not in free:
            raise InputError(f'lateral.input names {name}, which brakes by sharing.brake')
        return inputs.index(name)


@dataclass(frozen=True)
class VehicleSettings:
    """Where the command goes."""

    topic: str = setting('cmd', 'The command topic.')
    type: str = setting('geometry_msgs/msg/AccelStamped', 'Its message type.')
    fields: tuple[str, ...] = setting(
        (), 'The field for each input, such as twist.linear.x or data[0].', per='input'
    )
    frame_id: str = setting('base_link', 'The frame in a stamped command.')
    integrate: tuple[bool, ...] = setting(
        (False,), 'Whether the field takes a speed, the integral of the input.', per='input'
    )
    speed_min: tuple[float, ...] = setting(
        (0.0,), 'Lowest value of an integrated field.', per='input', maximum=0
    )
    speed_max: tuple[float, ...] = setting(
        (0.0,), 'Highest value of an integrated field.', per='input', minimum=0
    )
    measured_speed: tuple[str, ...] = setting(
        ('',),
        "A formula for an integrated field's real value, which the command then leads by at most"
        ' one second of full input.',
        per='input',
    )
    shadow: bool = setting(False, 'Learn and show u_a, but never command.')
    reverses: tuple[bool, ...] = setting(
        (),
        'Whether braking at rest drives the base backwards. Left out, it does for a signed input '
        'in a float array, or in an Ackermann, JointState, Twist or Wrench message.',
        per='input',
    )

    def simulated(self, inputs: int) -> 'VehicleSettings':
        """Return what still holds where the command goes to a simulator, and not to a message."""
        return VehicleSettings(integrate=(False,) * inputs, reverses=self.reverses)


@dataclass(frozen=True)
class OperatorSettings:
    """How a gamepad or a teleop node becomes u_h."""

    source: str = setting('stick', 'The kind of device.', choices=('stick', 'pedals', 'twist'))
    topic: str = setting('joy', 'Its topic: Joy, or for twist a Twist or TwistStamped.')
    axes: tuple[int, ...] = setting(
        (1,), "Each input's stick axis, or -1 for none.", per='input', minimum=-1
    )
    invert: tuple[bool, ...] = setting((False,), 'Whether to flip that axis.', per='input')
    throttle_axis: int = setting(5, 'The pedal axis that raises the first input.', minimum=0)
    brake_axis: int = setting(2, 'The pedal axis that lowers it.', minimum=0)
    dead_zone: float = setting(0.05, 'Travel that counts as none.', minimum=0, maximum=0.9)
    dead_man: int = setting(4, 'The button to hold while driving, or -1 for none.', minimum=-1)
    manual_button: int = setting(1, 'The button for manual, or -1.', minimum=-1)
    explore_button: int = setting(2, 'The button for explore, or -1.', minimum=-1)
    assist_button: int = setting(0, 'The button for assist, or -1.', minimum=-1)
    takeover_button: int = setting(3, 'The button for takeover, or -1.', minimum=-1)
    fields: tuple[str, ...] = setting(('linear.x',), "Each input's field in a Twist.", per='input')
    response: float = setting(
        0.5,
        "Seconds in which an integrated u_h reaches a Twist's speed.",
        above=0,
    )
    driver: str = setting(
        'joy_node',
        'The node that reads the gamepad. With game_controller_node, `brake_axis` defaults to 4 '
        'and `dead_man` to 9.',
        choices=('joy_node', 'game_controller_node'),
    )
    pedal_travel: tuple[float, ...] = setting(
        (),
        "A pedal's readings when released and floored. Left out, `driver` decides.",
        minimum=-1,
        maximum=1,
    )

    def __post_init__(self) -> None:
        """Refuse pedals that could not be told apart, or that have no travel."""
        travel = self.pedal_travel
        if travel and (len(travel) != 2 or travel[0] == travel[1]):
            raise InputError('operator.pedal_travel needs two different values: released, pressed')
        if self.source == 'pedals' and self.throttle_axis == self.brake_axis:
            raise InputError('operator.throttle_axis and operator.brake_axis are the same axis')


GAME_CONTROLLER_DEFAULTS = {'operator.brake_axis': 4, 'operator.dead_man': 9}
"""Its left trigger and left shoulder. The other numbers are those of an Xbox pad on joy_node."""


def check_stop(limits: Limits, sharing: SharingSettings) -> None:
    """Refuse a stop that the limits forbid, or that pushes against the brake."""
    for low, high, stop, brake, hold in zip(
        limits.min, limits.max, sharing.stop, sharing.brake, sharing.hold, strict=True
    ):
        if not low <= stop <= high:
            raise InputError(f'sharing.stop is {stop:g}, outside the limits {low:g} to {high:g}')
        if stop * brake < 0:
            raise InputError(f'sharing.stop is {stop:g}, against the sign of sharing.brake')
        if not min(stop, 0) <= hold <= max(stop, 0):
            raise InputError(f'sharing.hold is {hold:g}, not between 0 and sharing.stop')


def check_envelope(envelope: EnvelopeSettings, hardest: float) -> None:
    """Refuse an envelope that would do less than it seems to. The limits brake at `hardest`."""
    off = EnvelopeSettings()
    needs = {
        'speed': ('gap', 'speed_max', 'bounds_operator', 'comfort_acceleration', 'comfort_jerk'),
        'gap': ('lead_speed', 'least_gap', 'lead_braking'),
        'lead_speed': ('comfort_braking',),
    }
    for needed, keys in needs.items():
        for key in keys:
            if not getattr(envelope, needed) and getattr(envelope, key) != getattr(off, key):
                raise InputError(f'envelope.{key} needs envelope.{needed}')
    if envelope.gap and math.isinf(min(envelope.braking, hardest)):
        raise InputError('envelope.gap needs envelope.braking, or finite limits')
    if envelope.gap and not hardest:
        raise InputError('envelope.gap needs limits that allow braking')


def check_lateral(lateral: LateralSettings) -> None:
    """Refuse a lateral envelope that would do less than it seems to."""
    for key in (it.name for it in fields(lateral) if getattr(lateral, it.name) != it.default):
        for needed in ('speed', 'wheelbase', *['offset'] * (key in ('half_width', 'warning'))):
            if not getattr(lateral, needed):
                raise InputError(f'lateral.{key} needs lateral.{needed}')
    if not lateral.steering_ratio:
        raise InputError('lateral.steering_ratio must not be 0')


def needing_feedback(
    limits: Limits, sharing: SharingSettings, vehicle: VehicleSettings | None
) -> tuple[bool, ...]:
    """Return for each input whether `sharing.stop` would let go of the plant, and not stop it."""
    if sharing.needs_feedback:
        return sharing.needs_feedback
    twist = vehicle and vehicle.type.split('/')[-1].startswith('Twist')

    def stops(i: int) -> bool:
        throttle = any(sharing.brake) and not limits.min[i] < 0 < limits.max[i]
        speed = twist or (vehicle and vehicle.integrate[i])
        return bool(sharing.brake[i] or sharing.stop[i] or throttle or speed)

    return tuple(not stops(i) for i in range(len(limits.min)))


def reversing(vehicle: VehicleSettings | None, limits: Limits) -> tuple[bool, ...]:
    """Return for each input whether a stop that stayed on would drive the base backwards."""
    if vehicle is None:
        return (False,) * len(limits.min)
    motor = vehicle.type.split('/')[-1].startswith(_MOTORS)
    guesses = (motor and low < 0 < high for low, high in zip(limits.min, limits.max, strict=True))
    pairs = zip(vehicle.reverses or guesses, vehicle.integrate, strict=True)
    return tuple(reverses and not integrated for reverses, integrated in pairs)


def check_no_echo(
    operator: OperatorSettings, vehicle: VehicleSettings, resolve: Callable[[str], str]
) -> None:
    """Refuse a vehicle that would hear itself as the person. `resolve` gives full names."""
    if not vehicle.shadow and (topic := resolve(operator.topic)) == resolve(vehicle.topic):
        raise InputError(
            f'operator.topic and vehicle.topic are both {topic}, so the vehicle would hear itself '
            "as the person: remap the teleop node's output, and name that in operator.topic"
        )


def check_vehicle(vehicle: VehicleSettings, limits: Limits, sharing: SharingSettings) -> None:
    """Refuse settings with which a real actuator would not be safe."""
    if sharing.engage:
        raise InputError('sharing.engage is for the simulator: a vehicle engages only when asked')
    if vehicle.shadow:
        return
    if not vehicle.fields:
        raise InputError('vehicle.fields is missing: name the field that takes each input')
    if len(set(vehicle.fields)) < len(vehicle.fields):
        raise InputError('vehicle.fields sends two inputs to one field')
    if not all(map(math.isfinite, limits.min + limits.max)):
        raise InputError('a vehicle needs finite limits.min and limits.max')
    for i, field in enumerate(vehicle.fields):
        if 'Ackermann' in vehicle.type and field.split('.')[-1] in ('acceleration', 'jerk'):
            raise InputError(
                f'vehicle.fields: {field} is a limit on magnitude, where 0 means no limit, and '
                'not a command: use the field speed, with vehicle.integrate'
            )
        if vehicle.integrate[i] and vehicle.speed_min[i] == vehicle.speed_max[i]:
            raise InputError(f'{field} is integrated, so it needs vehicle.speed_max')
        if vehicle.integrate[i] and not limits.min[i] < 0 < limits.max[i]:
            raise InputError(f'{field} is integrated, so its limits must allow both signs')
