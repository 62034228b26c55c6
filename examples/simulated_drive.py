"""Writes 15 minutes of a simulated driver behind a leader, as a car's logger might.

python examples/simulated_drive.py drive.csv
"""

import sys

import numpy as np

from slqr_ros import api
from slqr_ros.sim.leader import Leader
from slqr_ros.sim.loop import simulate


def main(path: str) -> None:
    """Simulate the driver alone, and turn the states back into what sensors measure."""
    scenario = api.load_scenario('real_driver')
    log = simulate(scenario, learn=False).samples
    gap_error, relative_speed, a_leader = log.x.T
    v_leader = Leader.of(scenario).speed(log.t)
    speed = v_leader - relative_speed
    columns = {
        'time': log.t,
        'spacing': gap_error + 1.5 * speed + 2,
        'speed': speed,
        'v_leader': v_leader,
        'a_leader': a_leader,
        'pedal': log.u_h[:, 0],
    }
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, '%.4f', ',', header=','.join(columns), comments='')


if __name__ == '__main__':
    main(sys.argv[1])
