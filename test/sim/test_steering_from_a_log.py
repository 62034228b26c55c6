"""A user's way from a log of steering to a report: `slqr inspect --scenario`, then `slqr learn`."""

import json

import numpy as np
import pytest

from slqr_ros.cli import main
from slqr_ros.scenario import load_scenario
from slqr_ros.sim.human import Human
from slqr_ros.sim.plant import Plant
from slqr_ros.sim.steering.car import Car, steering_per_curvature


def test_the_drafted_scenario_learns_the_true_car_and_reports_it(tmp_path, capsys):
    world = load_scenario('steering')
    plant, human, rows = Plant(world), Human(world), []
    while plant.t < 300:
        seen = plant.measure()
        rows.append([seen.t, *seen.x, *human.answer(seen.t, seen.x)])
        plant.advance(rows[-1][-1:])
    log, config = tmp_path / 'drive.csv', tmp_path / 'first.yaml'
    np.savetxt(log, rows, '%.7f', ',', header=f't,{",".join(world.states)},steer', comments='')
    assert main(['inspect', str(log), '--scenario']) == 0
    config.write_text(capsys.readouterr().out, encoding='utf-8')
    assert main(['learn', str(log), '--config', str(config), '--out', str(tmp_path), '--json']) == 0
    result = json.loads(capsys.readouterr().out)

    law, car = result['takeover']['tracking'], world.sim.steering.car
    assert law['range'][0] < 9 < 29 < law['range'][1]
    needed = [steering_per_curvature(car, speed) for speed in law['values']]
    assert [matrix[3] for matrix in law['feedforward']] == pytest.approx(needed, rel=0.1)

    model, response = result['model'], result['model']['step_response']
    assert (model['A'], model['schedule']) == (None, 'speed')
    assert (response['causes'], response['seconds']) == (
        ['steering', 'curvature'],
        pytest.approx(1),
    )
    for speed, change in zip(response['values'], response['change'], strict=True):
        true = Car(car, world.sim.actuator.lag, 1.0).sampled(speed)[1]
        assert change[4] == pytest.approx(true[2, 0], rel=0.2)

    page = (tmp_path / 'report.html').read_text(encoding='utf-8')
    assert 'aria-label="steering → yaw_rate"' in page
    assert 'K alone' not in page
