"""The envelope's formulas, evaluated on a state. A vehicle reads them from its topics instead."""

import math
from collections.abc import Sequence
from functools import partial

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.scenario import Scenario
from slqr_ros.sharing.motion import BLIND, Sight
from slqr_ros.sharing.readings import WILD, Reading
from slqr_ros.signals.formula import Formula
from slqr_ros.signals.sensing import Slopes

_ONLY_A_VEHICLE = "; only the vehicle node reads a topic's fields"


class Lookout:
    """Serves the simulated plant and `Copilot`, which have no topics."""

    def __init__(self, scenario: Scenario) -> None:
        """Refuse a formula that names anything but states."""
        self._states, self._slopes = scenario.states, Slopes(scenario.timeout)
        self._formulas = {
            key: on_states(key, text, scenario.states, _ONLY_A_VEHICLE)
            for key, text in scenario.envelope.formulas.items()
        }

    def sight(self, t: float, x: Reading) -> Sight:
        """Return what the state `x` at `t` seconds shows. Each value needs only its own states."""
        if not self._formulas or isinstance(x, str) or len(x) != len(self._states):
            return BLIND
        values, self._slopes.t = dict(zip(self._states, x, strict=True)), t
        results = (
            formula.evaluate(values, partial(self._slopes.of, key))
            for key, formula in self._formulas.items()
        )
        known = [value if abs(value) < WILD else math.nan for value in results]
        if not known[1:]:
            return Sight(known[0])
        speed, gap, lead_speed = known
        if math.isnan(gap + lead_speed):  # A state cannot tell why, so this passes for no target.
            why = f'envelope.{"gap" if math.isnan(gap) else "lead_speed"} is not finite'
            return Sight(speed, math.inf, math.nan, why) if math.isfinite(speed) else BLIND
        return Sight(speed, gap, lead_speed)

    def disregard(self) -> None:
        """Keep the last state, which is in doubt, out of the derivatives."""
        self._slopes.disregard()


def on_states(key: str, text: str, states: Sequence[str], advice: str) -> Formula:
    """Return the formula of a setting. Refuse one that names anything but states."""
    try:
        formula = Formula(text)
    except InputError as error:
        raise InputError(f'{key}: {error}') from error
    for name in formula.names:
        if name not in states:
            hint = did_you_mean(name, states) or advice
            raise InputError(f'{key} names {name}, which is no state{hint}')
    return formula
