"""The `cockpit` group of a scenario."""

from dataclasses import dataclass, field

from slqr_ros.settings.schema import named, setting


@dataclass(frozen=True)
class GuideSettings:
    """The guided run, which measures whether the assist helps the person at the page."""

    practice: float = setting(60.0, 'Seconds of practice, which are not recorded.', minimum=0)
    learning: float = setting(
        180.0, 'Seconds of driving to learn from. 0 tries the assist that is in force.', minimum=0
    )
    block: float = setting(20.0, 'Seconds in each block of the trial.', minimum=1)
    pairs: int = setting(
        8, 'Pairs of blocks, each with the assist and without.', minimum=5, maximum=500
    )
    folder: str = setting('out/runs', 'Each run is saved in a new folder within this one.')


@dataclass(frozen=True)
class CockpitSettings:
    """The live page."""

    host: str = setting('127.0.0.1', 'The address to listen on.')
    port: int = setting(
        8765, 'The port. If it is 0 or taken, a free one is used.', minimum=0, maximum=65535
    )
    drive: bool = setting(False, 'Whether the page is the operator and publishes u_h.')
    timeout: float = setting(
        0.3, "Seconds after which the page's input counts as absent.", minimum=0.15, maximum=10
    )
    gap: tuple[str, ...] = setting(
        ('gap', 'gap_error'),
        'Names for the gap to the car ahead. Such a state draws the cars.',
    )
    speed: tuple[str, ...] = setting(('speed',), "Names for the follower's speed.")
    nominal_gap: float = setting(
        0.0,
        'The gap in m to draw at the operating point, if the state is an error.',
        minimum=0,
    )
    nominal_speed: float = setting(0.0, 'The same for the speed, in m/s.', minimum=0)
    units: dict[str, str] = named('The unit of a state or an input, for the plots.')
    offset: tuple[str, ...] = setting(
        ('offset',), 'Names for the distance left of the centre. Such a state draws a lane.'
    )
    heading: tuple[str, ...] = setting(('heading',), "Names for the car's angle to that lane.")
    curvature: tuple[str, ...] = setting(('curvature',), "Names for the lane's curvature.")
    tilt: tuple[str, ...] = setting(
        ('tilt', 'pitch', 'roll'),
        'Names for angles from upright. One draws a pole, two a platform.',
    )
    title: str = setting('', "The page's heading. Left out, it is the scenario's name.")
    lockstep: bool = setting(
        False, 'Have a simulation wait at each step for a scripted driver in the page.'
    )
    guide: GuideSettings = field(default_factory=GuideSettings)
