"""The model of the person.

Alone, they follow the law

    u_h = L(s) [F(x - aim) + I∫(x - aim) + R dx/dt + preview of d + f] + r,

where L is a delay and a lag, and every gain may vary with the schedule. The aim is a slow random
state, which shows as the slow part of r. Under an assist they keep only a part of that law, their
effort, and leave out a part of what the assist does, their relief.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.machine import Which

NOW, INTEGRAL, RATE, SLOW_RATE, AHEAD = range(5)
TERMS = AHEAD + len(th.PREVIEW_WINDOWS)
"""What the law takes of each state. From `AHEAD` on, that is how it is about to change."""


def noise_parts(shape: Array, pace: Array) -> tuple[Array, Array]:
    """Return the spectra of a person's remnant and of their aim's drift, at so many rad a window.

    Along its last axis, `shape` holds the remnant's lag in windows, a lag that both pass, the
    level of a white floor, and that of the drift. The frequencies are a new last axis.
    """
    first, second, floor, drift = np.moveaxis(shape, -1, 0)[..., None]
    smooth = 1 / (1 + (pace * second) ** 2)
    remnant = smooth / (1 + (pace * first) ** 2) + floor
    return remnant, smooth * drift / (1 + (pace * th.AIM_DRIFT_WINDOWS) ** 2)


@dataclass(frozen=True, eq=False)
class Person:
    """Every array has the versions along its first axis, and the inputs along its second.

    The first version is the estimate, and the others are draws from the posterior.
    """

    gains: Array
    """Shape (versions, inputs, powers of the schedule, terms, states)."""
    f: Array
    """Their input at x = 0 in the middle of the range, with no integral or preview."""
    lag: Array
    delay: Array
    noise: Array
    """The shape of r, as `noise_parts` takes it."""
    remnant: Array
    """The standard deviation of r, less the drift."""
    effort: Array
    relief: Array

    @classmethod
    def ideal(cls, maps: Array) -> 'Person':
        """Return the paper's human, given draws of [F, f]."""
        none = np.zeros(maps.shape[:2])
        gains = maps[:, :, None, None, :-1] * np.eye(TERMS, 1)
        return cls(
            gains, maps[..., -1], none, none, np.zeros((*none.shape, 4)), none, none + 1, none
        )

    @classmethod
    def joined(cls, inputs: Sequence['Person']) -> 'Person':
        """Return the person, given what they do with each input."""
        parts = ([getattr(one, item.name) for one in inputs] for item in fields(cls))
        return cls(*(np.concatenate(part, axis=1) for part in parts))

    @property
    def F(self) -> Array:
        """The gain on the state in the middle of the range, shape (versions, inputs, states)."""
        return np.asarray(self.gains[..., NOW, :].sum(axis=2))

    def only(self, which: Which) -> 'Person':
        """Return some of the versions."""
        return Person(*(getattr(self, item.name)[which] for item in fields(self)))

    def alone(self) -> 'Person':
        """Return them as they are with no assist."""
        return replace(self, effort=1 + 0 * self.effort, relief=0 * self.relief)

    def at(self, basis: Array) -> Array:
        """Return the gains that they use, shape (terms, versions, values, inputs, states)."""
        return np.asarray(np.einsum('kp,vi,viptn->tvkin', basis, self.effort, self.gains))

    def late(self, omega: Array) -> Complex:
        """Return L, shape (versions, 1, frequencies, inputs, 1)."""
        found = actuator.response(omega[:, None], self.lag[:, None], self.delay[:, None])
        return found[:, None, ..., None]

    def response(self, omega: Array, basis: Array, outside: Mask, window: float) -> Complex:
        """Return the map from x to u_h, shape (versions, values, frequencies, inputs, states).

        The integral of a state from `outside` is a part of the aim, and is left out.
        """
        gains, s = self.at(basis)[:, :, :, None], 1j * omega[:, None, None]
        times = zip((RATE, SLOW_RATE), th.RATE_WINDOWS, strict=True)
        rates = sum(gains[k] * s / (1 + s * time * window) for k, time in times)
        return self.late(omega) * (gains[NOW] + gains[INTEGRAL] * ~outside / s + rates)


@dataclass(frozen=True, eq=False)
class Aim:
    """What became of the person's set point."""

    free: Array
    """As columns, the states in which they move it. There are none if it is fixed."""
    reason: str
    setting: str = 'auto'
    """That of `learning.aim`."""

    @classmethod
    def fixed(cls, states: int, setting: str = 'auto') -> 'Aim':
        """Return an aim that stays."""
        return cls(np.zeros((states, 0)), 'they hold the state to one point', setting)

    @property
    def moving(self) -> bool:
        """Whether they move it."""
        return bool(self.free.size)

    @property
    def leaves_nothing(self) -> bool:
        """Whether every state is theirs."""
        return self.free.shape[0] == self.free.shape[1]


@dataclass(frozen=True, eq=False)
class Drive:
    """The person's drive, with their input taken apart."""

    spectra: Spectra
    """Its further signals are six parts of u_h: r, r with the answer to the states in which an aim
    can move, the answer to the integrals of the states from outside, what their
    law gave beyond the steady input while alone, their feedback while assisted, and the change in
    their feedforward while assisted."""
    causes: Spectra | None
    """If they ever fell: the same, with the two equations' residuals in place of y and u_h."""
    window: float
    load: Array
    """At each knot, the steady input that the plant needed."""
    assisted: float
    """The share of the time."""
    cost_alone: float
    """As it was recorded in the rest of the time."""
    falls: int
    largest: Array
    """Each state's distance from its mean."""
    variance: Array
    """Of each state, over the drive or, if that is more, while they were alone."""


@dataclass(frozen=True, eq=False)
class Human:
    """All that is known of the person."""

    person: Person
    aim: Aim
    mean: Array
    """Of the state, while they drove."""
    spread: Array
    seconds: float
    drive: Drive | None = None
    """None for the paper's human, who needs no such evidence."""
    reliance: Array | None = None
    """For each version, their gain under the assist over their gain alone, if both were seen."""
