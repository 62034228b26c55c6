"""The `cockpit` group of a scenario."""

from dataclasses import dataclass

from slqr_ros.settings.schema import named, setting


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
        'Names for the gap to the car ahead. The cars are drawn if one of them is a state.',
    )
    speed: tuple[str, ...] = setting(
        ('speed',), "Names for the follower's speed, if it is a state."
    )
    nominal_gap: float = setting(
        0.0,
        'The real gap in m at the operating point, where the state is an error. For display only.',
        minimum=0,
    )
    nominal_speed: float = setting(0.0, 'The same for the speed, in m/s.', minimum=0)
    units: dict[str, str] = named('The unit of a state or an input, for the plots.')
