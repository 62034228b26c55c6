"""A car in highway-env, driven by that simulator's own IDM driver, with slqr_ros beside it.

The simulator is joined through standard messages alone, as a real car would be. Its driver works
a gamepad: the stick gives the acceleration, and buttons ask for the modes. For each seed it learns,
drives one stretch of traffic alone and again with the assist, and then lets go.
"""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import AccelStamped
from highway_env.road.road import Road, RoadNetwork
from highway_env.vehicle.behavior import IDMVehicle
from highway_env.vehicle.kinematics import Vehicle
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, Joy, Range

PERIOD_NS = 50_000_000
PERIOD = PERIOD_NS / 1e9
THROTTLE, BRAKE = 2.0, 3.5
BUTTONS = {'assist': 0, 'manual': 1, 'explore': 2}
DEAD_MAN = 4
SETTLING = 30.0
"""Seconds at the start of each stretch that are not scored."""


class Traffic:
    """One lane, a leader whose wish for speed keeps changing, and our car behind it."""

    def __init__(self, seed: int) -> None:
        """Place both cars at 20 m/s."""
        network = RoadNetwork.straight_road_network(1, length=1e6, speed_limit=40)
        self.road = Road(network, np_random=np.random.default_rng(seed))
        self.leader = IDMVehicle(self.road, [45.0, 0.0], speed=20.0, enable_lane_change=False)
        self.car = IDMVehicle(self.road, [0.0, 0.0], speed=20.0, target_speed=36.0)
        self.car.randomize_behavior()
        self.road.vehicles += [self.leader, self.car]

    @property
    def gap(self) -> float:
        """From bumper to bumper."""
        return float(self.car.lane_distance_to(self.leader) - self.car.LENGTH)

    def wish(self) -> float:
        """Return what the simulator's driver would do now, within the car's limits."""
        return float(np.clip(self.car.acceleration(self.car, self.leader), -BRAKE, THROTTLE))

    def step(self, acceleration: float, rng: np.random.Generator) -> None:
        """Advance one period."""
        if rng.random() < PERIOD / 6:
            self.leader.target_speed = float(np.clip(self.leader.speed + rng.normal(0, 2), 16, 24))
        self.leader.act()
        acceleration = max(acceleration, -self.car.speed / PERIOD)  # Brakes do not reverse a car.
        Vehicle.act(self.car, {'steering': 0.0, 'acceleration': acceleration})
        self.road.step(PERIOD)


class Bridge:
    """The car's ROS side: noisy sensors and a gamepad out, an acceleration in."""

    def __init__(self, traffic: Traffic, seed: int, speed: float) -> None:
        """`speed` is the multiple of real time."""
        self.node, self._executor = rclpy.create_node('highway'), SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._traffic, self._noise, self._pace = traffic, np.random.default_rng([seed, 1]), speed
        kinds = {'/clock': Clock, 'joy': Joy, 'range': Range, 'lead_imu': Imu}
        kinds |= {'odom': Odometry, 'lead_odom': Odometry}
        self._out = {
            name: self.node.create_publisher(kind, name, 1) for name, kind in kinds.items()
        }
        self.node.create_subscription(AccelStamped, 'cmd_accel', self._on_command, 1)
        self.node.create_subscription(DiagnosticArray, '/diagnostics', self._on_diagnostics, 10)
        self._command, self._steps, self.mode = AccelStamped(), 0, ''
        self._well: dict[str, bool] = {}

    @property
    def ready(self) -> bool:
        """Whether the stick has been seen at rest, the sensors arrive and the learner listens."""
        well = all(self._well.get(name) for name in ('/operator', '/vehicle'))
        return well and '/learner' in self._well

    def exchange(self, wish: float, button: str | None, *, hands_on: bool = True) -> float:
        """Publish one period's messages, and return the command that answers them."""
        self._steps += 1
        started = time.monotonic()
        sec, nanosec = divmod(self._steps * PERIOD_NS, 10**9)
        stamp = Time(sec=sec, nanosec=nanosec)
        traffic, noise = self._traffic, self._noise.normal(0, [0.1, 0.05, 0.05, 0.05])
        joy = Joy(axes=[0.0, wish / (THROTTLE if wish > 0 else BRAKE)], buttons=[0] * 5)
        joy.buttons[DEAD_MAN] = 1
        if button and self._steps % 10 < 5:  # Press again and again, until it is granted.
            joy.buttons[BUTTONS[button]] = 1
        odom, lead_odom, imu = Odometry(), Odometry(), Imu()
        odom.twist.twist.linear.x = traffic.car.speed + noise[1]
        lead_odom.twist.twist.linear.x = traffic.leader.speed + noise[2]
        imu.linear_acceleration.x = traffic.leader.action['acceleration'] + noise[3]
        sonar = Range(range=traffic.gap + noise[0], min_range=0.0, max_range=200.0)
        messages = {'joy': joy} if hands_on else {}
        messages |= {'odom': odom, 'lead_odom': lead_odom, 'lead_imu': imu, 'range': sonar}
        self._out['/clock'].publish(Clock(clock=stamp))
        for name, message in messages.items():
            message.header.stamp = stamp
            self._out[name].publish(message)
        while (waited := time.monotonic() - started) < (
            PERIOD / self._pace if self._command.header.stamp == stamp else 0.2
        ):
            self._executor.spin_once(max(PERIOD / self._pace - waited, 0.001))
        return self._command.accel.linear.x

    def _on_command(self, command: AccelStamped) -> None:
        self._command = command

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status:
            self._well[status.name] = status.level == DiagnosticStatus.OK
            if status.name == '/vehicle':
                self.mode = status.message.split(':')[0]


@dataclass(frozen=True)
class Stretch:
    """What was measured, on the true state, over one stretch of traffic."""

    cost: float
    least_gap: float
    in_mode: float
    """The share of the time in the mode that was asked for."""


def drive(traffic: Traffic, bridge: Bridge, mode: str, seconds: float, seed: list[int]) -> Stretch:
    """Drive in one mode. One seed gives the leader the same wishes."""
    rng, rows = np.random.default_rng(seed), []
    traffic.leader.speed = traffic.leader.target_speed = 20.0
    alone = mode == 'takeover'
    for _ in range(round((SETTLING + seconds) / PERIOD)):
        u_h = 0.0 if alone else traffic.wish()
        u = bridge.exchange(u_h, None if alone or bridge.mode == mode else mode, hands_on=not alone)
        gap_error = traffic.gap - 1.5 * traffic.car.speed - 7
        relative = traffic.leader.speed - traffic.car.speed
        cost = 0.01 * gap_error**2 + 0.25 * relative**2 + u_h**2 + (u - u_h) ** 2
        rows.append((cost, traffic.gap, bridge.mode == mode))
        traffic.step(u, rng)
    scored = np.array(rows[round(SETTLING / PERIOD) :])
    return Stretch(scored[:, 0].mean(), min(row[1] for row in rows), scored[:, 2].mean())


def trial(seed: int, arguments: argparse.Namespace) -> str:
    """Run one seed with a graph of its own, and return its row of the table."""
    config = Path(__file__).with_suffix('.yaml')
    command = [sys.executable, '-m', 'slqr_ros', 'run', str(config)]
    quiet = None if arguments.verbose else subprocess.DEVNULL
    traffic = Traffic(seed)
    bridge = Bridge(traffic, seed, arguments.speed)
    with subprocess.Popen(command, stderr=quiet) as graph:
        try:
            # The road stands still until the graph is up. A nudge now would seem to have no effect.
            while not bridge.ready:
                if graph.poll() is not None:
                    raise SystemExit('slqr run ended early: try --verbose')
                bridge.exchange(0.0, None)
            drive(traffic, bridge, 'explore', arguments.learn, [seed, 2])
            alone, assisted, takeover = (
                drive(traffic, bridge, mode, arguments.score, [seed, 3])
                for mode in ('manual', 'assist', 'takeover')
            )
        finally:
            graph.terminate()
            bridge.node.destroy_node()
    cells = (
        seed,
        f'{alone.cost:.3f}',
        f'{assisted.cost:.3f}',
        f'{100 * (assisted.cost / alone.cost - 1):+.1f} %',
        f'{100 * assisted.in_mode:.0f} %',
        f'{100 * takeover.in_mode:.0f} %',
        f'{takeover.least_gap:.1f} m',
        'yes' if traffic.car.crashed else 'no',
    )
    return f'| {" | ".join(map(str, cells))} |'


def main() -> None:
    """Print one row for each seed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('seeds', type=int, nargs='*', default=[0])
    parser.add_argument('--learn', type=float, default=300, help='simulated seconds of exploring')
    parser.add_argument('--score', type=float, default=200, help='and of each scored stretch')
    parser.add_argument('--speed', type=float, default=10, help='multiple of real time, at most')
    parser.add_argument('--verbose', action='store_true', help="show the nodes' logs")
    arguments = parser.parse_args()
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    os.environ['ROS_DOMAIN_ID'] = os.environ.get('DOMAIN', '28')
    rclpy.init(args=[])
    print('| Seed | Alone | Assisted | Change | In assist | In takeover | Least gap | Crash |')
    print('|---' * 8 + '|')
    for seed in arguments.seeds:
        print(trial(seed, arguments), flush=True)


if __name__ == '__main__':
    main()
