"""Policy iteration as if there were no lag, delay or noise: on the model, or by the paper's way."""

from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.steps import Steps
from slqr_ros.learning.design.ensemble import Ensemble
from slqr_ros.learning.model.findings import Grounds, Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.model.person import Human
from slqr_ros.learning.paper import sampled
from slqr_ros.learning.paper.kleinman import MAX_ITERATIONS, Iterates, distance, kleinman

Plans = dict[str, Iterates | Grounds]
"""For each policy its iterates, or why there are none."""

_NO_SOLUTION = Refusal(
    'No gain stabilises the fitted plant at these costs.',
    'Check B, and that cost.Q weighs every state that does not settle by itself. If both are '
    'right, drive for longer.',
)
_TOO_FEW = Refusal(
    "The paper's regression has too few distinct trajectories under this policy.",
    'Drive on with nudges, and with the assist engaged if it is learned on-policy.',
)


def of_model(model: Model, models: Ensemble | None, acting: Policy | None) -> Plans:
    """Iterate on the estimate. Given the assist that is `acting`, take one step from it."""
    if models is None:
        assert model.refusal is not None
        return dict.fromkeys(POLICIES, model.refusal)
    problem, F = models.problem, models.person.F[0] if models.person else None
    held = models.for_takeover(model).machine
    plan = kleinman(held.A[0], held.B[0], problem.Q, problem.R, F)
    plans: Plans = {'takeover': model.beyond_reach or plan or _NO_SOLUTION, 'assist': []}
    assert model.human
    if not isinstance(model.human, Human):
        plans['assist'] = model.human
    elif model.exact_human and F is not None:
        A, B = models.machine.A[0], models.machine.B[0]
        start, steps = (acting.K, 1) if acting else (0 * F, MAX_ITERATIONS)
        plan = kleinman(A + B @ F, B, problem.Q + F.T @ problem.M @ F, problem.R, start, steps)
        plans['assist'] = plan or _NO_SOLUTION
    return plans


def by_estimator(
    wanted: str, steps: Steps, model: Model, problem: Problem, plans: Plans, acting: Policy | None
) -> tuple[str, str, Plans]:
    """Return the estimator, the reason for it and its iterates. `plans` are the model's."""
    if wanted == 'instrumental':
        return wanted, 'learning.estimator asks for it.', plans
    if wanted == 'auto' and not model.exact_plant:
        return 'instrumental', 'The signals hold noise, lag, or effects that are not linear.', plans
    if wanted == 'auto' and not model.exact_human and not model.refusal:
        return 'instrumental', 'The plant is noise-free, but u_h is no linear function of x.', plans
    regressed = {
        name: plan
        if not isinstance(plan, list)
        else _regress(steps, model, problem, name, acting, plan)
        for name, plan in plans.items()
    }
    if wanted == 'paper':
        return wanted, 'learning.estimator asks for it.', regressed
    if acting and regressed['assist'] is _TOO_FEW:  # On-policy waits for data under its gain.
        plans = {**plans, 'assist': _TOO_FEW}
    if any(
        not isinstance(plan, list) and plan is not plans[name] for name, plan in regressed.items()
    ):
        why = (
            "The signals are noise-free, but too coarse or too alike for the paper's regression, "
            'so each state serves as its own instrument.'
        )
        return 'instrumental', why, plans
    return 'paper', 'The signals are noise-free.', regressed


def _regress(
    steps: Steps, model: Model, problem: Problem, name: str, acting: Policy | None, plan: Iterates
) -> Iterates | Refusal:
    """Return the paper's iterates, unless they are not unique or miss the exact fit's `plan`."""
    found = sampled.iterate(steps, model, problem, name, acting if name == 'assist' else None)
    if not found or found[-1].rank < found[-1].unknowns:
        return _TOO_FEW
    iterates = tuple(iterate.K for iterate in found)
    advice = 'Sample faster, add nudges, or leave learning.estimator at auto.'
    if not (model.exact_human and plan):
        reason = "The paper's regression takes noise, lag and delay for dynamics."
        return Refusal(reason, 'Leave learning.estimator at auto.', iterates)
    if (error := distance(found[-1].K, plan[-1][1])) > th.MAX_PAPER_ERROR:
        reason = f"The paper's regression is ill-conditioned here: it is {100 * error:.2g} % off."
        return Refusal(reason, advice, iterates)
    return [(iterate.P, iterate.K) for iterate in found]
