"""What the guard is given: an input's values, or the reason why there are none."""

from collections.abc import Sequence

Vector = tuple[float, ...]
Reading = Sequence[float] | str
"""An input's values, or the reason why it is absent."""

WILD = 1e12
"""A value this large counts as not finite, so that no sum or product of inputs overflows."""


def why_unusable(reading: Reading, size: int) -> str:
    """Return '' for `size` finite values, and otherwise what is wrong."""
    if isinstance(reading, str):
        return reading or 'no input'
    if len(reading) != size:
        return f'wrong length, {len(reading)} instead of {size}' if len(reading) else 'it let go'
    return '' if all(abs(value) < WILD for value in reading) else 'a value is not finite'


def clip(value: float, low: float, high: float) -> float:
    """Return the value in [low, high] that is nearest to `value`."""
    return min(max(value, low), high)


def between(value: float, one: float, other: float) -> float:
    """Return the same for two bounds in either order."""
    return clip(value, one, other) if one <= other else clip(value, other, one)
