"""Writes five minutes of a simulated driver who keeps a lane, in a car's own units.

python examples/simulated_steering.py steering.csv
"""

import sys

import numpy as np

from slqr_ros import api
from slqr_ros.sim.loop import simulate

STEERING_RATIO = 15


def main(path: str) -> None:
    """Simulate the driver alone, and log the headings as a compass would."""
    log = simulate(api.load_scenario('steering'), 300, learn=False).samples
    offset, heading, yaw_rate, curvature, speed = log.x.T
    road = np.cumsum(curvature * speed * np.diff(log.t, prepend=log.t[0]))
    columns = {
        'time': log.t,
        'lane_offset': offset,
        'yaw_deg': np.degrees(road + heading) % 360,
        'road_yaw_deg': np.degrees(road) % 360,
        'yaw_rate_dps': np.degrees(yaw_rate),
        'curvature': curvature,
        'speed_kph': 3.6 * speed,
        'wheel_deg': STEERING_RATIO * np.degrees(log.u_h[:, 0]),
    }
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, '%.6f', ',', header=','.join(columns), comments='')


if __name__ == '__main__':
    main(sys.argv[1])
