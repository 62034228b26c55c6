"""The `sim` group of a scenario."""

import math
from dataclasses import dataclass, field

from slqr_ros.core.errors import InputError
from slqr_ros.settings.schema import named, setting

_STATE = {'per': 'state', 'minimum': 0}
_INPUT = {'per': 'input', 'minimum': 0}


@dataclass(frozen=True)
class SensorSettings:
    """What spoils the measured state."""

    noise: tuple[float, ...] = setting((0.0,), 'Standard deviation of white noise.', **_STATE)
    drop: float = setting(0.0, 'The share of samples that are lost.', minimum=0, maximum=0.9)
    jitter: float = setting(0.0, 'Largest error of a stamp, in periods.', minimum=0, maximum=0.45)
    outliers: float = setting(0.0, 'The share of samples with a wild value.', minimum=0, maximum=1)
    outlier_size: float = setting(20.0, 'Standard deviation of a wild value.', minimum=0)


@dataclass(frozen=True)
class ActuatorSettings:
    """What happens to the command after the guard, unseen by the learner."""

    lag: float = setting(0.0, 'Time constant in seconds.', minimum=0)
    delay: float = setting(0.0, 'Delay in seconds, rounded to periods.', minimum=0, maximum=10)
    limit: tuple[float, ...] = setting(
        (math.inf,), 'The largest size of the input that acts.', infinite=True, **_INPUT
    )


@dataclass(frozen=True)
class LeaderSettings:
    """Sudden changes of the state, such as a leader that changes speed."""

    jump: tuple[float, ...] = setting(
        (0.0,), 'Each state jumps at random by half to all of this.', **_STATE
    )
    every: float = setting(5.0, 'Mean seconds between jumps.', above=0)
    until: float = setting(math.inf, 'The time after which none comes.', minimum=0, infinite=True)


@dataclass(frozen=True)
class HumanSettings:
    """The simulated human, u_h = gain (x - operating_point) + remnant."""

    gain: tuple[float, ...] = setting(
        (), "The simulated human's gain from the state to u_h.", shape=('input', 'state')
    )
    operating_point: tuple[float, ...] = setting((0.0,), 'The state they aim for.', per='state')
    delay: float = setting(0.0, 'Reaction time in seconds.', minimum=0, maximum=10)
    remnant: tuple[float, ...] = setting(
        (0.0,), 'Standard deviation of the noise in their input.', **_INPUT
    )
    remnant_time: float = setting(0.3, 'Its time constant in seconds.', above=0)
    dead_band: tuple[float, ...] = setting((0.0,), 'A smaller input becomes zero.', **_INPUT)
    key_up: tuple[float, ...] = setting(
        (0.0,), 'If not 0, any positive input has this size, as from a key.', **_INPUT
    )
    key_down: tuple[float, ...] = setting((0.0,), 'The same for a negative input.', **_INPUT)
    leaves_at: float = setting(math.inf, 'When they let go.', minimum=0, infinite=True)


@dataclass(frozen=True)
class RoadSettings:
    """A car in real units behind a leader, with a driver who chooses their own gap."""

    driver: str = setting(
        'none',
        'The kind of simulated driver, in place of human.gain. Any but none needs the states and B '
        'of the scenario real_driver.',
        choices=('none', 'steady', 'wandering', 'insistent'),
    )
    time_gap: float = setting(1.8, 'Their usual time gap, in seconds.', above=0, maximum=10)
    acceleration: float = setting(1.5, 'How eagerly they speed up, in m/s².', above=0)
    braking: float = setting(2.0, 'The braking that they find comfortable, in m/s².', above=0)
    wander: float = setting(
        0.25,
        'The standard deviation of the log of their time gap, unless steady.',
        minimum=0,
        maximum=1,
    )
    wander_time: float = setting(50.0, 'Its time constant in seconds.', above=0)
    insistence: float = setting(
        0.09, 'If insistent, their gain on the integral of the relative gap error.', minimum=0
    )
    log: str = setting('', "A log with the leader's speed. Left out, sim.seed generates one.")
    speed: str = setting('v_leader', 'The formula for that speed, in m/s.')
    start: float = setting(0.0, "Seconds into the leader's drive at which to begin.", minimum=0)


@dataclass(frozen=True)
class CarSettings:
    """A single-track car. Its steering lag is `sim.actuator.lag`."""

    mass: float = setting(1600.0, 'In kg.', minimum=1, maximum=1e5)
    wheelbase: float = setting(2.8, 'In m.', minimum=0.1, maximum=20)
    front_share: float = setting(
        0.55, 'The share of the mass on the front axle.', minimum=0.1, maximum=0.9
    )
    rear_stiffness: float = setting(
        140_000.0, "The rear axle's cornering stiffness, in N/rad.", minimum=10, maximum=1e7
    )
    understeer: float = setting(
        0.0025, 'The understeer gradient, in rad per m/s².', minimum=0, maximum=0.1
    )


@dataclass(frozen=True)
class RouteSettings:
    """The speeds, the bends and the wind. `sim.seed` draws them."""

    speed_min: float = setting(8.0, 'The lowest speed, in m/s.', minimum=0.5, maximum=100)
    speed_max: float = setting(30.0, 'The highest speed, in m/s.', minimum=0.5, maximum=100)
    bend: float = setting(
        2.0, 'The largest lateral acceleration that a bend needs, in m/s².', minimum=0, maximum=20
    )
    gust: float = setting(0.15, 'Standard deviation of gusts, in m/s².', minimum=0, maximum=20)
    side_load: float = setting(
        0.0, 'A steady push to the left, as on a banked road, in m/s².', minimum=-20, maximum=20
    )

    def __post_init__(self) -> None:
        """Refuse speeds in the wrong order."""
        if self.speed_min > self.speed_max:
            raise InputError(
                f'sim.steering.route.speed_min is {self.speed_min:g}, '
                f'above speed_max, which is {self.speed_max:g}'
            )


@dataclass(frozen=True)
class DriverSettings:
    """A simulated driver who steers. Their delay and their remnant are those of `sim.human`."""

    look_ahead: float = setting(
        1.8, 'Seconds to the point that the driver steers for.', minimum=0.1, maximum=10
    )
    anticipation: float = setting(
        0.85, 'The share of a bend that they steer for unprompted.', minimum=0, maximum=2
    )
    preview: float = setting(0.5, 'Seconds by which they see a bend coming.', minimum=0, maximum=10)
    line: float = setting(0.15, 'The offset that they aim for, in m.', minimum=-10, maximum=10)
    wander: float = setting(0.05, 'Standard deviation of that line, in m.', minimum=0, maximum=10)
    wander_time: float = setting(20.0, 'Its time constant in seconds.', above=0)
    trim: float = setting(
        0.0, 'The rate at which they trim a lasting error away, in 1/s.', minimum=0, maximum=10
    )


@dataclass(frozen=True)
class SteeringSettings:
    """The world of `sim.world: steering`."""

    car: CarSettings = field(default_factory=CarSettings)
    route: RouteSettings = field(default_factory=RouteSettings)
    driver: DriverSettings = field(default_factory=DriverSettings)


@dataclass(frozen=True)
class Change:
    """A scripted change. What it leaves out stays as it was."""

    at: float = setting(0.0, 'The time of a scripted change.', minimum=0)
    A: tuple[float, ...] = setting((), 'The plant from then on.', shape=('state', 'state'))
    human_gain: tuple[float, ...] = setting(
        (), "The human's gain from then on.", shape=('input', 'state')
    )


@dataclass(frozen=True)
class SimSettings:
    """The simulated plant and human. The learner never reads this group."""

    A: tuple[float, ...] = setting((), 'The plant, dx/dt = Ax + Bu.', shape=('state', 'state'))
    B: tuple[float, ...] = setting(
        (), 'The true input matrix, if B is left out or wrong.', shape=('state', 'input')
    )
    start: tuple[float, ...] = setting((0.0,), 'The state at time 0.', per='state')
    floor: tuple[float, ...] = setting(
        (-math.inf,),
        'No state falls below this, as a braking car does not reverse.',
        per='state',
        infinite=True,
    )
    push: tuple[float, ...] = setting(
        (0.0,), 'Intensity of unmeasured white noise on dx/dt.', **_STATE
    )
    seed: int = setting(0, 'Seeds every disturbance.', minimum=0)
    duration: float = setting(0.0, 'Simulated seconds to run for. 0 runs until stopped.', minimum=0)
    speed: float = setting(1.0, 'Multiple of real time. 0 is as fast as it can.', minimum=0)
    lockstep: bool = setting(
        True, 'Wait for every node at each step. Otherwise a late input counts as absent.'
    )
    leader: LeaderSettings = field(default_factory=LeaderSettings)
    sensor: SensorSettings = field(default_factory=SensorSettings)
    actuator: ActuatorSettings = field(default_factory=ActuatorSettings)
    human: HumanSettings = field(default_factory=HumanSettings)
    road: RoadSettings = field(default_factory=RoadSettings)
    changes: dict[str, Change] = named('A scripted change.')
    world: str = setting(
        'linear',
        'Whether sim.A or sim.steering is simulated.',
        choices=('linear', 'steering'),
    )
    steering: SteeringSettings = field(default_factory=SteeringSettings)

    @property
    def has_plant(self) -> bool:
        """Whether there is anything to simulate."""
        return bool(self.A) or self.world != 'linear'


def check_world(sim: SimSettings, states: int, inputs: int) -> None:
    """Refuse other states than the world has, and the keys that it would ignore."""
    if sim.world == 'linear':
        if sim.steering != SteeringSettings():
            raise InputError('sim.steering is set, but sim.world is not steering')
        return
    if (states, inputs) != (5, 1):
        raise InputError(
            'sim.world is steering, which needs five states and one input, in this order: '
            'offset, heading, yaw rate, curvature and speed, and the steering'
        )
    linear = {
        'A': sim.A,
        'B': sim.B,
        'push': any(sim.push),
        'floor': max(sim.floor) > -math.inf,
        'leader.jump': any(sim.leader.jump),
        'changes': sim.changes,
        'human.gain': sim.human.gain,
        'human.operating_point': any(sim.human.operating_point),
        'road.driver': sim.road.driver != 'none',
    }
    for key, given in linear.items():
        if given:
            raise InputError(f'sim.{key} is for the linear world, but sim.world is steering')
    if any(sim.start[3:]):
        raise InputError('sim.start must end in two zeros: the route sets curvature and speed')
