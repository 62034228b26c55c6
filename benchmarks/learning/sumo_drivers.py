"""Figures with SUMO's drivers, which share no code with ours. Needs the extra `sumo`."""

import subprocess
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from offline import Row
from parallel import each

from slqr_ros import api
from slqr_ros.core.problem import Array
from slqr_ros.sim.leader import generated

MODELS = {
    'EIDM': 'carFollowModel="EIDM">',
    'IDM with driver state': 'carFollowModel="IDM">'
    '<param key="has.driverstate.device" value="true"/>'
    '<param key="device.driverstate.initialAwareness" value="0.5"/>',
    'Wiedemann': 'carFollowModel="Wiedemann">',
    'W99': 'carFollowModel="W99">',
}
PERIOD, LEARN, SCORE = 0.1, 900, 600
_NOISE = np.array([0.1, 0.05, 0.05])


def _prepare(folder: Path, model: str, speed: float) -> list[str]:
    """Write a straight road with two cars on it, and return SUMO's arguments."""
    import sumolib

    (folder / 'n.xml').write_text(
        '<nodes><node id="a" x="0" y="0"/><node id="b" x="9e4" y="0"/></nodes>'
    )
    (folder / 'e.xml').write_text('<edges><edge id="road" from="a" to="b" speed="45"/></edges>')
    offline = ['--xml-validation', 'never']
    convert = [sumolib.checkBinary('netconvert'), '-n', 'n.xml', '-e', 'e.xml', '-o', 'net.xml']
    subprocess.run([*convert, *offline], cwd=folder, check=True, capture_output=True)
    start = f'depart="0" route="r" departSpeed="{speed}"'
    (folder / 'r.xml').write_text(
        f'<routes><vType id="own" tau="1.5" maxSpeed="45" {MODELS[model]}</vType>'
        f'<route id="r" edges="road"/><vehicle id="lead" {start} departPos="{20 + 2.5 * speed}"/>'
        f'<vehicle id="own" type="own" {start} departPos="10"/></routes>'
    )
    files = ['-n', str(folder / 'net.xml'), '-r', str(folder / 'r.xml')]
    return [
        'sumo',
        *files,
        *offline,
        '--step-length',
        str(PERIOD),
        '--no-warnings',
        '--collision.action',
        'warn',
    ]


def _drive(model: str, seed: int, copilot: api.Copilot, seconds: float) -> Array:
    """Return u_h and u_a. After SUMO's driver has acted, u_a is added to the car's speed."""
    import libsumo

    car, lead, random = libsumo.vehicle, generated(seed), np.random.default_rng(seed)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        libsumo.start([*_prepare(Path(folder), model, lead[0]), '--seed', str(seed)])
        libsumo.simulationStep()
        car.setSpeedMode('lead', 0)
        for k in range(round(seconds / PERIOD)):
            speed, gap = (
                car.getSpeed('own'),
                car.getLanePosition('lead') - 5 - car.getLanePosition('own'),
            )
            x = [gap - 1.5 * speed - 2, lead[k] - speed, (lead[k + 1] - lead[k]) / PERIOD]
            car.setSpeed('lead', lead[k + 1])
            libsumo.simulationStep()
            u_h = (car.getSpeed('own') - speed) / PERIOD
            u_a = copilot.step(k * PERIOD, x + _NOISE * random.normal(size=3), [u_h]).u_a[0]
            car.setPreviousSpeed('own', max(car.getSpeed('own') + u_a * PERIOD, 0), u_h)
            rows.append((u_h, u_a))
        libsumo.close()
    return np.array(rows).T


def _trial(case: tuple[str, int]) -> tuple[float, float, float]:
    (model, seed), learner = case, api.Copilot('real_driver')
    _drive(model, seed, learner, LEARN)
    copilots = (api.Copilot('real_driver', gains, learn=False) for gains in (None, learner.gains))
    (alone, _), (u_h, u_a) = (_drive(model, seed + 1000, copilot, SCORE) for copilot in copilots)
    opposed = (u_h * u_a < 0) & (np.minimum(np.abs(u_h), np.abs(u_a)) > 0.1)
    usual = np.sqrt(np.mean(alone**2))
    return np.sqrt(np.mean(u_h**2)) / usual - 1, np.sqrt(np.mean(u_a**2)) / usual, opposed.mean()


def sumo(seeds: range) -> Iterator[Row]:
    """15 minutes of live learning, then 10 behind another leader, against the driver alone."""
    if not find_spec('libsumo'):
        yield ('Skipped: the extra `sumo` is not installed',)
        return
    yield (
        f'{len(seeds)} runs each',
        "Change in the driver's RMS input, median",
        'Worst',
        'Push',
        'Opposed',
    )
    seeds = range(seeds.start + 100, seeds.stop + 100)  # The test for hunting was set on the first.
    for model in MODELS:
        change, push, opposed = np.array(each(_trial, [(model, seed) for seed in seeds])).T
        yield (
            model,
            f'{np.median(change):+.0%}',
            f'{change.max():+.0%}',
            f'{np.median(push):.2f}',
            f'{np.median(opposed):.0%}',
        )
