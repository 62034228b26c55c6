"""The gains file: a ROS parameter file that a controller can start from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core import atomic
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, Policy
from slqr_ros.scenario import Scenario, sizes_of
from slqr_ros.settings import parameter_file, schema
from slqr_ros.settings.schema import named, setting

FORMAT = 1
FILE_NAME = 'gains.yaml'


@dataclass(frozen=True)
class _StoredPolicy:
    K: tuple[float, ...] = setting((), 'The gain, u = u0 + K(x - x0).', shape=('input', 'state'))
    P: tuple[float, ...] = setting((), 'The cost-to-go.', shape=('state', 'state'))
    x0: tuple[float, ...] = setting((0.0,), 'The operating point.', per='state')
    u0: tuple[float, ...] = setting((0.0,), 'The input that holds it.', per='input')
    evidence: dict[str, float] = named('A figure from the acceptance test.')


@dataclass(frozen=True)
class _Stored:
    format: int = setting(0, 'The version of this layout.')
    states: tuple[str, ...] = setting((), 'The names of the states.')
    inputs: tuple[str, ...] = setting((), 'The names of the inputs.')
    assist: _StoredPolicy = field(default_factory=_StoredPolicy)
    takeover: _StoredPolicy = field(default_factory=_StoredPolicy)


@dataclass(frozen=True)
class _File:
    gains: _Stored = field(default_factory=_Stored)


def from_values(values: Mapping[str, Any]) -> Gains | None:
    """Return the gains below the key `gains`, or None if there is no such key."""
    own = {key: value for key, value in values.items() if key.startswith('gains.')}
    if not own:
        return None
    version = own.get('gains.format', 'missing')
    if str(version) not in (str(FORMAT), f'{FORMAT}.0'):
        raise InputError(f'gains.format is {version!s:.20}, and this release reads {FORMAT}')
    stored = schema.build(_File, own, sizes_of(own, 'gains.')).gains
    n, m = len(stored.states), len(stored.inputs)
    policies = {}
    for name in POLICIES:
        if schema.group(own, f'gains.{name}'):
            policy = getattr(stored, name)
            if not (policy.K and policy.P):
                raise InputError(f'gains.{name}.{"P" if policy.K else "K"} is missing')
            K, P = np.reshape(policy.K, (m, n)), np.reshape(policy.P, (n, n))
            policies[name] = Policy(K, P, np.array(policy.x0), np.array(policy.u0), policy.evidence)
    return Gains(stored.states, stored.inputs, **policies)


def to_values(gains: Gains) -> dict[str, Any]:
    """Return the gains as flat parameters."""
    values = {'format': FORMAT, 'states': tuple(gains.states), 'inputs': tuple(gains.inputs)}
    for name in POLICIES:
        if policy := getattr(gains, name):
            for key in ('K', 'P', 'x0', 'u0'):
                values[f'{name}.{key}'] = tuple(map(float, np.ravel(getattr(policy, key))))
            for key, figure in policy.evidence.items():
                if np.isfinite(figure):
                    values[f'{name}.evidence.{key}'] = float(figure)
    return {f'gains.{key}': value for key, value in values.items()}


def load_gains(path: str | Path) -> Gains:
    """Return the gains in a file."""
    values = parameter_file.read(Path(path))
    try:
        gains = from_values(values)
    except InputError as error:
        raise InputError(f'{path}: {error}') from error
    if gains is None:
        raise InputError(f'{path} holds no gains')
    return gains


def save_gains(gains: Gains, path: str | Path) -> None:
    """Write the gains to a file, whole or not at all."""
    values = to_values(gains)
    from_values(values)  # Never replace a good file with one that cannot be loaded.
    atomic.write_text(Path(path), parameter_file.render(values))


def starting_gains(scenario: Scenario, given: Gains | None) -> Gains | None:
    """Return the gains in `gains_file`, or else those given. Refuse others' gains."""
    path = Path(scenario.gains_file).expanduser()
    found = load_gains(path) if scenario.gains_file and path.exists() else given
    if found:
        found.check_match(scenario.states, scenario.inputs)
    return found
