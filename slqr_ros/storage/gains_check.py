"""Refuses gains that cannot be right for a scenario, wherever they came from."""

import numpy as np

from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Gains, LearnedFor, Policy, Roles, own_effect
from slqr_ros.core.problem import Array
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.scenario import Scenario
from slqr_ros.signals.formula import Formula

_OTHER_B = 0.25
"""The part by which a column of B may differ from the one that the gains were learned for."""
_OTHER_PERIOD = 0.05
"""The part by which a tracking law's period may miss a whole number of control periods."""
_LONGEST_S, _MOST_PERIODS = 1.0, 500
"""A tracking law's period that is longer than both was given in another unit."""
_ABSURD = 1000.0
"""How many times its error a gain may move any state within one period, whatever their units."""


def check(gains: Gains, scenario: Scenario) -> None:
    """Raise an error that names the cause, unless the gains may act in this scenario."""
    gains.check_match(scenario.states, scenario.inputs)
    B = scenario.problem.B
    if gains.learned_for:
        _check_origin(gains.learned_for, scenario)
        if gains.tracks and gains.learned_for.roles:
            _check_roles(gains.learned_for.roles, Roles.of(scenario))
        B = gains.learned_for.B if B is None else B
    for name in gains.accepted:
        try:
            _check_policy(getattr(gains, name), B, scenario)
        except InputError as error:
            raise InputError(f'the {name} gain {error}') from None


def _check_origin(origin: LearnedFor, scenario: Scenario) -> None:
    if (B := scenario.problem.B) is not None:
        apart, size = (np.linalg.norm(matrix, axis=0) for matrix in (origin.B - B, B))
        if (apart > _OTHER_B * size).any():
            raise InputError(f'the gains were learned for B = {_row(origin.B)}, not {_row(B)}')
    if scenario.rate < origin.rate / 2 * (1 - 1e-3):  # They were tested with a period to spare.
        raise InputError(
            f'the gains were learned for a rate of {origin.rate:.4g} Hz, and are not tested at '
            f'{scenario.rate:g} Hz: learn them again with that rate'
        )
    for name in scenario.states:
        theirs, ours = origin.signals.get(name), scenario.signals.get(name)
        # A log and a vehicle name their sources differently. Only the same sources compare.
        if theirs and ours and _other_meaning(Formula(theirs), Formula(ours)):
            raise InputError(f'the gains were learned for {name} = {theirs}, not {ours}')


def _check_roles(theirs: Roles, ours: Roles) -> None:
    for key in vars(ours):
        then, now = (', '.join(sorted(np.ravel(getattr(it, key)))) for it in (theirs, ours))
        if then != now:
            raise InputError(f'the gains were learned for {key}: [{then:.200}], not [{now}]')


def _other_meaning(first: Formula, second: Formula) -> bool:
    if set(first.names) != set(second.names):
        return False
    random = np.random.default_rng(0)
    values = {name: random.uniform(0.1, 0.9, 8) for name in first.names}
    results = [formula.evaluate(values, lambda _, v: np.roll(v, 1)) for formula in (first, second)]
    return not np.allclose(results[0], results[1], equal_nan=True)


def _check_policy(policy: Policy, B: Array | None, scenario: Scenario) -> None:
    n, m, limits = len(scenario.states), len(scenario.inputs), scenario.limits
    for key, shape in (('K', (m, n)), ('x0', (n,)), ('u0', (m,))):
        if np.shape(part := getattr(policy, key)) != shape or not (np.abs(part) < 1e100).all():
            raise InputError(f'needs a finite {key} of the shape {shape}')
    if (np.less(policy.u0, limits.min) | np.greater(policy.u0, limits.max)).any():
        raise InputError(f'has u0 = {_row(policy.u0)}, which is beyond limits.min and limits.max')
    controller = policy.static if policy.tracking else policy.controller
    if policy.tracking:
        _check_tracking(policy.tracking, B, scenario)
        if not policy.tracking.static_is_safe:  # Then K acts nowhere.
            return
    if controller.order and not (controller.period > 0 and controller.is_stable):
        raise InputError('has a filter that is not stable')
    if B is None:
        return
    for j in np.flatnonzero(~B.any(axis=0)):
        coupled = np.count_nonzero(scenario.problem.R[j]) > 1
        moved = policy.static.moves[j] or controller.moves[j]
        if policy.u0[j] or (moved and not coupled):
            raise InputError(f'drives {scenario.inputs[j]}, which by B only passes through')
    reach = float(np.abs(B @ policy.K).max())
    if own_effect(policy.K, B) > 1.01 * max(policy.evidence.get('own_effect', 0), 0) + 1e-3 * reach:
        raise InputError(
            'pushes the state away, since KB has an eigenvalue above 0: the law is u = +Kx, and '
            'control.lqr returns -K'
        )
    overshoots = np.abs(np.linalg.eigvals(policy.K @ B)).max() > 2 * scenario.rate
    if overshoots or reach > _ABSURD * scenario.rate:
        raise InputError(f'is far too large to be stable at {scenario.rate:g} Hz')


def _check_tracking(law: TrackingLaw, B: Array | None, scenario: Scenario) -> None:
    """Its memory takes only what acted, so the law need not be stable by itself."""
    states, limits = scenario.states, scenario.limits
    try:
        law.check(len(states), len(scenario.inputs))
    except InputError as error:
        raise InputError(f'has a tracking law whose {error}') from None
    if law.schedule is not None and states[law.schedule] != scenario.schedule:
        raise InputError(
            f'is scheduled on {states[law.schedule]}, but schedule is '
            f'{scenario.schedule or "not given"}'
        )
    for i in np.flatnonzero(law.integral.any(axis=(0, 1))):
        if states[i] not in scenario.integral_action:
            raise InputError(f'integrates {states[i]}, which integral_action does not name')
    periods = law.period * scenario.rate
    if periods < 1 - _OTHER_PERIOD or abs(periods / round(periods) - 1) > _OTHER_PERIOD:
        raise InputError(
            f'steps every {law.period:.4g} s, which is no whole number of periods at '
            f'{scenario.rate:g} Hz: set rate to a multiple of {1 / law.period:.4g}, or learn again'
        )
    if law.period > _LONGEST_S and periods > _MOST_PERIODS:
        raise InputError(f'steps only every {law.period:.4g} s: its period must be in seconds')
    for u0 in law.u0:
        if (np.less(u0, limits.min) | np.greater(u0, limits.max)).any():
            raise InputError(f'has u0 = {_row(u0)}, which is beyond limits.min and limits.max')
    if B is None:
        return
    for j in np.flatnonzero(~B.any(axis=0)):
        coupled = np.count_nonzero(scenario.problem.R[j]) > 1
        if law.u0[:, j].any() or (law.gains[:, j].any() and not coupled):
            raise InputError(f'drives {scenario.inputs[j]}, which by B only passes through')


def _row(values: Array) -> str:
    return f'[{", ".join(f"{value:.3g}" for value in np.ravel(values)[:12])}]'
