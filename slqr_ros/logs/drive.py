"""One drive of a log, before its rows are worked on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from slqr_ros.core.samples import Samples
from slqr_ros.logs.observer import Observer

READING = 0.8
"""The share of the work on a log that is done before its first samples come."""


@dataclass(frozen=True)
class Drive:
    """A whole log, or the part of it that one group or one table holds."""

    samples: Callable[[Observer], Iterator[Samples]]
    """Raises InputError for a fault that is this drive's alone."""
    name: str = ''
    """Empty for a whole log."""
    place: tuple[int, int] = (0, 0)
    """The number of its table in the log, and of its group in the table."""
    span: tuple[float, float] = (READING, 1.0)
    """Its part of the work on the log."""


class Share(NamedTuple):
    """One of `parts` readers of a log, who take its drives in turn."""

    number: int = 0
    parts: int = 1

    def takes(self, place: Any) -> Any:
        """Return whether a drive is this reader's. It serves arrays too."""
        return place % self.parts == self.number


WHOLE = Share()


def break_after(samples: Samples) -> Samples:
    """Return a row of NaN, which keeps what comes next from being joined to `samples`."""
    x, u_h, u_a = (
        np.full_like(part[-1:], np.nan) for part in (samples.x, samples.u_h, samples.u_a)
    )
    return Samples(samples.t[-1:], x, u_h, u_a)
