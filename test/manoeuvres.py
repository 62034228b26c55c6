"""Takeover in trouble, as rows of data, shared by the tests and by benchmarks/envelope.py.

The car and its sensors are simulated here, and share no code with `slqr_ros`.
"""

import csv
import math
import random
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from slqr_ros import api
from slqr_ros.scenario import from_values, read_values

PERIOD, LAG, BRAKING, TOP_SPEED, KMH = 0.02, 0.25, 8.0, 33.0, 1 / 3.6
NOISE = (0.2, 0.05, 0.1)
"""Of the gap, the speed and the leader's speed."""
STATES = ('gap_error', 'relative_speed', 'speed')
GAINS = {
    'good': (0.1, 0.537, 0.0),  # The optimum for the costs of car.yaml.
    'lazy': (0.002, 0.01, 0.0),
    'reckless': (1.0, 0.1, 1.2),  # It wants 0.3 s of headway, and has next to no damping.
}


def car(**changes):
    """The shipped car, with states from which its envelope can be read."""
    values = {key: value for key, value in read_values('car').items() if 'signals.' not in key}
    values |= {
        'states': STATES,
        'B': [-1.5, -1.0, 1.0],
        'sharing.takeover': True,
        'envelope.gap': 'gap_error + 1.5 * speed + 2',
        'envelope.speed': 'speed',
        'envelope.lead_speed': 'speed + relative_speed',
    }
    return from_values(values | {key.replace('__', '.'): value for key, value in changes.items()})


def copilot(gain, **changes):
    policy = api.Policy(np.array([GAINS[gain]]), np.eye(3), np.zeros(3), np.zeros(1))
    gains = api.Gains(STATES, ('acceleration',), policy, policy)
    return api.Copilot(car(**changes), gains, learn=False)


@dataclass
class Road:
    gap: float
    speed: float
    lead: float
    acceleration: float = 0.0
    reverses: bool = False

    def seen(self, rng=None):
        errors = [rng.gauss(0, size) for size in NOISE] if rng else (0, 0, 0)
        gap, speed, lead = np.add((self.gap, self.speed, self.lead), errors)
        return [gap - 1.5 * speed - 2, lead - speed, speed]

    def advance(self, command, lead_acceleration=0.0, period=PERIOD):
        self.acceleration += (command - self.acceleration) * -math.expm1(-period / LAG)
        speed = max(self.speed + self.acceleration * period, -math.inf if self.reverses else 0)
        lead = max(self.lead + lead_acceleration * period, 0)
        self.gap += (self.lead + lead - self.speed - speed) / 2 * period
        self.speed, self.lead = speed, lead


@dataclass(frozen=True)
class Manoeuvre:
    name: str
    speed: float
    gap: float
    lead: float
    lead_braking: float = 0.0
    at: float = 0.0
    """When the leader brakes, or cuts in."""
    cut_in: tuple[float, float] | None = None
    """The new leader's gap, and by how much it is slower than we are."""
    seconds: float = 12.0


MANOEUVRES = [
    *(
        Manoeuvre(f'Standing car, from {kmh} km/h', kmh * KMH, 4 * kmh * KMH, 0)
        for kmh in range(10, 131, 20)
    ),
    *(
        Manoeuvre(f'Car at 20 km/h, from {kmh} km/h', kmh * KMH, 4 * (kmh - 20) * KMH, 20 * KMH)
        for kmh in (30, 80, 130)
    ),
    *(
        Manoeuvre(f'50 km/h, {gap} m, leader brakes at {b} m/s²', 50 * KMH, gap, 50 * KMH, b)
        for gap in (12, 40)
        for b in (2, 6)
    ),
    *(
        Manoeuvre(
            f'110 km/h, leader brakes at {b} m/s²', 110 * KMH, 48, 110 * KMH, b, 12, seconds=20
        )
        for b in (7, 9)
    ),
    *(
        Manoeuvre(f'Cut-in at {gap} m, {slower} m/s slower', 28, 44, 28, at=1, cut_in=(gap, slower))
        for gap, slower in ((1, 0), (5, 3), (7, 8), (20, 14), (5, 12))
    ),
    Manoeuvre('A new leader 190 m ahead, at 20 m/s', 20, 190, 20, seconds=25),
    Manoeuvre('A leader at 40 m/s', 30, 47, 40),
]


@dataclass(frozen=True)
class Result:
    least_gap: float
    best_gap: float
    """With full braking from the moment that the trouble began."""
    confirmed_gap: float
    """The same, from the moment that a cut-in can be told from a ghost."""
    overspeed: float
    """The most by which it was pushed past the top speed, as a part of that."""
    reasons: int
    """How often the reason changed."""


def full_braking(road, lead_braking, delay=0.0):
    road, least = replace(road), road.gap
    for _ in range(round(delay / PERIOD)):
        road.advance(road.acceleration, -lead_braking)
    while road.speed > 0:
        road.advance(-BRAKING, -lead_braking)
        least = min(least, road.gap)
    return least


def hand_over(pilot, road):
    pilot.step(-PERIOD, road.seen(), [0.0])
    assert pilot.request('takeover') == ''


def drive(manoeuvre, gain, seed, **changes):
    pilot, rng = copilot(gain, **changes), random.Random(seed)
    road = Road(manoeuvre.gap, manoeuvre.speed, manoeuvre.lead)
    hand_over(pilot, road)
    gaps, speeds, reasons, trouble = [], [road.speed], [], round(manoeuvre.at / PERIOD)
    for k in range(round(manoeuvre.seconds / PERIOD)):
        if k == trouble:
            if manoeuvre.cut_in:
                road.gap, road.lead = manoeuvre.cut_in[0], road.speed - manoeuvre.cut_in[1]
            best = full_braking(road, manoeuvre.lead_braking)
            delay = pilot.scenario.sharing.confirm * bool(manoeuvre.cut_in)
            confirmed = full_braking(road, manoeuvre.lead_braking, delay)
        step = pilot.step(k * PERIOD, road.seen(rng), None)
        road.advance(step.command[0], -manoeuvre.lead_braking * (k >= trouble))
        gaps.append(road.gap)
        speeds.append(road.speed)
        reasons.append(step.reason)
    pushed = max((after for before, after in pairwise(speeds) if after > before), default=0)
    changes = sum(a != b for a, b in pairwise(reasons))
    return Result(min(gaps), best, confirmed, pushed / TOP_SPEED - 1, changes)


@dataclass(frozen=True)
class Ride:
    """What a passenger felt: the peaks of the car's own acceleration and jerk while it moved."""

    need: float
    """The steady braking that would have ended at the least gap, with no lag."""
    braking: float
    acceleration: float
    jerk: float
    least_gap: float


def meet_a_standing_car(gain, speed, seed, gap=150.0):
    """The leader leaves the lane, and reveals it."""
    pilot, rng, road = copilot(gain), random.Random(seed), Road(1.5 * speed + 2, speed, speed)
    hand_over(pilot, road)
    felt = []
    for k in range(round(40 / PERIOD)):
        if k == 25:
            road.gap, road.lead = gap, 0.0
        road.advance(pilot.step(k * PERIOD, road.seen(rng), None).command[0])
        felt.append(road.acceleration)
        if road.speed < 0.01:
            break
    jerk = np.abs(np.diff(felt[25:])).max() / PERIOD
    return Ride(speed**2 / (2 * (gap - 2)), -min(felt), max(felt), jerk, road.gap)


def real_leaders(data):
    """Yield the name of each recorded leader, and its speed at each period."""
    for path in sorted((data / 'openacc').glob('*.csv')):
        rows = list(csv.reader(path.read_text().splitlines()))
        start = next(i for i, row in enumerate(rows) if row[0] in ('t', 'Time'))
        column = next(
            rows[start].index(name) for name in ('v_leader', 'Speed4') if name in rows[start]
        )
        t, speed = np.array([(r[0], r[column]) for r in rows[start + 1 :] if r[column]], float).T
        yield path.stem, np.interp(np.arange(t[0], t[-1], PERIOD), t, speed)


def follow(speeds, seed):
    """Return the shares of the time that the envelope acts and is named, and the least gap.

    After each standstill, a simulated person asks for takeover again once the leader has left.
    """
    pilot, rng = copilot('good'), random.Random(seed)
    road, least = Road(1.5 * speeds[0] + 3, speeds[0], speeds[0]), math.inf
    acting = named = 0
    hand_over(pilot, road)
    for k, speed in enumerate(speeds[1:].tolist()):
        step = pilot.step(k * PERIOD, x := road.seen(rng), None)
        if 'envelope' in step.reason:
            named, acting = named + 1, acting + (step.command[0] < np.dot(GAINS['good'], x) - 1e-9)
        if 'standstill' in step.reason and road.lead > 1:
            pilot.request('takeover')
        road.advance(step.command[0], (speed - road.lead) / PERIOD)
        least = min(least, road.gap)
    return acting / len(speeds), named / len(speeds), least
