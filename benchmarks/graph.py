"""The graph's speed, memory and reaction to faults. Ratios are against a bare node in the same run.

python benchmarks/graph.py [latency] [scheduled] [speed] [faults] [watchdog] [shadow] [hour]
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import Range

from slqr_ros import api, msg
from slqr_ros.core.tracking import TrackingLaw, shapes
from slqr_ros.nodes.polling import waiting
from slqr_ros.nodes.topics import EVERY, NEWEST, seconds, stamp_of
from slqr_ros.scenario import load_scenario

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / 'test'))

from fault_table import MODES, NODE_FAULTS, SIGNAL_FAULTS, freeze, kill, thaw  # noqa: E402
from graph_harness import Graph  # noqa: E402
from robot_model import Robot, takeover_gain  # noqa: E402
from vehicle_rig import NODES, STOP, Rig, feed, near  # noqa: E402

RIVALS = ('bare', 'controller')


def say(text: str) -> None:
    """Print past the redirection that hides the nodes' logs."""
    print(text, file=sys.__stdout__, flush=True)


def megabytes(pid: int) -> float:
    """Return a process's resident memory."""
    status = Path(f'/proc/{pid}/status').read_text()
    return int(status.split('VmRSS:')[1].split()[0]) / 1024


def cpu_seconds(pid: int) -> float:
    """Return the time that a process's main thread has run for."""
    return int(Path(f'/proc/{pid}/schedstat').read_text().split()[0]) / 1e9


class Prober:
    """Sends states to one node. The middleware stamps the answers, so our own speed is left out."""

    def __init__(self, graph: Graph, name: str, x: list[float], *, tells: bool) -> None:
        """Wait until the node under the namespace `name` answers.

        If it `tells`, a message on `acted` follows each state, as it does from a vehicle.
        """
        self._x, self._tells = x, tells
        self._acted = graph.node.create_publisher(msg.Acted, f'/{name}/acted', NEWEST)
        self._states = graph.node.create_publisher(msg.State, f'/{name}/state', NEWEST)
        self._answers = graph.node.create_subscription(
            msg.Input, f'/{name}/u_a', lambda _: 0, EVERY
        )
        self._count = 0
        while not self.burst(100, 10):
            pass

    def burst(self, rate: float, count: int) -> list[float]:
        """Return the seconds from each state that was answered to its answer."""
        sent, state, start = {}, msg.State(x=self._x), time.monotonic()
        acted = msg.Acted(header=state.header, command=[0.01], u_a=[0.002], cut=[0.001])
        for k in range(count):
            self._count += 1
            state.header.stamp = stamp_of(self._count)
            time.sleep(max(start + k / rate - time.monotonic(), 0))
            sent[self._count] = time.time_ns()
            self._states.publish(state)
            if self._tells:
                self._acted.publish(acted)
        time.sleep(0.1)
        delays = []
        with self._answers.handle:
            while taken := self._answers.handle.take_message(msg.Input, False):
                if then := sent.get(taken[0].header.stamp.sec):
                    delays.append((taken[1]['received_timestamp'] - then) / 1e9)
        return delays


def busy_learner(graph: Graph) -> tuple[int, Callable[[], None]]:
    """Return a learner that holds 300 s of data, and a function that queues up solves for it."""
    file = graph.scenario('noisy_car', 'sim.speed=0', 'sim.duration=300')
    names = ('controller', 'human', 'learner', 'plant')
    *others, learner, plant = (graph.start(name, file, namespace='busy') for name in names)
    graph.finish(plant)
    for node in others:
        node.terminate()
    client = graph.node.create_client(SetParameters, '/busy/learner/set_parameters')
    graph.wait(client.service_is_ready)
    change = [Parameter('cost.R', value=[r]).to_parameter_msg() for r in (9.0, 10.0) * 20]

    def queue() -> None:
        client.call_async(SetParameters.Request(parameters=change))

    return learner.pid, queue


def filtered_gains(path: Path, size: int = 16) -> Path:
    """Write an assist with a filter as large as that of a car with lag and 0.1 s of delay."""
    K, ones = np.array([[0.0, 0.4, -0.4]]), np.full((size, size), 0.1 / size)
    period = 1.0  # The prober stamps its states so far apart.
    filter = api.Filter(period, ones, ones[:, :1], ones[:, :3], ones[:1], K, np.full(3, 1e9))
    policy = api.Policy(K, np.eye(3), np.zeros(3), np.zeros(1), filter=filter)
    api.save_gains(api.Gains(('lead_speed', 'gap', 'speed'), ('force',), policy), path)
    return path


def scheduled_gains(path: Path, knots: int = 8, stages: int = 10) -> Path:
    """Write both policies as tracking laws for steering, as large as the learner makes them."""
    parts = {key: np.full(shape, 1e-4) for key, shape in shapes(knots, stages, 5, 1).items()}
    parts |= {'values': np.linspace(8, 30, knots), 'integral': parts['integral'] * np.eye(1, 5)}
    law = TrackingLaw(1.0, schedule=4, **parts)  # The prober stamps its states so far apart.
    policy = api.Policy(np.zeros((1, 5)), np.eye(5), np.zeros(5), np.zeros(1), tracking=law)
    steering = load_scenario('steering')
    api.save_gains(api.Gains(steering.states, steering.inputs, policy, policy), path)
    return path


def latency(graph: Graph) -> None:
    """Time a controller with a Kalman filter."""
    gains = filtered_gains(graph.folder / 'gains.yaml')
    race(graph, 'car_following', gains, [1.0, 2.0, 3.0], tells=False)


def scheduled(graph: Graph) -> None:
    """Time a controller with two scheduled tracking laws, between two of their knots."""
    gains = scheduled_gains(graph.folder / 'gains.yaml')
    race(graph, 'steering', gains, [0.1, 0.01, 0.02, 0.001, 19.3], tells=True)


def race(graph: Graph, scenario: str, gains: Path, x: list[float], *, tells: bool) -> None:
    """Alternate short bursts between the two nodes, so that both meet the same machine."""
    learner, solve = busy_learner(graph)
    bare = (sys.executable, HERE / 'bare_node.py', '--ros-args', '-r', '__ns:=/bare')
    nodes = {
        'bare': graph.spawn('bare', *bare),
        'controller': graph.start(
            'controller', graph.scenario(scenario), gains, namespace='controller'
        ),
    }
    probers = {name: Prober(graph, name, x, tells=tells) for name in RIVALS}

    def contest(
        rate: float, count: int, before: Callable[[], Any] = lambda: None
    ) -> list[list[float]]:
        delays: dict[str, list[float]] = {name: [] for name in RIVALS}
        for name in RIVALS * 30:
            before()
            delays[name] += probers[name].burst(rate, count)
        return list(delays.values())

    def row(label: str, bare: float, ours: float) -> None:
        say(f'| {label} | {bare:.6g} | {ours:.6g} | {ours / bare:.2f} |')

    def timing(label: str, results: list[list[float]]) -> None:
        for name, percent in (('median', 50), ('p99', 99)):
            row(f'{label}, {name} (µs)', *(round(1e6 * np.percentile(r, percent)) for r in results))

    say('| | Bare node | Controller | Ratio |\n|---|---|---|---|')
    timing('100 Hz', contest(100, 100))
    row('1 kHz, answers to 15,000 states', *map(len, contest(1000, 500)))
    start, used = time.monotonic(), cpu_seconds(learner)
    results = contest(100, 100, solve)
    busy = (cpu_seconds(learner) - used) / (time.monotonic() - start)
    timing(f'100 Hz, learner solving {busy:.0%} of the time', results)
    row('Memory (MB)', *(round(megabytes(nodes[name].pid), 1) for name in RIVALS))


def hour(graph: Graph) -> None:
    """Run the paper's scenario unpaced for a simulated hour, with the leader always moving."""
    endless = ('sim.duration=0', 'sim.human.leaves_at=.inf', 'sim.leader.until=.inf')
    file = graph.scenario('car_following', 'sim.speed=0', 'out=out', 'record=bag', *endless)
    names = ('plant', 'human', 'controller', 'learner', 'recorder', 'cockpit')
    nodes = {name: graph.start(name, file) for name in names}
    status = graph.node.create_subscription(
        msg.LearnerStatus, 'learner_status', lambda _: 0, NEWEST
    )

    def reach(t: float) -> list[float]:
        while True:
            time.sleep(0.2)
            if any(seconds(news.header.stamp) >= t for news in waiting(status)):
                return [megabytes(node.pid) for node in nodes.values()]

    early, late = reach(60), reach(3660)
    say('| Node | MB after a minute | MB an hour later | Growth |\n|---|---|---|---|')
    for name, first, last in zip(nodes, early, late, strict=True):
        say(f'| {name} | {first:.1f} | {last:.1f} | {last / first - 1:+.1%} |')


def speed(graph: Graph) -> None:
    """Time the paper's scenario, unpaced, from its first step to its takeover."""
    modes = graph.listen('mode', msg.Mode, latched=True)
    graph.slqr('run', 'car_following', '--speed', '0')
    graph.wait(lambda: modes and modes[-1].mode != 'manual')
    wall, simulated = time.monotonic(), seconds(modes[-1].header.stamp)
    graph.wait(lambda: modes[-1].mode == 'takeover')
    ratio = (seconds(modes[-1].header.stamp) - simulated) / (time.monotonic() - wall)
    say(f'Unpaced, the scenario runs at {ratio:.1f} times real time.')


def faults(graph: Graph) -> None:
    """Time each fault, with the default timeout, until the last command that was not safe."""
    rig = Rig(graph, rate=50, timeout=10, nodes=(*NODES, 'watchdog'))
    say(f'Milliseconds until the command is safe; the timeout is {1e3 * rig.settings.timeout:g}.\n')
    say(f'| Fault | {" | ".join(MODES)} |\n{"|---" * (len(MODES) + 1)}|')
    for fault in (*NODE_FAULTS, *SIGNAL_FAULTS):
        cells = []
        for mode in MODES:
            rig.enter(mode)
            rig.commands.clear()
            fault.begin(rig)
            began = time.time()
            rig.commands_after(began + 3 * rig.settings.timeout)
            safe = fault.safe_commands(mode)
            unsafe = [c for c in rig.commands if not near(c.accel.linear.x, *safe)]
            last = max((seconds(command.header.stamp) for command in unsafe), default=began)
            cells.append(f'{1e3 * max(last - began, 0):.0f}, {rig.modes[-1].mode}')
            assert rig.all_running(but=fault.node)
            fault.end(rig)
        say(f'| {fault.name} | {" | ".join(cells)} |')


def watchdog(graph: Graph) -> None:
    """Time the first stop after the vehicle node fails, and start second vehicle nodes."""
    rig = Rig(graph, rate=50, timeout=10, nodes=('vehicle', 'operator', 'controller', 'watchdog'))
    for fault, mend in ((freeze, thaw), (kill, lambda rig, node: rig.start(node))):
        delays = []
        for _ in range(5):
            rig.enter('manual')
            rig.diagnosed('watchdog', 'watching')
            fault(rig, 'vehicle')
            began = time.time()
            assert set(rig.commands_after(began)) == {STOP}
            stamps = (seconds(command.header.stamp) for command in rig.commands)
            delays.append(1e3 * (min(t for t in stamps if t > began) - began))
            mend(rig, 'vehicle')
        say(f'{fault.__name__} vehicle: the stop after {min(delays):.0f} to {max(delays):.0f} ms')
    rig.enter('manual')
    marked, rivals = graph.scenario(rig.file, 'vehicle.frame_id=rival'), 10
    refused = sum(graph.finish(graph.start('vehicle', marked)) == 2 for _ in range(rivals))
    sent = sum(command.header.frame_id == 'rival' for command in rig.commands)
    say(f'{refused} of {rivals} second vehicle nodes refused to start, and sent {sent} commands')


def shadow(graph: Graph) -> None:
    """Learn from one simulated drive twice: on the node that commands, and on one in shadow."""
    robot, sonar, odom, u_h = Robot(seed=1000), Range(max_range=3.0), Odometry(), msg.Input()
    commands, last = graph.listen('cmd_vel', TwistStamped), [time.time()]

    def move() -> None:
        robot.advance(commands[-1].twist.linear.x if commands else 0.11, time.time() - last[0])
        last[0], u_h.u = time.time(), [robot.stick(), 0.0]
        sonar.range, odom.twist.twist.linear.x = robot.range(), robot.speed

    feed(graph, before=move, range=sonar, odom=odom, u_h=u_h)
    watching = (
        *('vehicle.shadow=true', 'vehicle.topic=/cmd_vel', 'vehicle.measured_speed=""'),
        'signals.gap_error=`/range.range` - 0.6',
        'signals.relative_speed=derivative(`/range.range`)',
    )
    graph.start('vehicle', graph.scenario('turtlebot'))
    graph.start('vehicle', graph.scenario('turtlebot', *watching), namespace='shadow')
    logs = {'manual': 'applied', 'shadow': 'shadow/applied'}
    heard = {name: graph.listen(topic, msg.Applied) for name, topic in logs.items()}
    graph.wait(lambda: len(heard['manual']) > 4400, patience=300)
    for name, samples in heard.items():
        rows = [(seconds(it.header.stamp), it.x, it.u_h) for it in samples[-4000:]]
        K = takeover_gain(load_scenario('turtlebot'), *zip(*rows, strict=True))
        say(f'Takeover learned in {name}: {K[0]:.3f}, {K[1]:.3f}')


def main() -> None:
    """Run the parts that are named, or all of them."""
    every = (latency, scheduled, speed, faults, watchdog, shadow, hour)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('parts', nargs='*', metavar='PART', help=', '.join(parts))
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f'there is no part {unknown.pop()}')
    for name in names:
        with (
            tempfile.TemporaryDirectory() as folder,
            redirect_stdout(StringIO()),
            Graph(Path(folder)) as graph,
        ):
            parts[name](graph)
        say('')


if __name__ == '__main__':
    main()
