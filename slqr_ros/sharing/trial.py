"""A trial for studies: the assist goes on and off in random blocks."""

import random


class Trial:
    """Each pair of blocks has one with the assist and one without, in random order."""

    def __init__(self, block: float, seed: int, ramp: float) -> None:
        """A block lasts `block` seconds, and the assist fades over `ramp` seconds between them."""
        self._block, self._ramp, self._random = block, ramp, random.Random(seed)
        self._time, self._pair, self._part = 0.0, -1, 1.0
        self.on = self._first_on = True

    def update(self, dt: float) -> float:
        """Return the part of the assist to apply."""
        pair, second = divmod(int(self._time / self._block + 1e-9), 2)
        if pair != self._pair:
            self._pair, self._first_on = pair, self._random.random() < 0.5
        self.on, self._time = self._first_on != bool(second), self._time + dt
        change = dt / self._ramp if self._ramp else 1.0
        self._part = min(max(self._part + (change if self.on else -change), 0.0), 1.0)
        return self._part
