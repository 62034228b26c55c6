"""What a task is, and the random signals that all of them draw."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.signal import lfilter

from slqr_ros import api
from slqr_ros.scenario import from_values

HABITS = {'steady': (1.0, 0.0), 'halving': (0.5, 0.0), 'yielding': (1.0, 0.85)}
"""The part of their gain that an assisted person keeps, and of its push that they leave out."""
RELAXING_S = 5.0


class Reliance:
    """How a simulated person takes to an assist. They still supply what a bend needs."""

    def __init__(self, habit: str, period: float, *, used_to_it: bool) -> None:
        """One who is not `used_to_it` relaxes over some seconds, and recovers as quickly."""
        self._kept, self._given_up = HABITS[habit]
        self._pace, self._trust, self._u_a = 1.0 if used_to_it else period / RELAXING_S, 0.0, 0.0

    def feel(self, u_a: float, *, assisted: bool) -> None:
        """Take what the autonomy has just added."""
        self._trust, self._u_a = self._trust + self._pace * (assisted - self._trust), u_a

    def __call__(self, wish: float, need: float = 0.0, unit: float = 1.0) -> float:
        """Return what they do in place of `wish`. `unit` is the input that a wish of 1 gives."""
        less = (1 - self._kept) * (wish - need) + self._given_up * self._u_a / unit
        return wish - self._trust * less


class World(Protocol):
    """A plant with one input, and a simulated person. Each step calls these in this order."""

    def sense(self) -> list[float]:
        """Return the state as the sensors show it."""

    def person(self, relaxed: Reliance) -> float:
        """Return u_h."""

    def errors(self, *, driving: bool) -> Sequence[float]:
        """Return the true state, less the person's own aim while they drive."""

    def advance(self, command: float) -> bool:
        """Go on for a period. Return whether it fell or crashed, and was put back."""


@dataclass(frozen=True)
class Task:
    """A scenario with no `sim` group, and the worlds that it is tried in."""

    name: str
    kinds: tuple[str, ...]
    """Of simulated person."""
    world: Callable[[int, str, int, int], World]
    """From the seed, the kind, the number of the drive and its steps. Only the luck differs
    between one seed's drives."""
    values: Callable[[int], dict[str, Any]]
    """The scenario's keys for a seed. Of the learner's they may give only a nudge's size."""
    learning_s: float
    judging_s: float
    unit: str
    """Of the first state, in which takeover's error is given."""
    helpful: tuple[float, ...]
    """A gain that steadies this plant, from which the search for the best may start."""
    basis: Callable[[Sequence[float]], Sequence[float]] = lambda _: (1.0,)
    """From the state to the functions of its schedule, of which the best gain is a sum. At the
    operating point the first is 1."""

    def scenario(self, seed: int) -> api.Scenario:
        """Return it with the assist and takeover allowed, and the guard as it is shipped."""
        shared = {'sharing.engage': True, 'sharing.takeover': True, 'learning.nudge.seed': seed}
        return from_values(self.values(seed) | shared)


def wandering(random: np.random.Generator, steps: int, size: float, periods: float) -> list[float]:
    """Return first-order noise with this standard deviation and time constant, from 0."""
    kept = np.exp(-1 / periods)
    return lfilter([size * np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=steps)).tolist()


def levels(
    random: np.random.Generator, values: Callable[[int], Any], steps: int, hold: int, ramp: int
) -> np.ndarray:
    """Return levels that last about `hold` steps each, joined by ramps of `ramp` steps."""
    turns = np.cumsum(random.integers(hold // 2, 3 * hold // 2, 2 * steps // hold + 3))
    held = values(len(turns))[np.searchsorted(turns, np.arange(steps + ramp))]
    return np.convolve(held, np.ones(ramp) / ramp, 'valid')[:steps]


class Reaction:
    """A person's delay in whole periods, and the first-order lag of their arm."""

    def __init__(self, delay: float, lag: float, period: float) -> None:
        """Start at rest."""
        self._waiting = deque([0.0] * round(delay / period))
        self._part, self._output = 1 - float(np.exp(-period / lag)), 0.0

    def reset(self) -> None:
        """Forget what they were about to do."""
        self._waiting, self._output = deque([0.0] * len(self._waiting)), 0.0

    def __call__(self, wish: float) -> float:
        """Return what they do now."""
        self._waiting.append(wish)
        self._output += self._part * (self._waiting.popleft() - self._output)
        return self._output
