"""A scenario: the one parameter file that feeds the nodes and the command line."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.core.errors import InputError, did_you_mean
from slqr_ros.core.problem import Problem, check_names
from slqr_ros.settings import parameter_file, schema
from slqr_ros.settings.cockpit import CockpitSettings
from slqr_ros.settings.learning import LearningSettings
from slqr_ros.settings.logs import LogSettings
from slqr_ros.settings.schema import named, setting
from slqr_ros.settings.sharing import (
    GAME_CONTROLLER_DEFAULTS,
    EnvelopeSettings,
    LateralSettings,
    Limits,
    OperatorSettings,
    SharingSettings,
    VehicleSettings,
    check_envelope,
    check_lateral,
    check_stop,
)
from slqr_ros.settings.simulation import SimSettings
from slqr_ros.sharing.motion import Drivetrain


@dataclass(frozen=True)
class Cost:
    """The weights of the cost."""

    Q: tuple[float, ...] = setting(
        (), 'The weight on the state. Required.', shape=('state', 'state')
    )
    M: tuple[float, ...] = setting((), 'The weight on u_h. Required.', shape=('input', 'input'))
    R: tuple[float, ...] = setting((), 'The weight on u_a. Required.', shape=('input', 'input'))


@dataclass(frozen=True)
class Scenario:
    """Every setting. `docs/parameters.md` lists them."""

    states: tuple[str, ...] = setting((), 'The names of the states. Required.')
    inputs: tuple[str, ...] = setting((), 'The names of the inputs. Required.')
    B: tuple[float, ...] = setting(
        (),
        'The input matrix, at the operating point. Left out, it is estimated.',
        shape=('state', 'input'),
    )
    operating_point: tuple[float, ...] = setting(
        (0.0,), 'The state that takeover regulates to.', per='state'
    )
    rate: float = setting(100.0, 'Control rate in Hz.', minimum=1, maximum=10_000)
    use_sim_time: bool = setting(False, 'Whether vehicle and operator take the time from /clock.')
    autostart: bool = setting(True, 'Whether the controller configures and activates itself.')
    gains_file: str = setting(
        '', 'Gains are loaded from this file if it exists, and saved to it when accepted.'
    )
    out: str = setting('', "The folder for the learner's gains, report and summary.")
    replay: str = setting('', 'A log for the player to play into the learner.')
    record: str = setting('', 'A new folder for the recorder to write a bag into.')
    signals: dict[str, str] = named('A formula for t, a state, u_h_INPUT or u_a_INPUT.')
    cost: Cost = field(default_factory=Cost)
    learning: LearningSettings = field(default_factory=LearningSettings)
    limits: Limits = field(default_factory=Limits)
    sharing: SharingSettings = field(default_factory=SharingSettings)
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    operator: OperatorSettings = field(default_factory=OperatorSettings)
    log: LogSettings = field(default_factory=LogSettings)
    sim: SimSettings = field(default_factory=SimSettings)
    cockpit: CockpitSettings = field(default_factory=CockpitSettings)
    envelope: EnvelopeSettings = field(default_factory=EnvelopeSettings)
    external: tuple[str, ...] = setting(
        (), 'The states that no input moves, such as a curvature. They are fed forward.'
    )
    schedule: str = setting('', 'The state, such as a speed, on which the gains depend.')
    integral_action: tuple[str, ...] = setting(
        (), 'The states that takeover brings to the operating point under any steady load.'
    )
    lateral: LateralSettings = field(default_factory=LateralSettings)

    @cached_property
    def problem(self) -> Problem:
        """The part that a learner may know."""
        n, m = len(self.states), len(self.inputs)
        for name in 'QMR':
            if not getattr(self.cost, name):
                raise InputError(f'cost.{name} is missing')
        return Problem(
            self.states,
            self.inputs,
            np.reshape(self.B, (n, m)) if self.B else None,
            np.reshape(self.cost.Q, (n, n)),
            np.reshape(self.cost.M, (m, m)),
            np.reshape(self.cost.R, (m, m)),
            np.array(self.operating_point),
            self.rate,
            self.signals,
            self.external,
            self.schedule,
            self.integral_action,
            np.array(self.limits.assist),
        )

    @property
    def timeout(self) -> float:
        """Seconds after which an input counts as absent."""
        return self.sharing.timeout / self.rate


def sizes_of(values: Mapping[str, Any], prefix: str = '') -> schema.Sizes:
    """Return the numbers of states and inputs that `values` names."""
    names = {key: values.get(prefix + key, ()) for key in ('states', 'inputs')}
    checked = schema.check(Scenario, names, {})
    check_names(checked['states'], checked['inputs'])
    return {'state': len(checked['states']), 'input': len(checked['inputs'])}


def without_gains(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return `values` less any gains, which may share a scenario's file or node."""
    return {key: value for key, value in values.items() if not key.startswith('gains.')}


def typed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scenario's flat values, checked and in the types that ROS takes."""
    known = {entry.key: entry for entry in schema.entries(Scenario)}
    for key in values:  # First, so that a misspelt 'states' is not reported as a missing one.
        schema.find(known, key)
    checked = schema.check(Scenario, values, sizes_of(values))
    game_controller = checked.get('operator.driver') == 'game_controller_node'
    return GAME_CONTROLLER_DEFAULTS | checked if game_controller else checked


def from_values(values: Mapping[str, Any]) -> Scenario:
    """Return the scenario that flat, dotted `values` describe."""
    return from_typed(typed(without_gains(values)))


def from_typed(values: Mapping[str, Any]) -> Scenario:
    """Return the scenario for values that `typed` has checked one by one."""
    scenario: Scenario = schema.assemble(Scenario, values, sizes_of(values))
    targets = ('t', *scenario.problem.columns)
    for name in scenario.signals:
        if name not in targets:
            raise InputError(f'signals.{name} is no state or input{did_you_mean(name, targets)}')
    check_stop(scenario.limits, scenario.sharing)
    drive = Drivetrain.of(scenario.limits, scenario.sharing, scenario.envelope, scenario.vehicle)
    check_envelope(scenario.envelope, drive.hardest)
    check_lateral(scenario.lateral)
    if scenario.lateral.speed:
        steers = scenario.lateral.index(scenario.inputs, scenario.sharing)
        name = scenario.inputs[steers]
        if scenario.envelope.speed and steers == drive.index:
            raise InputError(
                f'both envelopes would act on {name}: mark the input that brakes in sharing.brake'
            )
        if scenario.vehicle.integrate[steers]:
            raise InputError(f'lateral.input must be an angle, but vehicle.integrate marks {name}')
    return scenario


def shipped() -> dict[str, Path]:
    """Return the scenarios that come with the package, by name."""
    package = Path(__file__).resolve().parent
    folders = [package.parent / 'config'] if (package.parent / 'package.xml').is_file() else []
    prefixes = (*Path(__file__).absolute().parents, Path(sys.prefix))
    folders += [prefix / 'share' / 'slqr_ros' / 'config' for prefix in prefixes]
    folder = next(filter(Path.is_dir, folders), None)
    return {path.stem: path for path in sorted(folder.glob('*.yaml'))} if folder else {}


def read_values(source: str | Path, overrides: Iterable[str] = ()) -> dict[str, Any]:
    """Return the flat values of a file or a shipped scenario, after `key=value` overrides."""
    path = Path(source).expanduser()
    if not path.exists() or path.is_dir():
        known = shipped()
        name = str(source).removesuffix('.yaml')
        if name not in known:
            raise InputError(f'no scenario file {source}; the shipped ones are {", ".join(known)}')
        path = known[name]
    return parameter_file.read(path) | values_of(overrides)


def values_of(overrides: Iterable[str]) -> dict[str, Any]:
    """Return the flat values of some `key=value` texts."""
    values = {}
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition('='))
        if not equals:
            raise InputError(f'an override must read key=value, not {override!r:.60}')
        try:
            values[key] = parameter_file.parse(text) if text.startswith(('[', '"', "'")) else text
        except InputError as error:
            raise InputError(f'{key}: {error}') from error
    return values


def load_scenario(source: str | Path, overrides: Iterable[str] = ()) -> Scenario:
    """Return the scenario in a file, or a shipped one, after `key=value` overrides."""
    return from_values(read_values(source, overrides))
