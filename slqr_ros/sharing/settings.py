"""The `limits`, `sharing`, `vehicle` and `operator` groups of a scenario."""

import math
from dataclasses import dataclass

from slqr_ros.core.errors import InputError
from slqr_ros.settings.schema import setting

_LIMIT = {'per': 'input', 'infinite': True}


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
        'Fastest change of the sum, per second. The brake is exempt.',
        above=0,
        **_LIMIT,
    )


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
    ramp: float = setting(0.5, 'Seconds over which u_a fades at a change of mode.', minimum=0)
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
        'Seconds in each block of a trial, in which the assist goes on and off at random. 0 is no '
        'trial.',
        minimum=0,
    )
    trial_seed: int = setting(0, 'Seeds the order of those blocks.', minimum=0)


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
        "A formula for an integrated field's real value, if there is one. The command then leads "
        'it by at most one second of full input, so it cannot wind up.',
        per='input',
    )
    shadow: bool = setting(False, 'Learn and show u_a, but never command.')


@dataclass(frozen=True)
class OperatorSettings:
    """How a gamepad or a teleop node becomes u_h."""

    source: str = setting('stick', 'The kind of device.', choices=('stick', 'pedals', 'twist'))
    topic: str = setting('joy', 'Its topic: Joy, or for twist a Twist or TwistStamped.')
    axes: tuple[int, ...] = setting(
        (1,), "Each input's stick axis, or -1 for none.", per='input', minimum=-1
    )
    invert: tuple[bool, ...] = setting((False,), 'Whether to flip that axis.', per='input')
    throttle_axis: int = setting(5, 'pedals: the trigger that raises the first input.', minimum=0)
    brake_axis: int = setting(2, 'pedals: the trigger that lowers the first input.', minimum=0)
    dead_zone: float = setting(0.05, 'Travel that counts as none.', minimum=0, maximum=0.9)
    dead_man: int = setting(4, 'The button to hold while driving, or -1 for none.', minimum=-1)
    manual_button: int = setting(1, 'The button for manual, or -1.', minimum=-1)
    explore_button: int = setting(2, 'The button for explore, or -1.', minimum=-1)
    assist_button: int = setting(0, 'The button for assist, or -1.', minimum=-1)
    takeover_button: int = setting(3, 'The button for takeover, or -1.', minimum=-1)
    fields: tuple[str, ...] = setting(('linear.x',), "twist: each input's field.", per='input')
    response: float = setting(
        0.5, 'twist: seconds in which an integrated input reaches the speed asked for.', above=0
    )


def check_stop(limits: Limits, sharing: SharingSettings) -> None:
    """Refuse a stop that the limits forbid, or that pushes against the brake."""
    for low, high, stop, brake in zip(
        limits.min, limits.max, sharing.stop, sharing.brake, strict=True
    ):
        if not low <= stop <= high:
            raise InputError(f'sharing.stop is {stop:g}, outside the limits {low:g} to {high:g}')
        if stop * brake < 0:
            raise InputError(f'sharing.stop is {stop:g}, against the sign of sharing.brake')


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
