"""Takes the guided run "Does it help me?" on the real page, with a scripted driver.

    python benchmarks/guided.py [follow|lane|pole] [--harmful] [--seed 1] [--picture FILE]

The driver is `driver.js` in headless Chromium, with the habits of the task's `sim.human`. The nodes
wait for the page at each step, so the driver is as late on a slow machine as on a fast one.
`--harmful` tries an assist that pulls towards a wrong point, in place of a learned one.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from slqr_ros.cockpit.menu import TASKS
from slqr_ros.core.policy import Gains, Policy
from slqr_ros.scenario import Scenario, load_scenario
from slqr_ros.storage.gains_file import save_gains

SCRIPTED = ('cockpit.lockstep=true', 'sim.speed=0', 'cockpit.timeout=10', 'cockpit.port=0')
WRONG_POINTS = {'drive': ('gap', 0.2, 5.0), 'drive_pole': ('tilt', -3.0, 0.3)}
"""A state, the gain on it, and the value that a harmful assist pulls it to."""


def harmful_gains(name: str, path: Path) -> Path:
    """Write them for the scenario `name`."""
    scenario, (state, gain, value) = load_scenario(name), WRONG_POINTS[name]
    along = scenario.problem.among([state]).astype(float)
    assist = Policy(gain * along[None], np.eye(len(along)), value * along, np.zeros(1))
    save_gains(Gains(scenario.states, scenario.inputs, assist), path)
    return path


def driver_script(scenario: Scenario, seed: int) -> str:
    """Return the script that makes a page drive itself."""
    human = scenario.sim.human
    habits = {'gain': human.gain, 'delay': human.delay, 'remnant': human.remnant[0], 'seed': seed}
    return f'{Path(__file__).with_name("driver.js").read_text()}({json.dumps(habits)})'


def take_the_run(page: Any) -> str:
    """Press what a person would, ask for more learning twice at most, and return the result."""
    page.click('text=Find out in')
    page.wait_for_selector('#progress:has-text("Practice")')
    page.click('text=Start driving')
    for more in ('Drive some more', 'Drive some more', 'Finish, and save'):
        choice = page.wait_for_selector(f'#choices :text-matches("Begin the trial|{more}")')
        label = choice.text_content()
        choice.click()
        if label != 'Drive some more':
            break
        page.wait_for_selector('#progress:has-text("Learning")')
    page.wait_for_selector('text=Drive on freely')
    return '\n'.join(page.locator('#headline, #lines p, #saved').all_text_contents())


def main() -> None:
    """Print what the page says at the end."""
    from playwright.sync_api import sync_playwright

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument('task', nargs='?', default='follow', choices=list(TASKS))
    parser.add_argument('--harmful', action='store_true', help='for follow and pole')
    parser.add_argument('--seed', type=int, default=1, help='of the road, the driver and the order')
    parser.add_argument('--set', action='append', default=[], help='override a key of the task')
    parser.add_argument('--picture', default='', help='save a screenshot of the result here')
    asked = parser.parse_args()
    name = TASKS[asked.task][0]
    if asked.harmful and name not in WRONG_POINTS:
        parser.error('--harmful is for follow and pole')
    settings = [*SCRIPTED, f'sim.seed={asked.seed}', f'sharing.trial_seed={asked.seed}', *asked.set]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as library:
        command = [sys.executable, '-m', 'slqr_ros', 'run', name]
        if asked.harmful:
            command += ['--gains', str(harmful_gains(name, Path(folder) / 'gains.yaml'))]
            settings.append('cockpit.guide.learning=0')
        page = library.chromium.launch(executable_path=shutil.which('chromium')).new_page()
        page.set_default_timeout(3_600_000)
        page.add_init_script(driver_script(load_scenario(name, settings), asked.seed))
        command += [f'--set={setting}' for setting in settings]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as graph:
            try:
                page.goto(next(line.split()[-1] for line in graph.stdout if ' at http' in line))
                print(take_the_run(page))
                if asked.picture:
                    page.screenshot(path=asked.picture)
            finally:
                graph.terminate()
                graph.communicate()


if __name__ == '__main__':
    main()
