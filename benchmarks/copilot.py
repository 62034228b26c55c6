"""Times `Copilot.step`: with no learner beside the bare law in NumPy, and with either learner.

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
PACE = 4.0
"""Times real time."""


def microseconds(step: Callable[[float, Array, Array], object], log: api.Samples) -> float:
    """Return the median time of a step."""
    rows, times = list(zip(log.t.tolist(), log.x, log.u_h, strict=True))[:STEPS], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        for row in rows:
            step(*row)
        times.append(1e6 * (time.perf_counter() - start) / len(rows))
    return statistics.median(times)


def longest_step(
    scenario: api.Scenario, log: api.Samples, *, background: bool
) -> tuple[float, int]:
    """Return the longest step in milliseconds, and the solves, over a minute at `PACE`."""
    times, outcomes = [], set()
    with api.Copilot(scenario, background=background) as copilot:
        start = time.perf_counter()
        for t, x, u_h in zip(log.t[log.t < 60], log.x, log.u_h, strict=False):
            time.sleep(max(start + t / PACE - time.perf_counter(), 0))
            before = time.perf_counter()
            copilot.step(t, x, u_h)
            times.append(time.perf_counter() - before)
            outcomes.add(copilot.outcome)
    return 1e3 * max(times), len(outcomes - {None})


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
    print('\n| While learning | Solves | Longest step (ms) | Ratio |\n|---|---|---|---|')
    runs = {flag: longest_step(scenario, run.samples, background=flag) for flag in (False, True)}
    for flag, (longest, solves) in runs.items():
        print(
            f'| `background={flag}` | {solves} | {longest:.1f} | {longest / runs[False][0]:.3f} |'
        )


if __name__ == '__main__':
    main()
