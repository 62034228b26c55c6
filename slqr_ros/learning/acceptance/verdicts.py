"""What the verdicts on both policies share: refusals, counts of models, and intervals."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.risk import Candidate
from slqr_ros.learning.model.findings import Grounds, Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.outcome import Estimate, Verdict

MORE_DATA = 'Drive for longer, with more varied movement or with nudges on.'


def refused(why: Grounds) -> Verdict:
    """Return the verdict for a refusal by an earlier step."""
    return Verdict(None, why.reason, why.advice, why.iterates if isinstance(why, Refusal) else ())


def with_verdicts(model: Model) -> Model:
    """Return the model as programs are given it, with a verdict in place of each refusal."""
    return replace(
        model,
        human=model.human if isinstance(model.human, Human | None) else refused(model.human),
        refusal=model.refusal and refused(model.refusal),
        beyond_reach=model.beyond_reach and refused(model.beyond_reach),
    )


def stable_share(stable: Mask) -> float:
    """Return the share of the models that are stable, or 0 if the estimate is not."""
    return float(stable.mean() * stable[0])


def of_the_models(share: float, count: int) -> str:
    """Return a share of the models in words, with their true number."""
    some = round(share * count)
    return f'{"all" if some == count else f"{some} of the"} {count} models that fit the data'


def percent(share: float) -> str:
    """Return a share in words, rounded down."""
    return f'{np.floor(100 * min(share, 99) + 1e-9):.0f} %'


def estimate_of(benefits: Array) -> Estimate:
    """Return the median of the models' benefits, with its 90 % interval."""
    return Estimate(*map(float, np.quantile(np.maximum(benefits, -1), [0.5, 0.05, 0.95])))


def regret_bounds(excess: Array) -> Array:
    """Return the quantiles of the models' excess costs that `MAX_REGRETS` limits."""
    return np.clip(np.quantile(excess, th.REGRET_QUANTILES, method='higher'), 0, 99)


def cost_to_go(candidate: Candidate, loop: Loop, period: float) -> Array:
    """Return the P of policy iteration, or else that of the estimated loop."""
    controller = candidate.controller
    if candidate.P is not None:
        return candidate.P
    n = len(controller.x0)
    return loop.estimate.evaluate(controller)[1][0, :n, :n] * period
