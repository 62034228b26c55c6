"""How many states the machine has, by how many directions of its past shape its future."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment
from slqr_ros.learning.estimate.regressors import Setting
from slqr_ros.learning.model.arx import Arx, remembered
from slqr_ros.learning.model.machine import spread_of


def hidden_states(segments: Sequence[Segment], machine: Arx, noise: Array, setting: Setting) -> int:
    """Return by how much that order surely exceeds the number of y, at the usual schedule.

    The order is the rank of the map from the recorded pasts to the y that follow with no input,
    each in units of the error of its prediction.
    """
    (y, u, _), x = setting.roles.parts, np.vstack([s.x for s in segments])
    usual = np.median(setting.schedule.of(x), keepdims=True)
    A = machine.at(setting.schedule.basis(usual)).state_space(u.stop)[0][:, 0]
    signals = (setting.roles.signals(s.x, s.u_h + s.u_a)[:, : u.stop] for s in segments)
    pasts = np.concatenate([remembered(it, machine.poles) for it in signals]).reshape(len(x), -1)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(np.delete(pasts, u, axis=1).T)))
    ahead, errors, rows = np.eye(A.shape[1])[None, y], np.zeros(y.stop), []
    for _ in range(2 * setting.warm_up):
        errors += ahead[0, :, y] ** 2 @ np.diag(noise)
        ahead = ahead @ A
        rows.append(ahead / np.sqrt(errors)[:, None])
    maps = np.concatenate(rows, axis=1) @ (axes * np.sqrt(np.abs(variances) / len(rows)))
    left, sizes, right = np.linalg.svd(maps[0], full_matrices=False)
    doubt = spread_of(((left.T @ maps) * right).sum(axis=2))
    sure = sizes > np.maximum(
        th.SIGNIFICANT_SIGMAS * doubt, th.MIN_STATE_SIZE * max(sizes[y.stop - 1] / 4, 1)
    )
    return max(int(np.cumprod(sure).sum()) - y.stop, 0)
