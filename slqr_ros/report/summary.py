"""What was learned, in the form of `--json`."""

import math
from typing import Any

from slqr_ros.core.policy import POLICIES
from slqr_ros.core.problem import Problem
from slqr_ros.core.steady import SteadyLaw
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.outcome import Margins, Outcome, Verdict
from slqr_ros.report.person import aim_of
from slqr_ros.report.scheduled import StepResponse


def findings_of(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    """Return those of one solve."""
    return {
        'estimator': outcome.estimator,
        'estimator_reason': outcome.estimator_reason,
        'seconds_seen': outcome.seconds_seen,
        'seconds_used': outcome.seconds_used,
        **{name: _verdict(getattr(outcome, name), problem) for name in POLICIES},
        'B': outcome.B,
        'model': _model(outcome.model, problem) if outcome.model else None,
        'missing': [direction.name for direction in outcome.coverage if direction.level < 1],
        'warnings': outcome.warnings,
    }


def _model(model: Model, problem: Problem) -> dict[str, Any]:
    draws = {key: getattr(model.machine, key, None) for key in ('A', 'B', 'lag', 'delay')}
    return {
        **{key: None if stack is None else stack[0] for key, stack in draws.items()},
        **{
            f'{key}_std': None if stack is None else spread_of(stack)
            for key, stack in draws.items()
        },
        'aim': aim_of(model),
        'schedule': None if model.schedule is None else problem.states[model.schedule],
        'range': model.range,
        'hidden_states': model.arx.hidden if model.arx else None,
        'step_response': _step_response(model.arx, problem) if model.arx else None,
    }


def _step_response(arx: ArxModel, problem: Problem) -> dict[str, Any]:
    response = StepResponse.of(arx, problem)
    return {
        **{key: getattr(response, key) for key in ('seconds', 'states', 'causes')},
        'values': None if arx.schedule.state is None else response.values,
        'change': list(response.change),
        'change_std': list(response.error),
    }


def _tracking(law: TrackingLaw, problem: Problem) -> dict[str, Any]:
    steady = SteadyLaw.of(law)
    return {
        'schedule': None if law.schedule is None else problem.states[law.schedule],
        'range': law.range,
        'values': None if law.schedule is None else law.values,
        'steady_gain': list(steady.gain),
        'feedforward': list(steady.feedforward),
        'integral': list(steady.integral),
        'period': law.period,
        'static_is_safe': bool(law.static_is_safe),
    }


def _margins(margins: Margins) -> dict[str, Any]:
    return vars(margins) | {'poles': [[pole.real, pole.imag] for pole in margins.poles]}


def _verdict(verdict: Verdict, problem: Problem) -> dict[str, Any]:
    policy = verdict.policy
    return {
        'accepted': policy is not None,
        'reason': verdict.reason,
        'advice': verdict.advice,
        **{key: getattr(policy, key, None) for key in ('K', 'P', 'x0', 'u0')},
        'K_std': verdict.K_std if policy else None,
        'fraction': verdict.fraction if policy else None,
        'predicted_benefit': vars(verdict.benefit) if verdict.benefit else None,
        'evidence': dict(policy.evidence) if policy else None,
        'has_filter': bool(policy and policy.filter),
        'tracking': _tracking(policy.tracking, problem) if policy and policy.tracking else None,
        'margins': _margins(verdict.margins) if verdict.margins else None,
    }


def plain(value: Any) -> Any:
    """Return `value` in JSON's types. Matrices are flat, by rows, as in gains.yaml."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if getattr(value, 'ndim', 0):
        return plain(value.ravel().tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
