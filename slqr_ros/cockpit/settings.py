"""The `cockpit` group of a scenario."""

from dataclasses import dataclass

from slqr_ros.schema import setting


@dataclass(frozen=True)
class CockpitSettings:
    """The live page."""

    host: str = setting('127.0.0.1', 'The address to listen on.')
    port: int = setting(8765, 'The port. 0 takes a free one.', minimum=0, maximum=65535)
    drive: bool = setting(False, 'Whether the page is the operator and publishes u_h.')
