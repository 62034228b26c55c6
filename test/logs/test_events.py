"""Lane changes, resets and falls are counted, and the person is fitted without them."""

import json

import angle_drives as drives
import numpy as np
import people
import pytest

from slqr_ros import api
from slqr_ros.cli import main
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.data.segments import driven, seconds_of


def driven_x(record):
    return np.vstack([segment.x for segment in driven(record.segments)])


@pytest.mark.parametrize(('seed', 'seconds', 'smoothed'), [(0, 2.5, 1), (1, 4, 6), (2, 7, 1)])
def test_lane_changes_are_left_to_the_machine(seed, seconds, smoothed):
    rows = drives.measured(drives.lane(seed, 120, (20, 55, 90), seconds), seed)[::5]
    rows[:, 1] = np.convolve(rows[:, 1], np.ones(smoothed) / smoothed, 'same')
    record = drives.experience(rows, drives.LANE).record()
    assert record.events == {'lane change': 3}
    assert np.abs(driven_x(record)[:, 0]).max() < 1.0
    assert seconds_of(record.segments) > 117 and seconds_of(driven(record.segments)) > 70


@pytest.mark.parametrize('ending', ['reset', 'lifted', 'pause'])
def test_falls_are_left_out(ending):
    record = drives.experience(drives.pole(0, 60, (15, 40), ending), drives.POLE).record()
    assert record.events == {'fall': 2}
    assert np.abs(driven_x(record)[:, 0]).max() < 0.1 and seconds_of(driven(record.segments)) > 40
    assert max(np.abs(segment.x[:, 0]).max() for segment in record.segments) < 0.4


def test_a_reset_of_odometry_moves_only_the_origin():
    clean = drives.measured(drives.lane(0), 0)[::5]
    rows = clean.copy()
    for start in (600, 1500):
        at = start + np.argmax(np.abs(rows[start : start + 300, 1]))
        rows[at:, 1] -= rows[at, 1]
    record = drives.experience(rows, drives.LANE).record()
    assert record.events == {'reset': 2}
    np.testing.assert_allclose(record.segments[-1].x[-50:], clean[-50:, 1:4], atol=0.08)


def test_a_clean_drive_and_a_cut_in_are_no_event():
    assert not drives.experience(drives.pole(1), drives.POLE).record().events
    scenario, drivers = api.load_scenario('real_driver'), list(map(people.Driver.of, range(8)))
    for log in people.drive(drivers, 300, 0, np.zeros((8, 1, 4)), cut_ins=True).logs:
        held = Experience(scenario.problem, scenario.learning)
        held.add(log)
        assert np.abs(np.diff(log.x[:, 0])).max() > 2 and not held.record().events


@pytest.mark.parametrize('keys', [{}, {'integral_action': ['offset']}])
def test_both_models_give_the_clean_result_and_the_count(tmp_path, capsys, keys):
    config = tmp_path / 'lane.yaml'
    config.write_text(json.dumps({'/**': {'ros__parameters': drives.LANE | keys}}), 'utf-8')
    found = []
    for changes in ((), (25, 80, 130)):
        rows = drives.measured(drives.lane(0, 180, changes), 0)[::5]
        names = ('t', *drives.LANE['states'], 'u_h_steering')
        log = drives.write(tmp_path / 'a.csv', **dict(zip(names, rows.T, strict=True)))
        main(['learn', str(log), '--config', str(config), '--out', str(tmp_path / 'out'), '--json'])
        found.append(json.loads(capsys.readouterr().out))
    clean, changed = (it['assist']['predicted_benefit']['value'] for it in found)
    assert clean > 0.3 and changed == pytest.approx(clean, abs=0.1)
    assert [it['events'] for it in found] == [{}, {'lane change': 3}]
    assert '3 lane changes' in (tmp_path / 'out/report.html').read_text('utf-8')
