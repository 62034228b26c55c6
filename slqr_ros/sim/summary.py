"""The closing words of a simulation: what was learned, beside the right answer."""

from collections.abc import Mapping

import numpy as np

from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.core.problem import Array
from slqr_ros.scenario import Scenario
from slqr_ros.sim.reference import optimum


def compare_with_optimum(
    scenario: Scenario, learned: Mapping[str, Policy | None], t: float, x: Array
) -> str:
    """Return a table of the learned gains and the Riccati ones at time `t`, in state `x`."""
    best = optimum(scenario, t) if scenario.sim.world == 'linear' else None
    lines = [f'Gains on [{", ".join(scenario.states)}] after {t:.2f} s, with u = +Kx:']
    for name in POLICIES:
        ours, theirs = learned.get(name), getattr(best, name, None)
        lines.append(f'  {name:9} learned  {_row(ours.K) if ours else "none accepted"}')
        if theirs:
            size = np.linalg.norm(theirs.K)
            error = np.linalg.norm(ours.K - theirs.K) / size if ours and size else None
            apart = '' if error is None else f'   {100 * error:.3f} % apart'
            lines.append(f'  {"":9} Riccati  {_row(theirs.K)}{apart}')
    lines.append(f'  {"state":18} {_row(np.atleast_2d(x))}')
    return '\n'.join(lines)


def _row(matrix: Array) -> str:
    return ' ;'.join(' '.join(f'{value:10.6f}' for value in row) for row in matrix)
