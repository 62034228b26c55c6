"""Designs takeover: static gains, and Kalman filters where noise or delay make them worth it."""

from dataclasses import dataclass

import numpy as np

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design import lqg, risk, static
from slqr_ros.learning.design.ensemble import Ensemble, by_chance
from slqr_ros.learning.design.equations import transposed
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.risk import Candidate
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.paper.kleinman import Iterates, kleinman

_SEARCHED_R_FACTORS = 4.0 ** np.arange(14)
"""Among these a gain is looked for that is stable, to start the optimiser from."""


@dataclass(frozen=True, eq=False)
class TakeoverDesign:
    """The static laws and the filters on offer, each least risky first."""

    candidates: tuple[Candidate, ...]
    filters: tuple[Controller, ...]
    models: Ensemble
    moved: Ensemble
    """The same, with any first move to the operating point as a disturbance."""


def design(model: Model, models: Ensemble, plan: Iterates) -> TakeoverDesign:
    """Rank the Riccati gain that `plan` ends in, and the best gains for ever dearer inputs.

    None is tuned to the slow disturbances, which differ from drive to drive.
    """
    (P, riccati), iterates = plan[-1], tuple(gain for _, gain in plan)
    moved = models.with_first_move(model, riccati)
    estimate = moved.first(1).loop('takeover')
    gains = [riccati, *_static_gains(models, estimate, riccati)]
    loop = moved.first(th.RISK_MODELS).loop('takeover')
    costs = [loop.cost(Controller.static(K)) for K in gains]
    order = risk.ranked(costs)
    # Noise-free data, or a drive elsewhere, does not show the disturbance that takeover will meet.
    unknown = model.exact_plant or moved is not models
    if unknown and costs[0][0] < (1 + th.MAX_RICCATI_REGRET) * min(cost[0] for cost in costs):
        order.sort(key=bool)
    candidates = tuple(
        Candidate(_holding(model, models, gains[k]), (*iterates, gains[k]))
        if k
        else Candidate(_holding(model, models, riccati), iterates, P=P)
        for k in order
    )
    noisy = model.white_sensors and not model.exact_plant
    filters = _filters(models, candidates[0].controller) if noisy else ()
    return TakeoverDesign(candidates, filters, models, moved)


def _static_gains(models: Ensemble, estimate: Loop, riccati: Array) -> list[Array]:
    """Return the best gain for each factor on R."""
    if (K := _stabilising(models, estimate, riccati)) is None:
        return []
    white, found = estimate.without_slow_parts(models.machine.E.shape[2]), [K]
    for factor in th.TAKEOVER_R_FACTORS:
        found.append(static.optimise(white.dearer(factor), found[-1])[0][0])
    return found[1:]


def _stabilising(models: Ensemble, estimate: Loop, K: Array) -> Array | None:
    """Return a Riccati gain that is gentle enough for the lag and the delay, or the person's."""
    machine, problem = models.machine, models.problem
    for factor in _SEARCHED_R_FACTORS:
        plan = kleinman(machine.A[0], machine.B[0], problem.Q, factor * problem.R, K)
        if plan and estimate.is_stable(Controller.static(K := plan[-1][1]))[0]:
            return K
    theirs = models.person.F[0] if models.steady and models.person else None
    return (
        theirs if theirs is not None and estimate.is_stable(Controller.static(theirs))[0] else None
    )


def _filters(models: Ensemble, plain: Controller) -> tuple[Controller, ...]:
    estimate = models.first(1).loop('takeover')
    if not lqg.least_cost(estimate)[0] < (1 - th.MIN_FILTER_SAVING) * estimate.cost(plain)[0]:
        return ()
    designs = (lqg.design(estimate.dearer(f), models.period) for f in th.FILTER_R_FACTORS)
    if not (found := [controller for controller in designs if controller]):
        return ()
    loop = models.first(th.RISK_MODELS).loop('takeover')
    return tuple(found[k] for k in risk.ranked([loop.cost(one) for one in found]))


def _holding(model: Model, models: Ensemble, K: Array) -> Controller:
    """Return K with the input that holds the operating point, unless that may well be 0.

    Where no input could hold it, this is the one that makes the steady state cheapest.
    """
    machine, problem = models.machine, models.problem
    drift = (machine.A @ problem.x_ref + machine.c)[..., None]
    holds = -np.linalg.pinv(machine.B) @ drift
    left, size = (drift + machine.B @ holds)[..., 0], np.abs(drift[0]).max()
    if (np.abs(left[0]) > spread_of(left) + th.MAX_UNHELD_DRIFT_SHARE * size).any():
        settled = -np.linalg.pinv(machine.A + machine.B @ K)
        x, pushed = settled @ drift, settled @ machine.B
        acting = np.eye(problem.m) + K @ pushed
        by_x, by_u = transposed(pushed) @ problem.Q, transposed(acting) @ problem.R
        holds = -np.linalg.pinv(by_x @ pushed + by_u @ acting) @ (by_x @ x + by_u @ K @ x)
    holds = holds[..., 0]
    sure = np.abs(holds[0]) > by_chance(holds, np.abs(K) @ model.spread)
    return Controller.static(K, problem.x_ref, np.where(sure, holds[0], 0.0))
