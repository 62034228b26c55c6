"""Gains with their filters as the message `Design`, and back."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from types import SimpleNamespace

from slqr_ros import msg
from slqr_ros.core.policy import POLICIES, Filter, Gains, LearnedFor, Policy
from slqr_ros.nodes.topics import floats, policies_of, policy_message

DESIGN = 'design'
"""The topic, and the frame of a message on `gains` that has a fuller twin there."""
IN_FORCE = 'in_force'
"""The topic on which the controller tells all that it holds, so that the last message is enough."""


def design_message(gains: Gains, published: Collection[str]) -> msg.Design:
    """Return all of the gains. A policy that was `published` and is now absent is withdrawn."""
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


def _renamed(message: object, *keys: str) -> SimpleNamespace:
    return SimpleNamespace(**{key: getattr(message, key.lower()) for key in keys})
