"""The closing words of a simulation: what was learned, beside the right answer."""

from collections.abc import Mapping

import numpy as np

from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.core.problem import Array
from slqr_ros.core.steady import Curve, shown_values, table
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.scenario import Scenario
from slqr_ros.sim.reference import optimum
from slqr_ros.sim.steering.car import steering_per_curvature
from slqr_ros.sim.steering.world import SPEED


def compare_with_optimum(
    scenario: Scenario, learned: Mapping[str, Policy | None], t: float, x: Array
) -> str:
    """Return a table of the learned gains and the Riccati ones at time `t`, in state `x`.

    Riccati's gain is left out where it is not the right answer: in the steering world, and beside
    a law with a schedule, feedforward, an integrator or a memory.
    """
    keys = scenario.external or scenario.schedule or scenario.integral_action
    best = optimum(scenario, t) if scenario.sim.world == 'linear' and not keys else None
    lines = [f'Gains on [{", ".join(scenario.states)}] after {t:.2f} s, with u = +Kx:']
    for name in POLICIES:
        ours, theirs = learned.get(name), getattr(best, name, None)
        if ours and ours.tracking:
            truth = _true_feedforward(scenario, ours.tracking) if name == 'takeover' else []
            first, *rest = table(ours.tracking, scenario.problem, *truth) or ['no gain']
            lines += [f'  {name:9} learned  {first}', *(f'{"":21}{line}' for line in rest)]
            continue
        lines.append(f'  {name:9} learned  {_row(ours.K) if ours else "none accepted"}')
        if theirs:
            size = np.linalg.norm(theirs.K)
            error = np.linalg.norm(ours.K - theirs.K) / size if ours and size else None
            apart = '' if error is None else f'   {100 * error:.3f} % apart'
            lines.append(f'  {"":9} Riccati  {_row(theirs.K)}{apart}')
    lines.append(f'  {"state":18} {_row(np.atleast_2d(x))}')
    return '\n'.join(lines)


def _true_feedforward(scenario: Scenario, law: TrackingLaw) -> list[Curve]:
    if scenario.sim.world != 'steering' or law.schedule != SPEED:
        return []
    needed = [steering_per_curvature(scenario.sim.steering.car, v) for v in shown_values(law)]
    return [Curve('feedforward', 'what the true car needs in a bend', np.array(needed))]


def _row(matrix: Array) -> str:
    return ' ;'.join(' '.join(f'{value:10.6f}' for value in row) for row in matrix)
