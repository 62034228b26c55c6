"""Builds the guard that a scenario describes, for `Copilot`, the plant and the vehicle alike."""

import math
from collections.abc import Callable, Sequence
from operator import itemgetter

from slqr_ros.core.errors import InputError
from slqr_ros.scenario import Scenario
from slqr_ros.sharing.external import ExternalPart
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.lateral import Lateral
from slqr_ros.sharing.validity import Validity
from slqr_ros.signals.formula import Formula
from slqr_ros.signals.lookout import on_states


def guard_for(scenario: Scenario, *, shadow: bool, real: bool) -> Guard:
    """Return a new guard. Only a `real` vehicle's command goes into a message."""
    states, inputs, vehicle = scenario.states, len(scenario.inputs), scenario.vehicle
    origins = {
        i: scenario.operating_point[i]
        for i, name in enumerate(states)
        if name in scenario.external and name != scenario.schedule
    }
    schedule = states.index(scenario.schedule) if scenario.schedule else None
    return Guard(
        len(states),
        scenario.limits,
        scenario.sharing,
        1 / scenario.rate,
        shadow=shadow,
        envelope=scenario.envelope,
        vehicle=vehicle if real else vehicle.simulated(inputs),
        lateral=_lateral(scenario) if scenario.lateral.speed else None,
        validity=Validity(states),
        external=ExternalPart(origins, schedule, 2 * inputs) if origins else None,
        leader=_leader(scenario) if scenario.lateral.speed and not shadow else None,
    )


def _leader(scenario: Scenario) -> dict[int, float]:
    """Return the operating point of the states that only the gap and the leader's speed name."""

    def named(*texts: str) -> set[str]:
        return {name for text in texts if text for name in Formula(text).names}

    envelope = scenario.envelope
    own = named(envelope.speed, *scenario.lateral.formulas.values()) | {scenario.schedule}
    theirs = named(envelope.gap, envelope.lead_speed) - own
    points = enumerate(zip(scenario.states, scenario.operating_point, strict=True))
    return {i: point for i, (name, point) in points if name in theirs}


def _lateral(scenario: Scenario) -> Lateral:
    settings = scenario.lateral
    readers = [_reader(key, text, scenario.states) for key, text in settings.formulas.items()]
    i = settings.index(scenario.inputs, scenario.sharing)
    return Lateral(settings, i, scenario.sharing.firm[i], lambda x: [read(x) for read in readers])


def _reader(key: str, text: str, states: Sequence[str]) -> Callable[[Sequence[float]], float]:
    """A state's bare name needs no formula, which takes ten times as long."""
    if not text:
        return lambda _: math.nan
    if text in states:
        return itemgetter(states.index(text))
    formula = on_states(key, text, states, '')
    if formula.has_derivative:
        raise InputError(f'{key} cannot use derivative(): make that a state')
    return lambda x: formula.evaluate(dict(zip(states, x, strict=True)))
