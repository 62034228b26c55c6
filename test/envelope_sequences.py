"""Random sequences against the guard with the envelope, for the tests and benchmarks/envelope.py.

The vehicle is the worst that the settings allow: each command acts a whole `reaction` late. It
starts just able to stop. The autonomy asks for anything, and the leader does anything allowed.
"""

import math
import random
from collections import deque

from slqr_ros.settings.sharing import EnvelopeSettings, Limits, SharingSettings
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.motion import Sight

SLACK = 0.25
"""Metres of the least gap that easing into a standstill may use."""
ROUNDING = 1e-9


def moved(speed, acceleration, seconds):
    """Return the distance and the new speed. Brakes do not reverse."""
    if speed + acceleration * seconds < 0:
        return speed * speed / (-2 * acceleration), 0.0
    return (speed + acceleration * seconds / 2) * seconds, speed + acceleration * seconds


def worst_loss(speed, lead, pending, settings, period):
    """Return the most by which the gap shrinks if both brake in full from now on, step by step."""
    loss = worst = 0.0
    commands = iter(pending)
    while (command := next(commands, None)) is not None or speed > 0:
        ours, speed = moved(speed, -settings.braking if command is None else command, period)
        theirs, lead = moved(lead, -settings.lead_braking, period)
        loss += ours - theirs
        worst = max(worst, loss)
    return worst


def violation(seed, longest):
    """Run up to `longest` steps. Return '' or what broke, and whether the envelope cut."""
    rng = random.Random(seed)
    uniform, choice, chance = rng.uniform, rng.choice, rng.random
    period, delay, sign = choice((0.05, 0.1, 0.2)), rng.randrange(5), choice((1, 1, -1))
    hardest, most = uniform(3, 10), uniform(1, 4)
    settings = EnvelopeSettings(
        *('v', 'g', 'w'),
        speed_max=uniform(5, 40),
        least_gap=uniform(1, 4),
        braking=hardest * choice((1.0, 0.8)),
        lead_braking=uniform(2, 10),
        reaction=delay * period,
        bounds_operator=chance() < 0.3,
    )
    low, high = sorted((-sign * hardest, sign * most))
    limits = Limits((low,), (high,), (choice((1.0, math.inf)),), (choice((5.0, math.inf)),))
    sharing = SharingSettings(
        takeover=True, ramp=choice((0.0, 0.3)), brake=(-sign,), firm=(0.5,), stop=(-2.0 * sign,)
    )
    guard, pending = Guard(1, limits, sharing, period, envelope=settings), deque([0.0] * delay)
    speed = settings.speed_max * choice((0.0, 1.0, chance(), chance() ** 3))
    lead = choice((0.0, speed, uniform(0, 40)))
    gap = settings.least_gap + choice((0.0, 1.0, 20.0)) * chance()
    gap += worst_loss(speed, lead, [0.0] * (delay + 1), settings, period)
    u_h, u_a, push, bound, parked, cut = (
        [0.0],
        [1e6 * sign],
        -settings.lead_braking,
        True,
        False,
        False,
    )
    for k in range(rng.randint(3, longest)):
        if k == 1 or chance() < 0.05:
            mode = choice(('takeover', 'takeover', 'takeover', 'assist', 'explore', 'manual'))
            parked &= bool(guard.request(mode)) or mode != 'takeover'
        if k and chance() < 0.15:
            u_h = choice(('gone', 'gone', 'gone', [0.0], [uniform(low, high)], [math.nan]))
        if chance() < 0.15:
            u_a = choice(([1e6 * sign], [1e6 * sign], [uniform(low, high)], 'gone'))
        if chance() < 0.15:
            push = choice((-settings.lead_braking, uniform(-settings.lead_braking, 3)))
        blind = chance() < 0.01
        sight = Sight(speed, math.nan if blind else gap, lead)
        now = guard.step([0.0], u_h, u_a, has_assist=True, has_takeover=True, sight=sight)
        command, human, autonomy = (sign * u[0] for u in (now.command, now.u_h, now.u_a))
        cut |= now.limited == 'the envelope'
        asks = not isinstance(u_h, str) and sign * u_h[0] > 0
        parked = not asks and (parked or (k == 0 and speed == 0))
        if not -hardest <= command <= most or abs(command - human - autonomy) > ROUNDING:
            return 'the command is outside its limits, or is not the sum', cut
        if parked and autonomy > ROUNDING:
            return 'it drove off from a standstill', cut
        if now.limited == 'the envelope' and 'envelope' not in now.reason:
            return 'the envelope acted in silence', cut
        if blind and (now.engaged or (now.driving and autonomy > ROUNDING and not sharing.ramp)):
            return 'the autonomy acted blind', cut
        free = now.driving and not settings.bounds_operator
        pushed = not isinstance(u_a, str) and sign * u_a[0] > 0 and not sharing.ramp
        if free and pushed and asks and not now.alert and autonomy < -ROUNDING:
            return 'the person was held back', cut
        # A person whom nothing holds back, or a blind moment, may leave no way to stop.
        bound &= not blind and not (free and k > 0)
        pending.append(command)
        ours, speed = moved(speed, pending.popleft(), period)
        theirs, lead = moved(lead, push, period)
        gap += theirs - ours
        if bound and gap < settings.least_gap - SLACK:
            return 'it came inside the least gap', cut
        if bound and speed > settings.speed_max + ROUNDING:
            return 'it passed the top speed', cut
    if (
        bound
        and gap - worst_loss(speed, lead, pending, settings, period) < settings.least_gap - SLACK
    ):
        return 'it is no longer able to stop', cut
    return '', cut and bound
