"""Times `Copilot.step` with no learner, beside the bare law in NumPy.

python benchmarks/copilot.py
"""

import statistics
import time
from collections.abc import Callable

import numpy as np

from slqr_ros import api
from slqr_ros.core.problem import Array
from slqr_ros.sim.loop import simulate

STEPS, REPEATS = 5000, 15


def microseconds(step: Callable[[float, Array, Array], object], log: api.Samples) -> float:
    """Return the median time of a step."""
    rows, times = list(zip(log.t.tolist(), log.x, log.u_h, strict=True))[:STEPS], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        for row in rows:
            step(*row)
        times.append(1e6 * (time.perf_counter() - start) / len(rows))
    return statistics.median(times)


def main() -> None:
    """Print the table."""
    scenario = api.load_scenario('noisy_car')
    run = simulate(scenario, 150)
    gains = run.gains_at(150)
    copilot, K = api.Copilot(scenario, gains, learn=False), gains.assist.K
    bare = microseconds(lambda _, x, u_h: np.clip(u_h + K @ x, -9, 9), run.samples)
    ours = microseconds(copilot.step, run.samples)
    print('| Three states, assisting | Microseconds | Ratio |\n|---|---|---|')
    print(f'| `np.clip(u_h + K @ x, low, high)` | {bare:.1f} | 1 |')
    print(f'| `Copilot.step` | {ours:.1f} | {ours / bare:.1f} |')


if __name__ == '__main__':
    main()
