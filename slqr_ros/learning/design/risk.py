"""The one rule for backing off under doubt.

A design offers several controllers, from the best one for the estimate to much gentler ones. In
each plausible model, a controller's regret is the part by which its cost exceeds the least on
offer. Any harm, which is cost beyond that of the person alone, adds to it several times over. Its
risk is the mean regret in the worst tenth of the models, and the least risk ranks first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th


@dataclass(frozen=True, eq=False)
class Candidate:
    """A static law that a design offers."""

    controller: Controller
    iterates: tuple[Array, ...]
    """The gains that led to it, up to the whole one."""
    fraction: float = 1.0
    """Its part of that gain."""
    P: Array | None = None
    """Its cost-to-go, if policy iteration gave that."""


def risks(costs: Sequence[Array], alone: Array | None = None) -> Array:
    """Return each controller's risk, given its cost in each model. Unstable is infinite.

    `alone` is the cost without any of them, if the person would then drive.
    """
    table = np.array(costs)
    telling = np.isfinite(table).any(axis=0) if alone is None else np.isfinite(alone)
    if not telling.any():
        return np.zeros(len(costs))
    table = table[:, telling]
    if alone is None:
        regrets = _excess(table, table.min(axis=0))
    else:
        regrets = _excess(table, np.minimum(table.min(axis=0), alone[telling]))
        regrets += th.HARM_WEIGHT * _excess(table, alone[telling])
    worst = int(np.ceil(th.RISK_TAIL_SHARE * regrets.shape[1]))
    return np.sort(regrets, axis=1)[:, -worst:].mean(axis=1)


def ranked(costs: Sequence[Array], alone: Array | None = None) -> list[int]:
    """Return the controllers' numbers, least risky first. The first on offer wins a near tie."""
    risk = risks(costs, alone)
    risk[:1] -= th.RISK_TIE
    return [int(k) for k in np.argsort(risk, kind='stable')]


def _excess(costs: Array, reference: Array) -> Array:
    return np.clip(costs / (reference + 1e-300) - 1, 0, th.REGRET_IF_UNSTABLE)
