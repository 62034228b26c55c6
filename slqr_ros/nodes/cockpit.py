"""The live page's node. With `cockpit.drive` it is also the operator."""

import time
from concurrent.futures import Future
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float32MultiArray, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from slqr_ros import msg, srv
from slqr_ros.cockpit import news
from slqr_ros.cockpit.access import Access
from slqr_ros.cockpit.board import Board, LearnerNews, ModeNews
from slqr_ros.cockpit.in_force import InForce
from slqr_ros.cockpit.menu import Menu
from slqr_ros.cockpit.seat import Seat
from slqr_ros.cockpit.server import FRAME_PERIOD, Reply, Server
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Gains
from slqr_ros.nodes import alerts
from slqr_ros.nodes.base import OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.clock import RosTime
from slqr_ros.nodes.design import DESIGN, LAWS_IN_FORCE, evidence_of, laws_of
from slqr_ros.nodes.markers import scene
from slqr_ros.nodes.polling import Poller, waiting
from slqr_ros.nodes.topics import (
    LATCHED,
    NEWEST,
    SIGNAL,
    driver_is_simulated,
    policies_of,
    seconds,
    stamp_of,
)

_LAST_FEW = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Read once a frame, it holds every sample up to 200 Hz, and a selection beyond that."""


class Cockpit(ScenarioNode):
    """Feeds the page and RViz, and passes the page's input and commands on."""

    def __init__(self) -> None:
        """Start serving, and print the address."""
        super().__init__('cockpit', ('cockpit', 'limits', 'cost', 'operating_point', 'gains_file'))
        settings = self.scenario.cockpit
        self._board = Board(
            self.scenario.problem,
            settings,
            envelope=bool(self.scenario.envelope.speed),
            brakes=self.scenario.sharing.brake[0] < 0,
            takeover=self.scenario.sharing.takeover,
            travel=self.scenario.limits.full_travel(),
        )
        start = None
        with suppress(InputError):  # The controller refuses them too, and says why.
            start = self.starting_gains()
        self._in_force = InForce(start or Gains(self.scenario.states, self.scenario.inputs))
        self._board.set_gains(*self._in_force.now())
        self._asked: SimpleQueue[tuple[str, Future[Reply]]] = SimpleQueue()
        self._calls: dict[str, Any] = {}
        self._set_mode = self.create_client(srv.SetMode, 'set_mode')
        self._learn = self.create_client(srv.Learn, 'learn')
        triggers = ('reset', *(f'guide/{step}' for step in news.STEPS if settings.drive))
        self._triggers = {name: self.create_client(Trigger, name) for name in triggers}
        self._markers = self.create_publisher(MarkerArray, 'markers', 1)
        self.create_subscription(msg.Mode, 'mode', self._on_mode, LATCHED)
        self.create_subscription(String, alerts.TOPIC, self._on_alert, LATCHED)
        self.create_subscription(msg.Design, DESIGN, self._on_design, LATCHED)
        self.create_subscription(msg.Gains, 'gains', self._on_gains, LATCHED)
        self.create_subscription(msg.Laws, LAWS_IN_FORCE, self._on_held, LATCHED)
        self.create_subscription(DiagnosticStatus, news.EVIDENCE, self._on_evidence, LATCHED)
        self.create_subscription(String, news.TASK, self._on_task, LATCHED)
        self.create_subscription(String, news.FINDINGS, self._on_findings, LATCHED)

        self._poller = Poller(self, 'reader')  # An unpaced simulation then costs no more.
        self._applied = self._poller.subscribe(msg.Applied, 'applied', _LAST_FEW)
        self._status = self._poller.subscribe(msg.LearnerStatus, 'learner_status', LATCHED)
        self._road = self._poller.subscribe(Float32MultiArray, news.ROAD, NEWEST)
        self.every(FRAME_PERIOD, self._poll)
        self.every(0.25, self._look_around)

        self._seat = Seat(self.scenario.limits, settings.timeout) if settings.drive else None
        if self._seat:
            self._time, self._stamp, self._heard_state = RosTime(self), Time(), False
            self._u_h = self.create_publisher(msg.Input, 'u_h', SIGNAL)
            self.create_subscription(msg.State, 'state', self._on_state, NEWEST)
            self._answered: object = None
            if not settings.lockstep:
                self.every(self.scenario.timeout / 4, self._drive_blind)

        menu = Menu.inherited()
        access = Access(settings.host, *(menu and menu.address) or (settings.port, ''))
        if menu:
            menu.keep_address(access.port, access.token)
        answered = self._on_answer if settings.drive and settings.lockstep else None
        self._server = Server(
            access, self._board, self._seat, self._ask, menu=menu, answered=answered
        )
        if access.exposed:
            self.get_logger().warning(
                f'other machines can reach the cockpit on {settings.host}, and its link is not '
                'encrypted'
            )
        # Not through the logger: anyone on the graph can read /rosout.
        print(f'{"Drive" if self._seat else "Watch"} at {access.address}', flush=True)

    def health(self) -> Health:
        """Say whether a page drives."""
        if not self._seat:
            return Health(OK, 'serving')
        driven = self._seat.u_h(time.monotonic())
        return Health(OK, 'a page is driving') if driven else Health(WARN, 'no page is driving')

    def close(self) -> None:
        """Let go at once, so that the guard need not wait for its timeout."""
        if self._seat:
            self._send(self._stamp, ())
        self._server.close()

    def _poll(self) -> None:
        board = self._board
        self._read_road()
        for row in waiting(self._applied):
            t = seconds(row.header.stamp)
            board.add_applied(t, row.x, row.u_h, row.u_a, driving=row.driving, engaged=row.engaged)
        for status in waiting(self._status):
            board.add_solve(seconds(status.header.stamp), status.assist_k, status.takeover_k)
            board.learner = LearnerNews(
                status.estimator,
                status.waiting_for,
                tuple(status.warnings),
                status.seconds_used,
            )
        while not self._asked.empty():
            self._call(*self._asked.get())
        if self._markers.get_subscription_count():
            self._markers.publish(scene(board, self.scenario.vehicle.frame_id))

    def _read_road(self) -> None:
        for road in waiting(self._road):
            self._board.set_road(road.data)

    def _look_around(self) -> None:
        ready = all(client.service_is_ready() for client in self._triggers.values())
        self._board.has_guide = self.scenario.cockpit.drive and ready
        self._board.simulated_driver = driver_is_simulated(self)

    def _on_task(self, message: String) -> None:
        self._board.task = news.unpacked(news.TaskNews, message.data) or self._board.task

    def _on_findings(self, message: String) -> None:
        self._board.findings = news.unpacked(news.Findings, message.data) or news.Findings()

    def _on_evidence(self, message: DiagnosticStatus) -> None:
        with suppress(ValueError):
            self._in_force.backed(*evidence_of(message))
            self._board.set_gains(*self._in_force.now())

    def _on_mode(self, mode: msg.Mode) -> None:
        self._board.mode = ModeNews(mode.mode, mode.reason, mode.shadow)

    def _on_alert(self, alert: String) -> None:
        self._board.alert = alert.data

    def _on_gains(self, gains: msg.Gains) -> None:
        with suppress(InputError):
            policies = policies_of(gains, self.scenario.states, self.scenario.inputs)
            self._in_force.offered(gains.revision, policies)
            self._board.set_gains(*self._in_force.now())

    def _on_design(self, design: msg.Design) -> None:
        self._in_force.described(design.gains.revision, design.aim)
        self._on_gains(design.gains)

    def _on_held(self, held: msg.Laws) -> None:
        with suppress(InputError):
            policies = laws_of(held, self.scenario.states, self.scenario.inputs)[0]
            self._in_force.held(policies, held.design.aim)
            self._board.set_gains(*self._in_force.now())

    def _on_state(self, state: msg.State) -> None:
        assert self._seat
        self._heard_state = True
        self._read_road()
        self._board.state = seconds(state.header.stamp), state.x
        u = self._seat.u_h(time.monotonic())
        if not (u and self.scenario.cockpit.lockstep):
            self._send(state.header.stamp, u)
        self._server.wake()

    def _on_answer(self, state: object) -> None:
        """Called on the server's thread, in lockstep."""
        assert self._seat
        if state is self._board.state and state[1] and state is not self._answered:
            self._answered = state
            self._send(stamp_of(state[0]), self._seat.u_h(time.monotonic()))

    def _drive_blind(self) -> None:
        """The human keeps control when the sensors fail and there is no state to answer."""
        assert self._seat
        heard, self._heard_state = self._heard_state, False
        if not heard and (u := self._seat.u_h(time.monotonic())):
            self._send(stamp_of(self._time.now().clock), u)

    def _send(self, stamp: Time, u: tuple[float, ...]) -> None:
        message = msg.Input(u=list(u))
        self._stamp = message.header.stamp = stamp
        self._u_h.publish(message)

    def _ask(self, name: str) -> 'Future[Reply]':
        """Called on the server's thread."""
        reply: Future[Reply] = Future()
        self._asked.put((name, reply))
        return reply

    def _call(self, name: str, reply: 'Future[Reply]') -> None:
        if not reply.set_running_or_notify_cancel():
            return
        if name == 'learn':
            client, request = self._learn, srv.Learn.Request()
            missing = 'the learner is not running'
        elif name in self._triggers:
            client, request = self._triggers[name], Trigger.Request()
            missing = 'only a simulation can do that'
        else:
            client, request = self._set_mode, srv.SetMode.Request(mode=name)
            missing = 'the plant or vehicle is not running'
        if not client.service_is_ready():
            reply.set_result(Reply(False, missing))
            return
        if (earlier := self._calls.get(name)) is not None and not earlier.done():
            client.remove_pending_request(earlier)
        self._calls[name] = client.call_async(request)
        self._calls[name].add_done_callback(
            lambda call: reply.set_result(Reply(call.result().success, call.result().message))
        )
