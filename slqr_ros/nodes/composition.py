"""Which nodes a scenario needs, and their parameters. The launch files and `slqr run` share it."""

import os
import posixpath
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from slqr_ros import scenario
from slqr_ros.core.errors import InputError
from slqr_ros.settings import parameter_file
from slqr_ros.settings.sharing import check_no_echo
from slqr_ros.settings.simulation import check_world
from slqr_ros.signals.lookout import Lookout
from slqr_ros.signals.wiring import Wiring
from slqr_ros.storage import gains_check, gains_file


@dataclass(frozen=True)
class Options:
    """What a user asked for. Empty text leaves the scenario's own value."""

    config: str
    overrides: tuple[str, ...] = ()
    lead: str = ''
    """plant, vehicle or player. Empty chooses from the scenario."""
    duration: str = ''
    speed: str = ''
    out: str = ''
    record: str = ''
    replay: str = ''
    gains: str = ''
    driver: str = ''
    shadow: str = ''
    cockpit: bool = False
    namespace: str = ''


@dataclass(frozen=True)
class Member:
    """One node of a graph."""

    name: str
    essential: bool = False
    """Whether its end ends the graph."""
    respawn: bool = False


@dataclass(frozen=True)
class Graph:
    """The nodes, lead first, and their parameters."""

    members: tuple[Member, ...]
    values: dict[str, Any]
    namespace: str
    environment: dict[str, str]
    """Variables to add for every node."""
    watchdog: Member | None = None
    """It stands apart, because it has to outlive the members."""

    @property
    def parameters(self) -> str:
        """The values, as a file that ROS's own parser takes."""
        return parameter_file.render(self.values)


def compose(options: Options) -> Graph:
    """Check everything that can be checked before a node starts, and return the graph."""
    values = scenario.read_values(options.config, options.overrides)
    asked = {
        'sim.duration': options.duration,
        'sim.speed': options.speed,
        'vehicle.shadow': options.shadow,
        'out': options.out,
        'record': options.record,
        'replay': options.replay,
    }
    values |= {key: value for key, value in asked.items() if value}
    given = scenario.from_values(values)
    lead = options.lead or _lead(given)
    if options.shadow and lead != 'vehicle':
        raise InputError(f'shadow mode is for a vehicle, but this scenario runs the {lead}')
    driver = _driver(options.driver, lead, given)
    if driver != 'human':
        values['sim.lockstep'] = driver == 'cockpit' and given.cockpit.lockstep
    values['cockpit.drive'] = driver == 'cockpit'  # Two senders of u_h would take turns.
    values['cockpit.title'] = given.cockpit.title or Path(options.config).stem
    if lead == 'player' and not options.speed:
        values['sim.speed'] = 0.0
    settings = scenario.from_values(values)
    namespace = _namespace(options.namespace)
    _check(lead, settings, namespace)

    start = (
        gains_file.load_gains(options.gains) if options.gains else gains_file.from_values(values)
    )
    values = scenario.typed(scenario.without_gains(values))
    if start:
        gains_check.check(start, settings)
        values |= gains_file.to_values(start)

    # Lockstep cannot go on without a node. In real time the guard covers for it until it is back.
    waited = lead == 'player' or (lead == 'plant' and settings.sim.lockstep)
    helpers = ['learner'] if lead == 'player' else ['controller', 'learner']
    helpers += [driver] if driver in ('human', 'operator') else []
    members = [Member(lead, essential=True)]
    members += [Member(name, essential=waited, respawn=not waited) for name in helpers]
    if settings.record:
        members.append(Member('recorder', essential=waited))
    if options.cockpit or driver == 'cockpit':
        members.append(Member('cockpit'))
    # With no deadline to miss, the quicker shared memory does no harm: see nodes/process.py.
    transports = 'FASTDDS_BUILTIN_TRANSPORTS'
    environment = {transports: os.environ.get(transports, 'DEFAULT')} if waited else {}
    commands = lead == 'vehicle' and not settings.vehicle.shadow
    watchdog = Member('watchdog', respawn=True) if commands else None
    return Graph(tuple(members), values, namespace, environment, watchdog)


def _lead(settings: scenario.Scenario) -> str:
    if settings.replay:
        return 'player'
    real = settings.vehicle.fields or settings.vehicle.shadow
    return 'vehicle' if real and not settings.sim.has_plant else 'plant'


def _driver(asked: str, lead: str, settings: scenario.Scenario) -> str:
    choices = {
        'plant': ('human', 'cockpit', 'operator', 'none'),
        'vehicle': ('operator', 'cockpit', 'none'),
        'player': ('none',),
    }[lead]
    driver = asked or ('cockpit' if settings.cockpit.drive and lead != 'player' else choices[0])
    if driver not in choices:
        raise InputError(f'the driver must be one of {", ".join(choices)}, not {driver!r:.40}')
    return driver


def _check(lead: str, settings: scenario.Scenario, namespace: str) -> None:
    if lead == 'plant' and not settings.sim.has_plant:
        raise InputError('sim.A is missing, so there is no plant to simulate')
    if lead == 'plant':
        check_world(settings.sim, len(settings.states), len(settings.inputs))
        Lookout(settings)
    if lead != 'plant' and settings.cockpit.lockstep:
        raise InputError(f'cockpit.lockstep is for a simulation, but this scenario runs the {lead}')
    if lead == 'vehicle':
        Wiring(settings)
        check_no_echo(settings.operator, settings.vehicle, partial(posixpath.join, f'{namespace}/'))
    if lead == 'player' and not Path(settings.replay).expanduser().exists():
        raise InputError(f'there is no log {settings.replay} to replay')
    if settings.record and Path(settings.record).expanduser().exists():
        raise InputError(f'{settings.record} exists already: record into a new folder')
    if settings.out:
        out = Path(settings.out).expanduser().absolute()
        nearest = next(path for path in (out, *out.parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f'cannot write into {settings.out}: {nearest} is no writable folder')


def _namespace(name: str) -> str:
    parts = name.strip('/').split('/') if name.strip('/') else []
    if not all(re.fullmatch(r'[A-Za-z_]\w*', part, re.ASCII) for part in parts):
        raise InputError(f'{name!r:.60} is not a ROS namespace')
    return ''.join(f'/{part}' for part in parts)
