"""What the data shows about a model: what it covers, what it predicts, and why it falls short."""

from dataclasses import dataclass
from typing import Protocol

from slqr_ros.core.problem import Array


class Grounds(Protocol):
    """Why there is no gain: a `Refusal`, or the verdict that was made of it."""

    @property
    def reason(self) -> str:
        """One plain sentence."""

    @property
    def advice(self) -> str:
        """What would help."""


@dataclass(frozen=True, eq=False)
class Refusal:
    """Why a step of learning has nothing to hand to the next."""

    reason: str
    advice: str = ''
    iterates: tuple[Array, ...] = ()
    """The gains that policy iteration went through, if it got that far."""


@dataclass(frozen=True, eq=False)
class Direction:
    """A direction in the state space, and how well the data covers it."""

    name: str
    """Such as 'lead_speed' or '0.7 gap - 0.7 speed'."""
    level: float
    """Its excitation over the least that is needed: below 1, it is missing."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The change of each state over `horizon` seconds, by fits that had not seen that stretch."""

    horizon: float
    explained: Array
    """The part of its variance that was predicted."""
    excess: Array
    """The variance of the errors, over what the model expects of them."""
    t: Array
    """Seconds within one stretch, for which the changes follow."""
    measured: Array
    predicted: Array
