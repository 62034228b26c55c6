"""Undoes the wraps of the states that are angles, as they come in one by one."""

import math
from collections.abc import Sequence

from slqr_ros.core.angles import NEAR, TURNS, folded, names_angle
from slqr_ros.core.errors import InputError
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import Formula


class Angle:
    """Keeps one state on the turn that its operating point is on."""

    def __init__(self, point: float, known: float, possible: Sequence[float]) -> None:
        """`known` is its turn if name and formula show that. If 0, it is one of `possible`."""
        self._point, self._known, self._possible, self._last = point, known, possible, point

    def undo(self, value: float) -> float:
        """Return the value, less a turn by which it has leapt away from the operating point.

        A state that gets there by moving has not wrapped, or is in another unit, and is left alone.
        """
        if not math.isfinite(value):
            return value
        if self._known:
            return float(folded(value, self._point, self._known))
        for turn in self._possible:
            if turn / 2 < abs(value - self._point) < 2.5 * turn:
                near = float(folded(value, self._point, turn))
                if abs(near - self._last) < NEAR * turn:
                    value = near
                    break
        self._last = value
        return value


def angles_of(scenario: Scenario) -> dict[str, Angle]:
    """Return the states that are angles by their names or by their formulas."""
    angles, problem = {}, scenario.problem
    for name, point, cost in zip(problem.states, problem.x_ref, problem.Q.diagonal(), strict=True):
        try:
            known = Formula(scenario.signals.get(name, '0')).turn({})
        except InputError as error:
            raise InputError(f'signals.{name}: {error}') from error
        if known or names_angle(name):
            # A cost that accepts an error of half a turn is for a smaller unit.
            possible = [turn for turn in TURNS if not 0 < cost < (turn / 2) ** -2]
            sure = known if names_angle(name) else 0.0
            angles[name] = Angle(float(point), sure, [known] if known else possible)
    return angles
