"""The `log` group of a scenario."""

import codecs
import math
from dataclasses import dataclass

from slqr_ros.core.errors import InputError
from slqr_ros.settings.schema import setting


@dataclass(frozen=True)
class LogSettings:
    """Which parts of a recording are used, and how it is read."""

    where: str = setting('', 'Use only the rows where this formula holds, such as speed > 5.')
    start: float = setting(
        -math.inf,
        'Use only the rows from this time on. Calendar times count from the start of the log.',
        infinite=True,
    )
    end: float = setting(math.inf, 'Use only the rows up to this time.', infinite=True)
    max_gap: float = setting(
        0.0,
        "Seconds without a value that count as a gap. 0 takes five of each signal's periods.",
        minimum=0,
    )
    group: tuple[str, ...] = setting(
        (), "The columns that tell one drive from another in a table, such as a driver's id."
    )
    columns: tuple[str, ...] = setting(
        (), "The names of a table's columns, in order. They replace its header if it has one."
    )
    sheet: str = setting(
        '',
        'Read only this sheet of a workbook, or this table of a folder, archive, .mat or MDF file.',
    )
    repair: bool = setting(True, "Whether to undo a logger's placeholders, repeats and bursts.")
    namespace: str = setting('', 'The namespace of the vehicle, for a bag that holds several.')
    clock: str = setting(
        'auto',
        "The times by which a bag's topics are aligned. `received` ignores a simulator's clock.",
        choices=('auto', 'header', 'received'),
    )
    definitions: str = setting(
        '', 'A folder with PACKAGE/msg/TYPE.msg files, for types that a bag does not define.'
    )
    encoding: str = setting('', "A table's encoding, such as cp1251. Left out, it is detected.")
    decimal: str = setting('auto', "A table's decimal mark.", choices=('auto', 'point', 'comma'))
    period: float = setting(
        0.0, "Seconds between a table's rows, in place of a column of time.", minimum=0
    )

    def __post_init__(self) -> None:
        """Refuse an empty time range and an unknown encoding."""
        if self.start >= self.end:
            raise InputError(f'log.start ({self.start:g}) must be before log.end ({self.end:g})')
        try:
            ''.encode(codecs.lookup(self.encoding or 'utf-8').name)
        except (LookupError, ValueError):
            raise InputError(f'log.encoding names no known encoding: {self.encoding:.60}') from None
