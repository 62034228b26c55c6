"""The model of the person, and the drive that it came from, as spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.aim import Aim
from slqr_ros.learning.model.drive_spectra import DriveSpectra
from slqr_ros.learning.model.machine import Which


@dataclass(frozen=True, eq=False)
class Person:
    """u_h = p + f + remnant, where lag dp/dt = F(y - aim)(t - delay) - p.

    Every array is a stack along its first axis: the estimate, and then draws from the posterior.
    """

    F: Array
    f: Array
    lag: Array
    delay: Array
    sensed: Array
    """1 if y is what the sensors show, with their noise, and 0 if it is the true state."""
    white: Array
    """The intensity of the remnant's white part."""
    remnant: Array
    """The standard deviation of the rest of it, which is first-order noise."""
    remnant_time: Array

    @classmethod
    def ideal(cls, maps: Array) -> 'Person':
        """Return the paper's human, given draws of [F, f]."""
        none = np.zeros(maps.shape[:2])
        return cls(maps[..., :-1], maps[..., -1], none, none, none + 1, none, none, none + 1)

    @classmethod
    def stacked(cls, people: Sequence['Person']) -> 'Person':
        """Return all their draws as one stack."""
        return cls(
            *(np.concatenate([getattr(p, item.name) for p in people]) for item in fields(cls))
        )

    def only(self, which: Which) -> 'Person':
        """Return some of the draws."""
        return Person(*(getattr(self, item.name)[which] for item in fields(self)))

    def response(self, omega: Array) -> Complex:
        """Return the map from y to u_h, shape (draws, frequencies, inputs, states)."""
        late = actuator.response(omega[:, None], self.lag[:, None], self.delay[:, None])
        return late[..., None] * self.F[:, None]


@dataclass(frozen=True, eq=False)
class Human:
    """All that is known of the person."""

    person: Person
    aim: Aim
    mean: Array
    """Of the state, while they drove."""
    spread: Array
    seconds: float
    chosen: bool = True
    """Whether the mean shows their choice: they drove for long, and without an assist."""
    drive: DriveSpectra | None = None
    """None for the paper's human, who needs no such evidence."""
    held_out: Person | None = None
    """The estimate without each fold of the drive."""
    forced: Complex | None = None
    """For each band, the map from z to the motion that the disturbances and nudges caused."""
