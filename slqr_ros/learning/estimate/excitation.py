"""Whether an input's fitted effect may be no more than the person's answer to the state.

A person sees what the sensors miss. So if they add little of their own, their input foretells the
sensors, and a fit takes that for its effect, often with the wrong sign.
"""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.estimate.regressors import Setting
from slqr_ros.learning.model.arx import Arx, remembered
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.schedule import nearness


def sort_inputs(
    segments: Sequence[Segment], machine: Arx, steps: Array, setting: Setting, *, nudged: bool
) -> tuple[Mask, Mask]:
    """Return the inputs that seem to move some state, and those for which that may be a reaction.

    `steps` are the machine's at the knots. A reaction also accounts for less than the motion
    that it answers, however long it lasts.
    """
    schedule, x = setting.schedule, np.vstack([s.x for s in segments])
    time, spread = nearness(schedule.of(x), schedule.knots).mean(axis=0), x.std(axis=0)
    usual = np.vstack([s.u_h + s.u_a for s in segments]).std(axis=0)
    units = usual / spread[setting.roles.y, None].clip(1e-100)
    frozen, m = machine.at(schedule.basis(schedule.knots)), setting.roles.m
    found = _jumps_at_once(steps[:, :, : 2 * setting.warm_up] * units, time, setting)
    found |= _follows_wholly(segments, setting)
    count = round(10 * th.EFFECT_WINDOWS * setting.window / setting.period)
    reach = time @ np.abs(frozen.only(slice(1)).steps(m, count)[0] * units).max(axis=(1, 2))
    found |= (reach < th.MIN_UNNUDGED_EFFECT_SHARE) & (not nudged)
    return ~(reach < th.MIN_EFFECT_SHARE), found


def _jumps_at_once(steps: Array, time: Array, setting: Setting) -> Array:
    """A reaction is all there in the first period, since the state had already moved.

    A real effect starts from rest, or goes on rising.
    """
    peaks = np.abs(steps[0]).max(axis=(1, 2), keepdims=True) + 1e-300
    steps = np.tensordot(time, steps / peaks, (0, 1))
    first, risen = steps[:, 0], (steps - steps[:, :1]) * np.sign(steps[0, 0])
    quick = (risen[0, 1] - th.SIGNIFICANT_SIGMAS * spread_of(risen[:, 1])) / th.MIN_RISE_SHARE
    steady = risen[0, setting.warm_up] / setting.warm_up
    real = np.maximum(np.maximum(quick, steady), 0)
    jump = np.abs(first[0]) + th.HINT_SIGMAS * spread_of(first) - real
    return np.asarray(jump.max(axis=0) > th.MAX_JUMP_RESPONSE_SHARE)


def _follows_wholly(segments: Sequence[Segment], setting: Setting) -> Array:
    """Return which inputs follow wholly from the other signals, so that B cannot be told from A."""
    (_, u, _), rows = setting.roles.parts, slice(setting.warm_up, None)
    signals = [setting.roles.signals(s.x, s.u_h + s.u_a) for s in segments]
    stages = np.concatenate([remembered(v, setting.poles)[rows] for v in signals])
    stages = stages[:: 1 + len(stages) // th.MAX_HELD_STEPS]
    stages, found = (stages - stages.mean(axis=0)) / (stages.std(axis=(0, 1)) + 1e-100), []
    for j in range(u.start, u.stop):
        others, own = np.delete(stages, j, axis=2).reshape(len(stages), -1), stages[:, 0, j]
        left = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
        found.append(left.std() <= th.MIN_UNSTEADINESS * own.std() or np.ptp(own) == 0)
    return np.array(found)
