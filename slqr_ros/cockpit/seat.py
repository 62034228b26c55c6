"""The driving seat: one page at a time, and only while its input is provably fresh.

Each frame that a page is sent has a time on the server's clock, and input names the last frame
that the page had seen. Input expires `timeout` after that frame was sent, so whatever waited in
a frozen tab or on a slow link is already dead when it arrives.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from slqr_ros.settings.sharing import Limits
from slqr_ros.sharing.readings import clip


@dataclass(frozen=True)
class _Hold:
    page: object = None
    u: tuple[float, ...] = ()
    until: float = -math.inf


class Seat:
    """One thread offers input and another may read it. Times are on one steady clock."""

    def __init__(self, limits: Limits, timeout: float) -> None:
        """Start free."""
        self._up, self._down = limits.full_travel()
        self.timeout = timeout
        self._hold = _Hold()

    def offer(
        self, page: object, travel: Sequence[float], seen: float, now: float, *, claim: bool
    ) -> None:
        """Take `travel`, -1 to 1 for each input, from a page whose last frame was sent at `seen`.

        A page that does not hold the seat needs to `claim` it, which only a person's act does.
        """
        holder = self.holder(now)
        if holder is not page and not (claim and holder is None):
            return
        if len(travel) != len(self._up) or not all(map(math.isfinite, travel)):
            self.leave(page)
            return
        u = tuple(
            clip(part, -1.0, 1.0) * (up if part > 0 else down)
            for part, up, down in zip(travel, self._up, self._down, strict=True)
        )
        self._hold = _Hold(page, u, seen + self.timeout)

    def leave(self, page: object) -> None:
        """Free the seat, if `page` holds it."""
        if self._hold.page is page:
            self._hold = _Hold()

    def holder(self, now: float) -> object:
        """Return the page that drives, or None."""
        hold = self._hold
        return hold.page if now <= hold.until else None

    def u_h(self, now: float) -> tuple[float, ...]:
        """Return the input, which is empty while nobody drives."""
        hold = self._hold
        return hold.u if now <= hold.until else ()
