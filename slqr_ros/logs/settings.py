"""The `log` group of a scenario."""

from dataclasses import dataclass

from slqr_ros.schema import setting


@dataclass(frozen=True)
class LogSettings:
    """Which parts of a recording are used, and how it is read."""

    where: str = setting('', 'Use only the rows where this formula holds, such as speed > 5.')
