"""Measures what the assist does for a driver who only presses keys, late and all or nothing.

    python benchmarks/keys.py [--seeds 50] [--first 1000] [--duration 200]

Each seed draws a driver and a leader for the scenario `drive`. The same pair is simulated twice,
once with the learner and once alone, and both costs are measured on the true state from the
moment the assist engages.

    python benchmarks/keys.py --browser [--first 1000] [--duration 200] [--picture FILE]

One such driver presses the keys of the real page in headless Chromium, against the real nodes and
in real time. Once the assist engages they switch between it and manual, and the page measures.
"""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.scenario import Scenario, load_scenario
from slqr_ros.sim.human import Human
from slqr_ros.sim.loop import Driver, Run, simulate

SHORTEST_PRESS = 0.2
"""Seconds. No finger is quicker."""
SPELL = 20.0
"""Seconds between switches of mode in the browser."""


@dataclass(frozen=True)
class Trial:
    """One driver's result."""

    engaged_at: float
    """Seconds. Infinite if no assist was accepted."""
    fall: float
    """The fall in measured cost, as a part of the cost alone. 0 without an assist."""


def with_driver(seed: int, overrides: Sequence[str] = ()) -> Scenario:
    """Return `drive` with a scripted driver whose habits are drawn from `seed`."""
    draw = np.random.default_rng([seed, 99]).uniform
    closing, gap = draw(0.3, 0.7), draw(0.05, 0.2)
    habits = (
        f'sim.seed={seed}',
        f'learning.nudge.seed={seed}',
        f'sim.human.gain=[{closing}, {gap}, {-closing}]',
        f'sim.human.delay={draw(0.4, 0.9)}',
        f'sim.human.dead_band={draw(0.4, 1.4)}',
    )
    return load_scenario('drive', (*habits, *overrides))


def fingers(scenario: Scenario) -> Driver:
    """Return the scenario's human, who holds each key, or none, for at least the shortest press."""
    human, held, since = Human(scenario), (0.0,), -math.inf

    def press(t: float, x: Array) -> Sequence[float]:
        nonlocal held, since
        wish = tuple(human.answer(t, x))
        if wish != held and t - since >= SHORTEST_PRESS:
            held, since = wish, t
        return held

    return press


def running_cost(run: Run, problem: Problem) -> Array:
    """Return the assist's cost integrand at each sample."""
    parts = (run.x - problem.x_ref, run.samples.u_h, run.samples.u_a)
    weights = (problem.Q, problem.M, problem.R)
    return sum(np.sum(z @ weight * z, axis=1) for z, weight in zip(parts, weights, strict=True))


def trial(scenario: Scenario, duration: float) -> Trial:
    """Drive the same road with the learner and without it."""
    shared = simulate(scenario, duration, driver=fingers(scenario))
    if not shared.samples.engaged.any():
        return Trial(math.inf, 0.0)
    alone = simulate(scenario, duration, learn=False, driver=fingers(scenario))
    first = int(shared.samples.engaged.argmax())
    ours, theirs = (running_cost(run, scenario.problem)[first:].mean() for run in (shared, alone))
    return Trial(float(shared.samples.t[first]), float(1 - ours / theirs))


def in_browser(seed: int, duration: float, overrides: list[str], picture: str) -> dict[str, str]:
    """Start `slqr run drive`, drive it through its page, and return the figures."""
    from playwright.sync_api import sync_playwright

    command = [
        sys.executable,
        '-m',
        'slqr_ros',
        'run',
        'drive',
        '--namespace',
        f'keys{os.getpid()}',
    ]
    command += [
        f'--set={setting}' for setting in (f'sim.seed={seed}', 'cockpit.port=0', *overrides)
    ]
    with sync_playwright() as library:
        browser = library.chromium.launch(executable_path=shutil.which('chromium'))
        page = browser.new_page(viewport={'width': 1200, 'height': 720})
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as graph:
            try:
                address = next(line.split()[-1] for line in graph.stdout if ' at http' in line)
                return _drive(page, address, fingers(with_driver(seed)), duration, picture)
            finally:
                graph.terminate()
                graph.communicate()


def _drive(
    page: Any, address: str, driver: Driver, duration: float, picture: str
) -> dict[str, str]:
    """The driver sees the frames that the page is sent, and acts through its keys and buttons."""
    inbox: list[str] = []
    page.on('websocket', lambda link: link.on('framereceived', lambda text: inbox.append(text)))
    page.goto(address)
    t, key, wanted, engaged_at, spell = 0.0, '', '', math.inf, 0
    while t < duration or math.isfinite(engaged_at):
        page.wait_for_timeout(20)
        frames = [news['frame'] for news in map(json.loads, inbox) if 'frame' in news]
        inbox.clear()
        if not frames:
            if page.locator('main.lost').count():
                raise SystemExit('the page lost its link to the cockpit')
            continue
        for row in (row for frame in frames for row in frame['rows']):
            t, (u,) = row['t'], driver(row['t'], np.array(row['values'][:3]))
            wanted = 'ArrowUp' if u > 0 else 'ArrowDown' if u < 0 else ''
        if frames[-1]['seat'] == 'free':
            page.dispatch_event('#sit', 'click')
        if key and key != wanted:
            page.keyboard.up(key)
        if wanted:
            page.keyboard.down(wanted)  # A key that is held repeats.
        key, costs = wanted, frames[-1]['costs']
        if frames[-1]['mode']['mode'] == 'assist':
            engaged_at = min(engaged_at, t)
        if t > engaged_at + (spell + 1) * SPELL:
            spell += 1
            if spell % 2 and t >= duration:
                break
            page.dispatch_event(f'[data-command={"manual" if spell % 2 else "assist"}]', 'click')
    if picture:
        page.screenshot(path=picture)
    return {'Time until the assist engaged': f'{engaged_at:.0f} s'} | {
        f'Measured cost in {mode}': f'{cost["mean"]:.2f} over {cost["seconds"]:.0f} s'
        for mode, cost in costs.items()
    }


def simulated(seeds: range, duration: float, overrides: list[str]) -> dict[str, str]:
    """Return the figures over many drivers."""
    trials = [trial(with_driver(seed, overrides), duration) for seed in seeds]
    times = np.array([one.engaged_at for one in trials])
    falls = np.array([100 * one.fall for one in trials])
    waits = np.quantile(times, [0.5, 0.9], method='higher')
    return {
        'Drivers who got an assist': f'{np.isfinite(times).sum()} of {len(trials)}',
        'Time until it engaged, median and 90th percentile': f'{waits[0]:.0f} s, {waits[1]:.0f} s',
        'Fall in measured cost, median and worst': f'{np.median(falls):.0f} %, {falls.min():.0f} %',
        'Drivers whose cost rose': f'{(falls < 0).sum()}',
    }


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('--seeds', type=int, default=50, help='how many drivers')
    parser.add_argument('--first', type=int, default=1000, help='the first seed')
    parser.add_argument('--duration', type=float, default=200.0, help='seconds of each drive')
    parser.add_argument('--set', action='append', default=[], help='override a key of drive')
    parser.add_argument('--browser', action='store_true', help='one driver, on the real page')
    parser.add_argument('--picture', default='', help='with --browser, save a screenshot here')
    asked = parser.parse_args()
    if asked.browser:
        rows = in_browser(asked.first, asked.duration, asked.set, asked.picture)
    else:
        rows = simulated(range(asked.first, asked.first + asked.seeds), asked.duration, asked.set)
    print('| Figure | Measured |\n|---|---|')
    for name, figure in rows.items():
        print(f'| {name} | {figure} |')


if __name__ == '__main__':
    main()
