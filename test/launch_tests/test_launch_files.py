"""The launch files under launch_testing, which comes with ROS 2 but is not on PyPI."""

import os
import sys
import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip('launch_testing', reason='launch_testing is not installed')

import launch_testing
import launch_testing.actions
import launch_testing.asserts
from ament_index_python import get_package_share_directory
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchDescription
from slqr_ros.storage.gains_file import load_gains

os.environ.setdefault('AMENT_PREFIX_PATH', sys.prefix)  # The wheels have no setup.sh to do it.

TAKEOVER = [0.560660, 0.707107, -0.707107]


def car_following(folder):
    """With a B that ROS's own parser refuses."""
    shipped = Path(get_package_share_directory('slqr_ros')) / 'config' / 'car_following.yaml'
    text = shipped.read_text().replace('B: [0.0, 0.0, 1.0]', 'B: [[0], [0.0], [1e0]]')
    assert '[1e0]' in text
    (folder / 'my car.yaml').write_text(text)
    return {'config': folder / 'my car.yaml', 'speed': 0, 'out': folder, 'record': folder / 'bag'}


def replay(folder):
    from slqr_ros.scenario import load_scenario
    from slqr_ros.sim.loop import simulate

    log = simulate(load_scenario('car_following'), 10).samples
    rows = zip(log.t, *log.x.T, log.u_h[:, 0], log.u_a[:, 0], strict=True)
    lines = ['t,lead_speed,gap,speed,u_h_force,u_a_force', *(','.join(map(str, r)) for r in rows)]
    (folder / 'log.csv').write_text('\n'.join(lines))
    return {'bag': folder / 'log.csv', 'out': folder}


def steering(folder):
    """Too short to learn from, so that it is quick."""
    return {'speed': 0, 'duration': 5, 'out': folder}


def vehicle(_):
    return {'config': 'car', 'namespace': 'car1'}


LAST_WORDS = {
    car_following: 'Riccati',
    steering: 'Gains on [offset, heading, yaw_rate, curvature, speed] after 5.00 s',
    replay: 'End of the log',
    vehicle: '[car1.vehicle]: manual: waiting for the operator: nothing received',
}


@pytest.mark.launch_test
@launch_testing.parametrize('case', list(LAST_WORDS))
def generate_test_description(case):
    scratch = tempfile.TemporaryDirectory()
    share = Path(get_package_share_directory('slqr_ros'))
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(share / 'launch' / f'{case.__name__}.launch.py')),
        launch_arguments=[(key, str(value)) for key, value in case(Path(scratch.name)).items()],
    )
    return LaunchDescription([launch_testing.actions.ReadyToTest(), include]), {'scratch': scratch}


class TestWhileRunning(unittest.TestCase):
    def test_it_gets_there(self, proc_output, case):
        stream = 'stderr' if case is vehicle else 'stdout'
        proc_output.assertWaitFor(LAST_WORDS[case], timeout=300, stream=stream)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_only_a_run_with_enough_data_left_gains(self, scratch, case):
        path = Path(scratch.name) / 'gains.yaml'
        assert path.exists() == (case not in (vehicle, steering))
        assert path.with_name('report.html').exists() or case is vehicle
        if path.exists():
            assert load_gains(path).takeover.K[0] == pytest.approx(TAKEOVER, rel=0.01)
