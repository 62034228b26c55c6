"""The gains file: a ROS parameter file that a controller can start from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from slqr_ros.core import atomic
from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.core.policy import POLICIES, Filter, Gains, LearnedFor, Policy, Roles
from slqr_ros.core.tracking import ARRAYS, TrackingLaw
from slqr_ros.scenario import Scenario, sizes_of
from slqr_ros.settings import parameter_file, schema
from slqr_ros.settings.schema import named, setting
from slqr_ros.storage import gains_check

FORMAT = 3
"""Format 2 lacks `tracking` and the states' roles, and is written where no policy needs them.
Format 1 also lacks `filter` and `learned_for`."""
FILE_NAME = 'gains.yaml'

T = TypeVar('T')


@dataclass(frozen=True)
class _StoredFilter:
    period: float = setting(0.0, 'Seconds from one of its steps to the next.', above=0)
    A: tuple[float, ...] = setting((), 'Its size by its size, by rows.')
    B: tuple[float, ...] = setting((), 'Its size by inputs.')
    L: tuple[float, ...] = setting((), 'Its size by states.')
    K: tuple[float, ...] = setting((), 'Inputs by its size.')
    direct: tuple[float, ...] = setting((), 'Inputs by states.')
    gate: tuple[float, ...] = setting((), 'One for each state.', minimum=0)


@dataclass(frozen=True)
class _StoredTracking:
    period: float = setting(0.0, 'Seconds from one of its steps to the next.', above=0)
    schedule: str = setting('', 'The state on which it depends, if any.')
    values: tuple[float, ...] = setting((), 'Of that state. They span the range of validity.')
    poles: tuple[float, ...] = setting((), "Of the memory's stages.")
    x0: tuple[float, ...] = setting((), 'Values by states.')
    u0: tuple[float, ...] = setting((), 'Values by inputs.')
    D: tuple[float, ...] = setting((), 'Values by inputs by states.')
    K: tuple[float, ...] = setting((), "Values by inputs by the memory's size.")
    integral: tuple[float, ...] = setting((), 'Values by inputs by states.')
    feedforward: tuple[float, ...] = setting((), 'Values by inputs by states.')
    static_is_safe: bool = setting(False, "Whether the policy's K is stable over the whole range.")


@dataclass(frozen=True)
class _StoredOrigin:
    B: tuple[float, ...] = setting((), 'The input matrix.', shape=('state', 'input'))
    Q: tuple[float, ...] = setting((), 'The cost of the state.', shape=('state', 'state'))
    M: tuple[float, ...] = setting((), "The cost of the human's input.", shape=('input', 'input'))
    R: tuple[float, ...] = setting((), "The cost of the autonomy's.", shape=('input', 'input'))
    rate: float = setting(0.0, 'The control rate in Hz.', above=0)
    signals: dict[str, str] = named('The formula behind a state or an input.')
    external: tuple[str, ...] = setting((), 'The states that no input moves.')
    schedule: str = setting('', 'The state on which the machine depends.')
    integral_action: tuple[str, ...] = setting((), 'The states that takeover integrates.')


@dataclass(frozen=True)
class _StoredPolicy:
    K: tuple[float, ...] = setting((), 'The gain, u = u0 + K(x - x0).', shape=('input', 'state'))
    P: tuple[float, ...] = setting((), 'The cost-to-go.', shape=('state', 'state'))
    x0: tuple[float, ...] = setting((0.0,), 'The operating point.', per='state')
    u0: tuple[float, ...] = setting((0.0,), 'The input that holds it.', per='input')
    evidence: dict[str, float] = named('A figure from the acceptance test.')
    filter: _StoredFilter = field(default_factory=_StoredFilter)
    tracking: _StoredTracking = field(default_factory=_StoredTracking)


@dataclass(frozen=True)
class _Stored:
    format: int = setting(0, 'The version of this layout.')
    states: tuple[str, ...] = setting((), 'The names of the states.')
    inputs: tuple[str, ...] = setting((), 'The names of the inputs.')
    assist: _StoredPolicy = field(default_factory=_StoredPolicy)
    takeover: _StoredPolicy = field(default_factory=_StoredPolicy)
    learned_for: _StoredOrigin = field(default_factory=_StoredOrigin)


@dataclass(frozen=True)
class _File:
    gains: _Stored = field(default_factory=_Stored)


def from_values(values: Mapping[str, Any]) -> Gains | None:
    """Return the gains below the key `gains`, or None if there is no such key."""
    own = {key: value for key, value in values.items() if key.startswith('gains.')}
    if not own:
        return None
    version = own.get('gains.format', 'missing')
    if str(version) not in ('1', '1.0', '2', '2.0', '3', '3.0'):
        raise InputError(f'gains.format is {version!s:.20}, and this release reads 1 to {FORMAT}')
    stored = schema.build(_File, own, sizes_of(own, 'gains.')).gains
    n, m = len(stored.states), len(stored.inputs)
    policies = {}
    for name in POLICIES:
        if schema.group(own, f'gains.{name}'):
            policy = getattr(stored, name)
            if not (policy.K and policy.P):
                raise InputError(f'gains.{name}.{"P" if policy.K else "K"} is missing')
            K, P = np.reshape(policy.K, (m, n)), np.reshape(policy.P, (n, n))
            filter = None
            if schema.group(own, f'gains.{name}.filter'):
                filter = _named(f'gains.{name}.filter', Filter.of_lists, policy.filter, n, m)
            law = None
            if schema.group(own, f'gains.{name}.tracking'):
                if stored.format < FORMAT:
                    raise InputError(f'gains.{name}.tracking needs gains.format {FORMAT}')
                law = _named(f'gains.{name}.tracking', _law, policy.tracking, stored.states, m)
            x0, u0 = np.array(policy.x0), np.array(policy.u0)
            policies[name] = Policy(K, P, x0, u0, policy.evidence, filter, law)
    origin = None
    if schema.group(own, 'gains.learned_for'):
        roles = Roles.of(stored.learned_for) if 'gains.learned_for.schedule' in own else None
        origin = _named('gains.learned_for', LearnedFor.of_lists, stored.learned_for, n, m, roles)
    return Gains(
        stored.states, stored.inputs, policies.get('assist'), policies.get('takeover'), origin
    )


def _law(stored: _StoredTracking, states: tuple[str, ...], m: int) -> TrackingLaw:
    name = stored.schedule
    if name and name not in states:
        raise InputError(f'schedule is {name:.60}, which is no state{did_you_mean(name, states)}')
    return TrackingLaw.of_lists(stored, states.index(name) if name else None, len(states), m)


def _named(key: str, build: Callable[..., T], *arguments: Any) -> T:
    try:
        return build(*arguments)
    except InputError as error:
        raise InputError(f'{key}.{error}') from error


def to_values(gains: Gains) -> dict[str, Any]:
    """Return the gains as flat parameters."""
    version = FORMAT if gains.tracks else 2
    values: dict[str, Any] = {
        'format': version,
        'states': tuple(gains.states),
        'inputs': tuple(gains.inputs),
    }
    for name in gains.accepted:
        policy = getattr(gains, name)
        values |= _flat(name, policy, 'K', 'P', 'x0', 'u0')
        for key, figure in policy.evidence.items():
            if np.isfinite(figure):
                values[f'{name}.evidence.{key}'] = float(figure)
        if policy.filter:
            values |= _flat(f'{name}.filter', policy.filter, *vars(policy.filter))
        if law := policy.tracking:
            _named(f'gains.{name}.tracking', law.check, len(gains.states), len(gains.inputs))
            if law.schedule is not None:
                values[f'{name}.tracking.schedule'] = gains.states[law.schedule]
            values[f'{name}.tracking.static_is_safe'] = bool(law.static_is_safe)
            values |= _flat(f'{name}.tracking', law, 'period', *ARRAYS)
    if origin := gains.learned_for:
        values |= _flat('learned_for', origin, 'B', 'Q', 'M', 'R', 'rate')
        values |= {f'learned_for.signals.{name}': text for name, text in origin.signals.items()}
        if gains.tracks and origin.roles:
            values |= {f'learned_for.{key}': names for key, names in vars(origin.roles).items()}
    # A ROS parameter file cannot hold an empty list.
    return {f'gains.{key}': value for key, value in values.items() if value != ()}


def _flat(group: str, holder: Any, *keys: str) -> dict[str, Any]:
    parts = {f'{group}.{key}': getattr(holder, key) for key in keys}
    return {k: tuple(map(float, np.ravel(v))) if np.ndim(v) else float(v) for k, v in parts.items()}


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


def keep_gains(gains: Gains, file: str) -> str:
    """Save them to a scenario's `gains_file`, if it has one. Return '' or why that failed.

    It raises nothing, since a full disk must not end the drive.
    """
    try:
        if file:
            save_gains(gains, Path(file).expanduser())
    except InputError as error:
        return str(error)
    return ''


def starting_gains(scenario: Scenario, given: Gains | None) -> Gains | None:
    """Return the gains in `gains_file`, or else those given. Refuse unsound ones."""
    path = Path(scenario.gains_file).expanduser()
    found = load_gains(path) if scenario.gains_file and path.exists() else given
    if found:
        gains_check.check(found, scenario)
    return found
