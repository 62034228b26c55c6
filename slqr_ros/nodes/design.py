"""Gains as the messages `Laws` and `Design`, and back. Only the former holds a tracking law."""

import math
from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Filter, Gains, LearnedFor, Policy, Roles
from slqr_ros.core.tracking import ARRAYS, TrackingLaw
from slqr_ros.nodes.topics import floats, policies_of, policy_message

DESIGN = 'design'
"""The topic, and the frame of a message on `gains` that has a fuller twin there."""
IN_FORCE = 'in_force'
"""The topic on which the controller tells all that it holds, so that the last message is enough."""
LAWS = 'laws'
"""The topic, and the frame of a message on `gains` or `design` that lacks a tracking law."""
LAWS_IN_FORCE = 'laws_in_force'


def laws_message(gains: Gains, published: Collection[str]) -> msg.Laws:
    """Return all of the gains. A policy that was `published` and is now absent is withdrawn."""
    message = msg.Laws(design=design_message(gains, published))
    if not gains.tracks:
        return message
    message.design.gains.header.frame_id = LAWS
    for name in gains.accepted:
        if law := getattr(gains, name).tracking:
            sent = msg.Tracking(**{key.lower(): floats(getattr(law, key)) for key in ARRAYS})
            sent.period, sent.static_is_safe = float(law.period), bool(law.static_is_safe)
            sent.schedule = -1 if law.schedule is None else int(law.schedule)
            setattr(message, f'{name}_tracking', sent)
    if gains.learned_for and (roles := gains.learned_for.roles):
        message.has_roles, message.schedule = True, roles.schedule
        message.external, message.integral_action = [*roles.external], [*roles.integral_action]
    return message


def static_part(message: msg.Laws) -> msg.Design:
    """Return what a program may apply that knows no tracking law. The rest is withdrawn."""
    design = deepcopy(message.design)
    for name in POLICIES:
        law = getattr(message, f'{name}_tracking')
        if law.period and not law.static_is_safe:
            setattr(design.gains, name, policy_message(None, withdrawn=True))
    return design


def laws_of(
    message: msg.Laws, states: Sequence[str], inputs: Sequence[str]
) -> tuple[dict[str, Policy | None], LearnedFor | None]:
    """Return what `design_of` does, with the tracking laws and the states' roles."""
    policies, origin = design_of(message.design, states, inputs)
    for name, policy in policies.items():
        sent = getattr(message, f'{name}_tracking')
        if policy and sent.period:
            flat = _renamed(sent, 'period', 'static_is_safe', *ARRAYS)
            schedule = None if sent.schedule == -1 else sent.schedule
            try:
                law = TrackingLaw.of_lists(flat, schedule, len(states), len(inputs))
            except InputError as error:
                raise InputError(f'the {name} gain has a tracking law whose {error}') from None
            policies[name] = replace(policy, tracking=law)
    if origin and message.has_roles:
        origin = replace(origin, roles=Roles.of(message))
    return policies, origin


def design_message(gains: Gains, published: Collection[str]) -> msg.Design:
    """Return the gains without any tracking law. `published` is as for `laws_message`."""
    plain = msg.Gains(states=list(gains.states), inputs=list(gains.inputs))
    plain.header.frame_id = DESIGN
    message = msg.Design(gains=plain, aim=gains.aim_in_words())
    for i, name in enumerate(POLICIES):
        policy = getattr(gains, name)
        setattr(plain, name, policy_message(policy, withdrawn=name in published))
        message.own_effect[i] = policy.evidence.get('own_effect', 0.0) if policy else 0.0
        if policy and policy.filter:
            parts = {key.lower(): floats(part) for key, part in vars(policy.filter).items()}
            setattr(
                message, f'{name}_filter', msg.Filter(**parts | {'period': policy.filter.period})
            )
    if origin := gains.learned_for:
        message.b, message.q, message.m, message.r = (floats(getattr(origin, k)) for k in 'BQMR')
        message.rate = float(origin.rate)
        message.signals, message.formulas = list(origin.signals), list(origin.signals.values())
    return message


def design_of(
    message: msg.Design, states: Sequence[str], inputs: Sequence[str]
) -> tuple[dict[str, Policy | None], LearnedFor | None]:
    """Return what `policies_of` does, with the filters, and what the gains were learned for."""
    policies, n, m = policies_of(message.gains, states, inputs), len(states), len(inputs)
    for name, effect in zip(POLICIES, message.own_effect, strict=True):
        sent = getattr(message, f'{name}_filter')
        if policy := policies.get(name):
            flat = _renamed(sent, 'period', 'A', 'B', 'L', 'K', 'direct', 'gate')
            filter = Filter.of_lists(flat, n, m) if sent.period else None
            policies[name] = replace(policy, evidence={'own_effect': float(effect)}, filter=filter)
    flat = _renamed(message, 'B', 'Q', 'M', 'R', 'rate')
    flat.signals = dict(zip(message.signals, message.formulas, strict=False))
    return policies, LearnedFor.of_lists(flat, n, m) if message.rate else None


def evidence_message(gains: Gains, revision: int) -> DiagnosticStatus:
    """Return the figures from the assist's acceptance test. Their keys are open, unlike fields."""
    evidence = gains.assist.evidence if gains.assist else {}
    values = [KeyValue(key=key, value=repr(float(figure))) for key, figure in evidence.items()]
    return DiagnosticStatus(name='assist', hardware_id=str(revision), values=values)


def evidence_of(message: DiagnosticStatus) -> tuple[int, dict[str, float]]:
    """Return the revision of the gains, and the figures that are finite."""
    figures = {pair.key: float(pair.value) for pair in message.values}
    return int(message.hardware_id), {k: it for k, it in figures.items() if math.isfinite(it)}


def _renamed(message: object, *keys: str) -> SimpleNamespace:
    return SimpleNamespace(**{key: getattr(message, key.lower()) for key in keys})
