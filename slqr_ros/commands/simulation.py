"""`slqr run` without ROS: the simulated plant and human around a `Copilot`."""

import re
import signal
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import count
from typing import Any

from slqr_ros.commands.terminal import printable
from slqr_ros.core.policy import POLICIES
from slqr_ros.learning.live.intake import Intake
from slqr_ros.report.journal import Journal
from slqr_ros.scenario import from_values
from slqr_ros.sim.loop import Simulation
from slqr_ros.sim.summary import compare_with_optimum
from slqr_ros.storage import gains_file


def run_simulation(values: Mapping[str, Any], *, paced: bool) -> int:
    """Run until the end or Ctrl-C. One that has an end runs flat out, unless it is `paced`."""
    scenario = from_values(values)
    simulation = Simulation(scenario, gains_file.from_values(values))
    plant, copilot, duration = simulation.plant, simulation.copilot, scenario.sim.duration
    speed = scenario.sim.speed if paced or not duration else 0.0
    journal, intake = Journal(scenario), Intake(len(scenario.states), len(scenario.inputs))
    started, last, signals = time.monotonic(), list[str](), list[int]()
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, lambda received, _: signals.append(received))
            stack.callback(signal.signal, number, before)
        for _ in range(round(duration * scenario.rate)) if duration else count():
            if signals:
                break
            if speed:
                time.sleep(min(max(started + plant.t / speed - time.monotonic(), 0), 1))
            if not (moment := simulation.advance()):
                continue
            row, step = moment.row, moment.step
            if samples := intake.add(row):
                journal.trace.add(samples)
            if step.update and step.update.outcome:
                journal.history.add(row.t, step.update.outcome)
            standing = [f'{step.mode}: {step.reason}', *[f'alert: {step.alert}'] * bool(step.alert)]
            news = [it for it in standing if it not in last and _gist(it) not in map(_gist, last)]
            for line in (*step.events, *news):
                print(printable(f'{row.t:.1f} s: {line}'), file=sys.stderr)
            last = standing
    if samples := intake.drain():
        journal.trace.add(samples)
    learned = {name: getattr(copilot.gains, name) for name in POLICIES}
    print(compare_with_optimum(scenario, learned, plant.t, plant.x))
    if scenario.out:
        for line in journal.write(scenario.problem, copilot.gains, copilot.outcome).split('\n'):
            print(printable(line))
    return 0


def _gist(line: str) -> str:
    """Return it without its numbers, since a reason is no news when only a value in it changes."""
    return re.sub(r'-?[\d.]+', '', line)
