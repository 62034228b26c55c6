"""Which formulas turn a log into samples."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from slqr_ros.core.angles import names_angle
from slqr_ros.core.errors import InputError
from slqr_ros.core.samples import PINNED
from slqr_ros.logs.observer import Observer
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import Formula

FLAGS = ('driving', 'engaged')
_PINNED = Formula(f'`applied.header.frame_id` == "{PINNED}"')


class Names(Protocol):
    """What a plan needs to know of a log."""

    def has(self, name: str) -> bool:
        """Return whether there is such a column, or such a topic with messages."""

    def lack(self, name: str) -> str:
        """Return the words that tell the user that there is not."""


class Uses(NamedTuple):
    """What is known about the names in a log."""

    measured: Collection[str]
    """Those that are taken to vary smoothly, while a command may step."""
    tested: Collection[str] = ()
    """Those whose leaps are no placeholders to remove: a condition's, and a quaternion's."""
    angles: Collection[str] = ()


@dataclass(frozen=True)
class Plan:
    """Formulas in one log's names."""

    states: list[Formula]
    inputs: list[Formula]
    """Each u_h, then each u_a."""
    t: Formula | None = None
    where: Formula | None = None
    borrowed: Mapping[str, int] = field(default_factory=dict)
    """The names in `where` that are not the log's, with their columns in [t, x, u_h, u_a]."""
    flags: list[Formula] = field(default_factory=list)
    """For `FLAGS`, if the log has them."""
    from_signals: bool = True
    """False where the log has the standard layout instead."""
    pinned: Formula | None = None
    """Marks the rows whose braking may have had no effect, if the log says so."""
    points: Sequence[float] = ()
    """The operating point of each state."""
    angles: Collection[str] = ()
    """The names in the states that are called angles."""

    @property
    def names(self) -> list[str]:
        """Every name that must be read, apart from those of `t`."""
        formulas = (*self.states, *self.inputs, *self.flags, *filter(None, [self.pinned]))
        names = [name for formula in formulas for name in formula.names]
        names += [n for n in (self.where.names if self.where else ()) if n not in self.borrowed]
        return list(dict.fromkeys(names))

    @property
    def state_names(self) -> set[str]:
        """The names that the states are made of."""
        return {name for formula in self.states for name in formula.names}

    @property
    def uses(self) -> Uses:
        """What the formulas say about their names."""
        formulas = (*self.states, *self.inputs)
        slopes = [formula for formula in self.inputs if formula.has_derivative]
        return Uses(
            self.state_names | {name for formula in slopes for name in formula.names},
            {name for formula in formulas if formula.has_choice for name in formula.names}.union(
                *(names for formula in formulas for names in formula.directions)
            ),
            {*self.angles, *(name for formula in formulas for name in formula.angles)},
        )


def parse_formulas(scenario: Scenario) -> dict[str, Formula]:
    """Return the scenario's formulas by their keys, or refuse one by its key."""
    texts = {f'signals.{name}': text for name, text in scenario.signals.items()}
    if scenario.log.where:
        texts['log.where'] = scenario.log.where
    formulas = {}
    for key, text in texts.items():
        try:
            formulas[key] = Formula(text)
        except InputError as error:
            raise InputError(f'{key}: {error}') from error
    return formulas


def make_plan(scenario: Scenario, log: Names, observer: Observer) -> Plan:
    """Return the scenario's signals if the log has their names, and else the standard layout."""
    formulas = parse_formulas(scenario)
    problem = scenario.problem
    given = {name: formulas[f'signals.{name}'] for name in scenario.signals}
    chosen = _complete(scenario, log, given)
    fault = _first_fault(chosen, log, given)
    marked = (fault or not given) and log.has('applied.driving')
    flags = [Formula(f'`applied.{flag}`') for flag in FLAGS if marked]
    if fault:
        mentioned = any(log.has(name) for f in given.values() for name in f.names)
        standard = _own_topics(scenario, log, observer)
        if standard is None and not mentioned:
            standard = _complete(scenario, log, {})
        if standard is None or _first_fault(standard, log, {}):
            raise InputError(fault)
        if given:
            observer.note(f'signals does not fit and is not used: {fault}')
        chosen = standard
    elif not any(chosen[name].names for name in problem.columns[-problem.m :]) and (
        log.has('applied.x[0]') or log.has('u_a.u[0]')
    ):
        observer.warn('u_a is taken as 0, though it was recorded: give signals for it')
    where = formulas.get('log.where')
    borrowed = {}
    for name in where.names if where else ():
        if not log.has(name):
            if name not in ('t', *problem.columns):
                raise InputError(f'log.where: {log.lack(name)}')
            borrowed[name] = ('t', *problem.columns).index(name)
    columns = [chosen[name] for name in problem.columns]
    plan = Plan(
        columns[: problem.n],
        columns[problem.n :],
        chosen.get('t'),
        where,
        borrowed,
        flags,
        not fault,
        points=scenario.operating_point,
        angles={n for state in filter(names_angle, problem.states) for n in chosen[state].names},
    )
    if plan.t and not plan.t.names:
        raise InputError('signals.t must use a column or a field')
    if not plan.state_names:
        raise InputError('signals makes every state a constant')
    return plan


def without_standstills(plan: Plan) -> Plan:
    """Return a bag's plan with the marks on `applied`. In a table, a blank would keep the last."""
    return replace(plan, pinned=_PINNED) if plan.flags else plan


def _complete(scenario: Scenario, log: Names, given: dict[str, Formula]) -> dict[str, Formula]:
    """Give each name without a formula the column of that name. u_a may be left out."""
    problem = scenario.problem
    optional = problem.columns[-problem.m :]
    return {
        name: Formula('0') if name in optional and not log.has(name) else Formula.of_name(name)
        for name in problem.columns
    } | given


def _first_fault(chosen: dict[str, Formula], log: Names, given: dict[str, Formula]) -> str:
    for target, formula in chosen.items():
        for name in formula.names:
            if not log.has(name):
                return (f'for signals.{target}, ' if target in given else '') + log.lack(name)
    return ''


def _own_topics(scenario: Scenario, log: Names, observer: Observer) -> dict[str, Formula] | None:
    if log.has('applied.x[0]'):
        arrays = ['applied.x', 'applied.u_h', 'applied.u_a']
    elif log.has('state.x[0]') and log.has('u_h.u[0]'):
        arrays = ['state.x', 'u_h.u', 'u_a.u' if log.has('u_a.u[0]') else '']
        observer.note('there is no applied topic, so the inputs are taken as they were sent')
    else:
        return None
    problem = scenario.problem
    formulas = [
        Formula.of_name(f'{array}[{i}]') if array else Formula('0')
        for array, size in zip(arrays, (problem.n, problem.m, problem.m), strict=True)
        for i in range(size)
    ]
    return dict(zip(problem.columns, formulas, strict=True))
