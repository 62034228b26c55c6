import codecs
import re
import subprocess
import sys

import numpy as np
import pytest

from slqr_ros import scenario
from slqr_ros.core.errors import InputError
from slqr_ros.nodes.composition import Options, compose
from slqr_ros.scenario import load_scenario
from slqr_ros.settings import parameter_file

MINIMAL = """/**:
  ros__parameters:
    states: [lead_speed, gap, speed]
    inputs: [force]
    B: [0.0, 0.0, 1.0]  # Größe
    cost:
      Q: [5.0, 5.0, 5.0]
      M: [1.0]
      R: [10.0]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / 'scenario.yaml').write_text(MINIMAL, encoding='utf-8')
    return tmp_path / 'scenario.yaml'


@pytest.mark.parametrize(
    'data',
    [
        codecs.BOM_UTF8 + MINIMAL.encode(),
        MINIMAL.encode('utf-16'),
        MINIMAL.encode('utf-16-le'),
        MINIMAL.encode('cp1252'),
        MINIMAL.replace('\n', '\r\n').encode(),
        ('---\n' + MINIMAL + '...\n').encode(),
        MINIMAL.replace('[0.0, 0.0, 1.0]', '[[0], [0], [1]]').encode(),
        MINIMAL.replace('[5.0, 5.0, 5.0]', '[5, 5.0, 50e-1]').encode(),
        MINIMAL.replace('[5.0, 5.0, 5.0]', '[[5, 0, 0], [0, 5, 0], [0, 0, 5]]').encode(),
        MINIMAL.replace('[10.0]', '1e1').replace('[force]', 'force').encode(),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(path, data):
    clean = load_scenario(path)
    path.write_bytes(data)
    assert load_scenario(path) == clean


@pytest.mark.parametrize(
    ('override', 'words'),
    [
        ('cost.R=[[1, 0], [0, 1]]', 'cost.R is 2×2, but there is 1 input'),
        ('B=[[0, 0, 1]]', 'B is 1×3, but there are 3 states and 1 input'),
        ('B=[0, 1]', 'B has 2 values'),
        ('B=[0, 0, 0]', 'B is all zero'),
        ('cost.R=0', 'cost.R must be positive definite'),
        ('cost.Q=[5, -1, 5]', 'cost.Q must be positive semidefinite'),
        ('cost.Q=[1, 2, 0, 2, 1, 0, 0, 0, 1]', 'cost.Q must be positive semidefinite'),
        ('cost.Q=[1, 0.5, 0, 0, 1, 0, 0, 0, 1]', 'cost.Q is not symmetric'),
        ('cost.M=.nan', 'cost.M must be finite'),
        ('cots.Q=1', 'unknown key cots.Q; did you mean cost.Q'),
        ('cost=1', 'cost is a group'),
        ('rate=fast', 'rate must be a number'),
        ('rate=0', 'rate must be at least 1'),
        ('sim.seed=1.5', 'sim.seed must be a whole number'),
        ('learning.algorithm=sarsa', 'one of off_policy, on_policy'),
        ('signals.gapp=1', 'did you mean gap'),
        ('states=[a, b, a]', 'two signals the name a'),
        (f'states=[{", ".join(f"x{i}" for i in range(500))}]', 'the limit is'),
        ('limits.max=[1, 2]', 'limits.max has 2 values, but there is 1 input'),
        ('rate', 'key=value'),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_setting_is_named(path, override, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_scenario(path, [override])


@pytest.mark.parametrize(
    ('text', 'words'),
    [
        ('', 'not a ROS parameter file'),
        (MINIMAL.replace('states', 'stats'), 'unknown key stats; did you mean states'),
        (MINIMAL.replace('      R: [10.0]\n', ''), 'cost.R is missing'),
        (MINIMAL + '    inputs: [other]\n', 'line 10 repeats the key inputs'),
        (MINIMAL + '    rate:\n', 'rate has no value'),
        (MINIMAL + '  rate: 5\n', 'rate must be indented'),
        (MINIMAL + '\trate: 5\n', 'not tabs'),
        (MINIMAL + '    signals:\n      gap: `a.b` - 1\n', 'put quotes around'),
        (MINIMAL + '    rate: ' + '[' * 100_000, 'nest'),
        (MINIMAL + '    rate: &a [*a]\n', 'nested deeper'),
        (MINIMAL + '#' * 300_000, 'larger than the limit'),
        (
            'a0: &a0 [1, 1]\n'
            + ''.join(f'a{i + 1}: &a{i + 1} [{f"*a{i}, " * 20}]\n' for i in range(9)),
            'more than the limit',
        ),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_named(path, text, words):
    path.write_text(text, encoding='utf-8')
    with pytest.raises(InputError, match=re.escape(words)):
        load_scenario(path)


def test_a_name_in_a_legacy_code_page_is_not_guessed_at(path):
    path.write_bytes(MINIMAL.replace('Größe', '').replace('gap', 'зазор').encode('cp1251'))
    with pytest.raises(InputError, match='line 3 is not in UTF-8'):
        load_scenario(path)


def test_a_semidefinite_or_barely_asymmetric_cost_is_accepted(path):
    Q = load_scenario(path, ['cost.Q=[1, 1e-15, 0, 0, 1, 0, 0, 0, 0]']).problem.Q
    assert np.array_equal(Q, Q.T)
    assert Q[2, 2] == 0


def test_names_that_yaml_would_take_for_truths_stay_names(path):
    values = scenario.typed(scenario.read_values(path, ['states=[x, y, on]']))
    path.write_text(parameter_file.render(values))
    assert load_scenario(path).states == ('x', 'y', 'on')
    assert '"y"' in path.read_text()


@pytest.mark.parametrize('name', scenario.shipped())
def test_every_shipped_scenario_survives_being_rewritten_for_ros(name, path):
    path.write_text(parameter_file.render(scenario.typed(scenario.read_values(name))))
    assert load_scenario(path) == load_scenario(name)


@pytest.mark.parametrize(
    ('options', 'members'),
    [
        (Options('car_following'), 'plant controller learner human'),
        (Options('car_following', driver='cockpit'), 'plant controller learner cockpit'),
        (Options('car', record='new_bag'), 'vehicle controller learner operator recorder'),
        (Options('turtlebot', driver='none'), 'vehicle controller learner'),
        (Options('car_following', replay=__file__), 'player learner'),
    ],
)
def test_the_graph_follows_from_the_scenario(options, members):
    assert [member.name for member in compose(options).members] == members.split()


@pytest.mark.parametrize('driver', ['', 'human', 'cockpit', 'operator', 'none'])
def test_the_page_drives_only_if_it_is_the_driver(driver):
    graph = compose(Options('drive', driver=driver, cockpit=True))
    assert graph.values['cockpit.drive'] == (driver in ('', 'cockpit'))


@pytest.mark.parametrize(
    ('overrides', 'words'),
    [
        (['limits.max=.inf'], 'finite limits'),
        (['cockpit.lockstep=true'], 'is for a simulation'),
        (['sharing.engage=true'], 'engages only when asked'),
        (['sharing.stop=-9'], 'outside the limits'),
        (['sharing.stop=1'], 'against the sign'),
        (['vehicle.integrate=true'], 'needs vehicle.speed_max'),
        (
            ['signals.gap_error=spacing - 2'],
            'signals.gap_error: spacing must be a topic and a field',
        ),
        (
            [
                'vehicle.type=ackermann_msgs/AckermannDriveStamped',
                'vehicle.fields=drive.acceleration',
            ],
            'is a limit on magnitude',
        ),
        ([f'record={__file__}'], 'exists already'),
        ([f'out={__file__}/below'], 'no writable folder'),
    ],
)
def test_an_unsafe_vehicle_is_refused_before_any_node_starts(overrides, words):
    with pytest.raises(InputError, match=words):
        compose(Options('car', tuple(overrides)))


@pytest.mark.parametrize(
    'arguments', [['run', 'nowhere'], ['run', 'car_following', '--set', 'a\nb=1'], ['fly'], []]
)
def test_the_command_exits_2_with_one_line(arguments):
    done = subprocess.run([sys.executable, '-m', 'slqr_ros', *arguments], capture_output=True)
    assert (done.returncode, done.stderr.count(b'\n'), done.stdout) == (2, 1, b'')
