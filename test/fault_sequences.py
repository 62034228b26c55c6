"""Seeded sequences of faults in closed loop, shared by the tests and by benchmarks/faults.py.

The car, its lagging actuator and its noisy sensors are those of `manoeuvres`. They are driven by
the parts that the nodes are made of: the gamepad's reader, the controller's law, the guard and the
watchdog's fallback. Each part can fail here without a process to kill. The person is simulated.
"""

import math
import random
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from manoeuvres import BRAKING, GAINS, KMH, NOISE, Road, car

from slqr_ros.core.policy import Policy
from slqr_ros.sharing.fallback import Fallback
from slqr_ros.sharing.gamepad import Gamepad
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.law import Law
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.motion import BLIND, Sight

BRIEF = ('near ghost', 'far ghost', 'speed ghost', 'blink')
LASTING = ('target', 'state', 'controller', 'second controller', 'pad', 'vehicle node', 'gain')
LONGEST_GHOST, TIMEOUT, ROUNDING = 0.06, 0.2, 1e-9
BLINDING = {'target', 'state', 'vehicle node'}
CONFIRMED, PATIENCE = 0.16, 4.0
NOTICED = TIMEOUT + CONFIRMED
"""Seconds after which any fault has been noticed: a timeout or a confirmation, and some steps."""


@dataclass(frozen=True)
class Fault:
    kind: str
    start: float
    end: float
    value: float


@dataclass(frozen=True)
class Story:
    """All that happens in one sequence, apart from the sensors' noise."""

    seed: int
    period: float
    road: Road
    lead_braking: float
    brakes_at: float
    gain: str
    mode: str
    """takeover, 'alone' for takeover with the dead-man released, assist or manual."""
    lateness: float
    """Seconds after an alert at which the person stamps on the brake."""
    own_braking: float
    """How hard a person who drives brakes for the leader."""
    faults: tuple[Fault, ...]
    seconds: float


def story(seed, seconds):
    rng = random.Random(seed)
    speed, brakes_at = rng.uniform(8, 32), rng.uniform(0.3, 0.25 * seconds)
    road = Road(1.5 * speed + 2, speed, speed)
    if rng.random() < 0.4:  # Slower traffic, which needs a steady 1 to 5 m/s².
        lead = rng.choice((0.0, speed * rng.random() / 2))
        room = 0.8 * speed + (speed - lead) ** 2 / (2 * rng.uniform(1, 5))
        road = Road(4 + 1.5 * lead + room, speed, lead)
    faults, brief_until = [], 0.0
    for start in sorted(rng.uniform(0.2, 0.6 * seconds) for _ in range(rng.randint(1, 5))):
        kind = rng.choice(BRIEF + LASTING)
        length = rng.choice((rng.uniform(0.1, 1), rng.uniform(1, 6), math.inf))
        if kind in BRIEF:  # Several in a row would be a lasting fault.
            start, length = max(start, brief_until + 0.3), rng.uniform(0.02, LONGEST_GHOST)
            brief_until = start + length
        faults.append(Fault(kind, start, start + length, rng.random()))
    return Story(
        *(seed, rng.choice((0.02, 0.05, 0.05)), road),
        lead_braking=rng.choice((0.0, rng.uniform(1, 9), rng.uniform(1, 9))),
        brakes_at=brakes_at,
        gain=rng.choice(('good', 'good', 'lazy')),
        mode=rng.choice(('takeover', 'takeover', 'alone', 'alone', 'assist', 'manual')),
        lateness=rng.choice((rng.uniform(0.7, 3), math.inf)),
        own_braking=rng.choice((0.0, rng.uniform(2.5, BRAKING))),
        faults=tuple(faults),
        seconds=seconds,
    )


@cache
def settings(period, confirm=None):
    changes = {} if confirm is None else {'sharing__confirm': confirm}
    return car(rate=1 / period, sharing__timeout=TIMEOUT / period, operator__dead_zone=0, **changes)


class Stack:
    """The nodes' parts, wired as the graph wires them."""

    def __init__(self, told, confirm):
        self._settings = made = settings(told.period, confirm)
        self._told, self._pad = told, Gamepad(made.operator, made.limits, made.sharing)
        self._fallback = Fallback(made.limits, made.sharing, made.envelope, made.vehicle)
        self._pad.read([0, 0, 1, 0, 0, 1], [0] * 5)
        self.guard, self._law = self._new_guard(), self._new_law()
        self._answer, self._answered, self._u_h = [0.0], '', [0.0]
        self.command, self.alert = 0.0, ''

    def _new_guard(self):
        made = self._settings
        return Guard(3, made.limits, made.sharing, self._told.period, envelope=made.envelope)

    def _new_law(self):
        law = Law(3, self._settings.limits, self._settings.sharing, self._told.period)
        for name in ('assist', 'takeover'):
            K = np.array([GAINS[self._told.gain]])
            law.set_policy(name, Policy(K, np.eye(3), np.zeros(3), np.zeros(1)))
        return law

    def step(self, t, x, sight, pedal, dead_man, since):
        """`since` has the seconds for which each fault has lasted."""
        if 'pad' not in since:
            self._u_h = self._pad.read([0, 0, 1 + 2 * pedal / BRAKING, 0, 0, 1], [dead_man] * 5)
        elif since['pad'] > TIMEOUT:
            self._u_h = 'stale'
            self._pad.reset()
        if 'vehicle node' in since:
            if since['vehicle node'] > TIMEOUT:
                self.guard, self.alert = None, 'the vehicle node is silent'
                (self.command,) = self._fallback.step(sight.speed, self._u_h, self._told.period)
            return
        if self.guard is None:
            self.guard = self._new_guard()
            self.guard.inherit((self.command,))
        x, sight = self.guard.believe(x, sight)
        law = self._law
        decision = self.guard.step(
            *(x, self._u_h, self._answer),
            has_assist=law.has('assist'),
            has_takeover=law.has('takeover'),
            withdrawn=law.withdrawn,
            answered=self._answered,
            sight=sight,
        )
        (self.command,), self.alert = decision.command, decision.alert
        self._fallback.overheard(decision.command, alive=True)
        self._control(t, x, decision.mode, since)

    def _control(self, t, x, mode, since):
        """The answer comes a step late. A second controller is heard until the two have met."""
        if 'controller' in since:
            if since['controller'] > TIMEOUT:
                self._answer, self._law = 'stale', self._new_law()
            return
        self._law.follow(mode)
        if 'gain' in since:
            self._law.set_policy('takeover', None)
        if isinstance(x, str):
            self._answer = 'stale'
            return
        self._answer, self._answered = self._law.answer(t, x), mode
        self._law.judge()
        rival = since.get('second controller', math.inf) < 1 and round(t / self._told.period) % 2
        if rival and mode is not Mode.MANUAL:
            self._answer = [float(np.dot(GAINS['reckless'], x))]


def sense(road, rng, active):
    gap, speed, lead = (
        true + rng.gauss(0, size)
        for true, size in zip((road.gap, road.speed, road.lead), NOISE, strict=True)
    )
    for fault in active:
        if fault.kind == 'state':
            return 'stale', BLIND
    for fault in active:
        if fault.kind in ('target', 'blink'):
            return 'no target', Sight(speed, math.inf)
        if fault.kind == 'near ghost':
            gap = fault.value * gap / 2
        elif fault.kind == 'far ghost':
            gap += 20 + 100 * fault.value
        elif fault.kind == 'speed ghost':
            lead = 0.0
    return [gap - 1.5 * speed - 2, lead - speed, speed], Sight(speed, gap, lead)


@dataclass
class Result:
    broken: str = ''
    """The rule that was broken, if any."""
    hit: bool = False
    avoidable: bool = False
    """Whether the braking in force when the trouble began would have avoided that hit."""
    eased_by_the_person: bool = False
    """The same, where the person had answered with a lighter brake, which the guard obeys."""
    speeds: list[float] = field(default_factory=list)
    met: Counter = field(default_factory=Counter)
    """How often each rule was put to the test."""


def clears(road, command, told, t):
    """Return whether holding this command to a standstill avoids the leader."""
    road = replace(road)
    while road.speed > 0 and road.gap > 0:
        road.advance(command, -told.lead_braking * (t >= told.brakes_at), told.period)
        t += told.period
    return road.gap > 0


def run(told, confirm=None):
    """Drive until a hit, a standstill or the story's end. Trouble in hard braking outlasts that."""
    rng, road, stack = random.Random(told.seed), replace(told.road), Stack(told, confirm)
    result, alerted_at, trouble, kept = Result(), math.inf, None, 0.0
    answer = held = 0.0
    alone = told.mode in ('takeover', 'alone')
    for k in range(-3, round(10 * told.seconds / told.period)):
        t = k * told.period
        active = [fault for fault in told.faults if fault.start <= t < fault.end]
        since = {fault.kind: t - fault.start for fault in reversed(active)}
        pedal = -told.own_braking * (told.mode in ('assist', 'manual') and t > told.brakes_at + 0.7)
        pedal = -BRAKING if t > alerted_at + told.lateness else pedal
        if k == -1:
            assert not stack.guard.request('takeover' if alone else told.mode)
        before = stack.command
        if not (active or stack.alert):
            trouble, answer = None, 0.0
        elif trouble is None:
            trouble, answer, held = (replace(road), before, told, t), 0.0, pedal
        elif not answer and pedal != held:
            answer = pedal
        stack.step(t, *sense(road, rng, active), pedal, told.mode != 'alone' or k < 0, since)
        command, alerted_at = stack.command, min(alerted_at, t if stack.alert else math.inf)

        unheard = 0 <= since.get('vehicle node', -1) <= TIMEOUT
        if pedal and not (unheard or 'pad' in since):
            result.met['the brake'] += 1
            if command > pedal + ROUNDING:
                result.broken = "the person's brake did not act"
        blind_for = max((since[kind] + told.period for kind in since.keys() & BLINDING), default=0)
        if blind_for <= CONFIRMED:
            kept = max(kept, command) if blind_for else command
        elif kept < 0 and not pedal and road.speed > 0.5:
            result.met['kept braking'] += kept < -2
            if command > kept + ROUNDING:
                result.broken = 'a fault lessened the braking'
        # A vehicle node that has started again is in manual, and knows of no takeover.
        # One whose pad comes back to a stop is too, and alerts only for some seconds.
        alone &= stack.guard is not None and (stack.alert != '' or t < alerted_at + PATIENCE)
        noticed = any(since.get(kind, 0) > NOTICED for kind in (*BLINDING, 'controller'))
        if alone and noticed and not (pedal or unheard) and road.speed > 0.5:
            result.met['an alert'] += 1
            if not stack.alert:
                result.broken = 'nobody was told'

        road.advance(command, -told.lead_braking * (t >= told.brakes_at), told.period)
        result.speeds.append(road.speed)
        if road.gap <= 0:
            result.hit = True
            avoidable = bool(trouble and trouble[1] < -0.1 and clears(*trouble))
            result.eased_by_the_person = avoidable and trouble[1] < answer < 0
            result.avoidable = avoidable and not result.eased_by_the_person
        over = t > told.seconds and not (trouble and trouble[1] < -2)
        if result.hit or result.broken or road.speed == 0 or over:
            break
    result.met['trouble while braking'] += bool(trouble and trouble[1] < -2)
    return result


def lost_to_ghosts(told, confirm=None):
    """Return the most km/h by which its brief faults alone slow a takeover, or None with none."""
    ghosts = tuple(fault for fault in told.faults if fault.kind in BRIEF)
    if not ghosts:
        return None
    told = replace(told, mode='alone', lateness=math.inf)
    haunted, clean = (run(replace(told, faults=it), confirm).speeds for it in (ghosts, ()))
    return max(ours - theirs for ours, theirs in zip(clean, haunted, strict=False)) / KMH
