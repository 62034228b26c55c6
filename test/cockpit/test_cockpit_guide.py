"""The guided run's stages, its like stretches, its files and its words."""

import random
from itertools import groupby

import numpy as np
import pytest

from slqr_ros.cockpit import news, words
from slqr_ros.cockpit.guide import Guide
from slqr_ros.cockpit.record import Record, decision
from slqr_ros.cockpit.scenes import scene_of
from slqr_ros.cockpit.task import Task
from slqr_ros.core.policy import Gains
from slqr_ros.scenario import load_scenario
from slqr_ros.settings.cockpit import GuideSettings
from slqr_ros.sim.human import Human
from slqr_ros.sim.plant import Plant

SHORT = GuideSettings(practice=1, learning=2, block=3, pairs=5)
POLE = load_scenario('drive_pole')


class Drive:
    """Calls a task as the plant does, at 10 Hz."""

    def __init__(self, seed=0):
        self.guide = Guide(SHORT, 0.1, seed)
        self.task = Task(scene_of(POLE.problem, POLE.cockpit), self.guide, 0.1)
        self.steps, self.stretch = [], None

    def step(self, *, driver=True, tilt=0.0, has_assist=True):
        task, t = self.task, len(self.steps) / 10
        self.stretch = task.take_restart()[1] or self.stretch
        if task.admits(driver=driver) and task.proceeds('' if driver else 'driver'):
            stage = self.guide.stage
            self.steps.append((stage.name, stage.block, self.guide.mode, self.stretch))
            task.advanced(t, t + 0.1, [tilt, 0], has_assist=has_assist, stopping=False)

    def until(self, stage, step=None):
        for _ in range(10_000):
            if self.guide.stage.name == stage:
                return
            (step or self.step)()
        pytest.fail(f'it never came to its {stage}')

    def ask(self, step, has_assist=True):
        return self.task.ask(step, has_assist=has_assist)


@pytest.mark.parametrize('seed', range(1, 6))
def test_no_pause_or_fall_spoils_the_pairs_of_like_blocks(seed):
    drive, luck, falls = Drive(seed), random.Random(seed), [0, 0]

    def step():
        tilt, before = float(luck.random() < 0.03), len(drive.steps)
        drive.step(driver=luck.random() > 0.02, tilt=tilt)
        for stage, _, mode, _ in drive.steps[before:]:
            falls[mode == 'assist'] += tilt * (stage == 'trial')

    drive.ask('start')
    drive.until('decision', step)
    assert drive.ask('trial') == ''
    drive.until('result', step)
    parts = [(*key, len(list(rows))) for key, rows in groupby(drive.steps)]
    assert parts[:2] == [('practice', 0, 'manual', None, 10), ('learning', 0, 'explore', None, 20)]
    _, numbers, modes, stretches, lengths = zip(*parts[2:], strict=True)
    assert (numbers, set(lengths)) == (tuple(range(1, 11)), {30})
    assert stretches[::2] == stretches[1::2]
    assert len(set(stretches)) == 5
    assert all({*modes[k : k + 2]} == {'assist', 'explore'} for k in range(0, 10, 2))
    stage = drive.guide.stage
    assert [stage.mishaps_alone, stage.mishaps_assisted] == falls != [0, 0]


def test_with_no_seed_each_trial_has_another_order_which_is_told_only_at_the_end():
    drive, seeds = Drive(), set()
    for _ in range(3):
        drive.ask('start')
        drive.until('decision')
        drive.ask('trial')
        assert drive.guide.stage.seed == 0
        drive.ask('end')
        seeds.add(drive.guide.stage.seed)
    assert len(seeds) == 3


def test_a_refused_assist_gets_more_driving_and_a_dropped_one_ends_the_trial():
    drive = Drive()
    assert 'not under way' in drive.ask('trial')
    drive.ask('start')
    drive.until('decision')
    assert 'no accepted assist' in drive.ask('trial', has_assist=False)
    assert drive.ask('learn') == ''
    drive.until('decision')
    assert len(drive.steps) == 40
    drive.ask('trial')
    drive.until('result', lambda: drive.step(has_assist=False))
    assert 'dropped the assist' in drive.guide.stage.cut_short
    assert not decision(drive.guide.stage, Gains(POLE.states, POLE.inputs), None).accepted


@pytest.mark.parametrize('name', ['drive', 'drive_lane', 'real_driver', 'car_following'])
def test_a_stretch_is_the_same_whenever_it_is_replayed(name):
    plant = Plant(load_scenario(name, ['rate=10']))

    def drive(stretch):
        plant.restart(stretch)
        return [(plant.measure().x, plant.advance([0.0]))[0] for _ in range(250)]

    first, other, again = np.array([drive(7), drive(8), drive(7)])
    assert again == pytest.approx(first, abs=1e-6)
    assert other != pytest.approx(first, abs=0.1)


def test_a_restart_is_on_a_straight_and_the_road_ahead_is_the_one_that_comes():
    plant = Plant(load_scenario('drive_lane', ['rate=20']))
    for stretch in range(10):
        plant.restart(stretch)
        assert plant.x[3] == 0
        (seen,), travelled = plant.bends_ahead([120.0]), 0.0
        while travelled < 120:
            travelled += plant.x[4] / 20
            plant.advance([0.0])
        assert plant.x[3] == pytest.approx(seen, abs=3e-4)


@pytest.mark.parametrize('name', ['drive', 'drive_lane', 'drive_pole'])
def test_a_late_and_unsteady_driver_can_do_each_task_and_it_needs_one(name):
    scenario = load_scenario(name, ['rate=20'])
    scene, human = scene_of(scenario.problem, scenario.cockpit), Human(scenario)
    (up,), (down,) = scenario.limits.full_travel()
    assert scenario.sim.human.delay >= 0.3

    def fails(driver, seconds):
        plant = Plant(scenario)
        while plant.t < seconds and not scene.mishap(plant.x):
            plant.advance(np.clip(driver(plant.t, plant.measure().x), -down, up))
        return bool(scene.mishap(plant.x))

    assert not fails(human.answer, 180)
    assert fails(lambda t, x: [0.0], 1800)


def test_each_run_gets_a_new_folder_and_one_that_cannot_be_made_is_told(tmp_path):
    def saved(folder):
        scenario = load_scenario('drive_pole', [f'cockpit.guide.folder={folder}'])
        none = Gains(POLE.states, POLE.inputs)
        return Record(scenario).finish(news.Stage(), {}, none, None).saved

    assert len({saved(tmp_path) for _ in range(3)}) == len(list(tmp_path.iterdir())) == 3
    (tmp_path / 'file').touch()
    assert saved(tmp_path / 'file').startswith(f'Not all was saved: cannot write into {tmp_path}')


@pytest.mark.parametrize('text', ['', '7', '{}', '[' * 5000, '{"turn": NaN}'])
def test_news_that_is_not_ours_is_ignored(text):
    told = news.TaskNews('count', stage=news.Stage('trial', 3))
    assert news.unpacked(news.TaskNews, news.packed(told)) == told
    assert news.unpacked(news.TaskNews, text) is news.unpacked(news.Findings, text) is None


@pytest.mark.parametrize(
    ('evidence', 'said', 'unsaid'),
    [
        ({}, 'no prediction', 'dropped'),
        ({'benefit': 0.3, 'benefit_low': 0.2, 'benefit_high': 0.4}, '30 % (20 to 40 %)', 'falls'),
        ({'benefit': 1, 'stabilises': 1, 'falls_alone': 3, 'falls_assisted': 0.1}, '3 falls', '%'),
        ({'reliance': 0.5, 'dropout_cost': 2.5}, 'eased off to 50 %', 'lost'),
        ({'reliance': 0.7, 'reliance_low': 0.4, 'reliance_high': 1.1}, 'no clear change', 'eased'),
        ({'dropout_cost': 2.5}, '2.5 times what it was', 'corrections'),
        ({'dropout_unstable': 1}, 'control would be lost', 'times'),
    ],
)
def test_the_evidence_in_words(evidence, said, unsaid):
    text = ' '.join(f'{words.prediction(evidence)} {words.reliance(evidence, "your")}'.split())
    assert said in text
    assert unsaid not in text
