"""What the plant and the vehicle share: the guard, `mode`, `alert`, `set_mode` and `applied`."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from builtin_interfaces.msg import Time

from slqr_ros import msg, srv
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Policy
from slqr_ros.core.samples import PINNED
from slqr_ros.nodes.alerts import Alerts
from slqr_ros.nodes.base import ERROR, OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.design import LAWS_IN_FORCE, laws_of
from slqr_ros.nodes.topics import EVERY, LATCHED, NEWEST, SIGNAL, seconds
from slqr_ros.sharing.decision import Decision
from slqr_ros.sharing.freshness import Inbox, Moment
from slqr_ros.sharing.guard import Guard
from slqr_ros.sharing.modes import WITHDRAWN, Mode, with_problem
from slqr_ros.sharing.motion import Sight
from slqr_ros.sharing.readings import Reading
from slqr_ros.signals.guarding import guard_for


class GuardedNode(ScenarioNode):
    """Owns the mode and the sum. A subclass supplies the state and applies the command."""

    def __init__(self, name: str, groups: Collection[str], *, real: bool) -> None:
        """Create the guard. A subclass defines `on_u_h` and `on_u_a`, and calls `join`.

        Only a `real` vehicle can be driven by other means, which shadow mode needs.
        """
        super().__init__(name, ('limits', 'sharing', 'envelope', 'lateral', *groups))
        settings = self.scenario
        self.period = 1 / settings.rate
        self._real = real
        self.in_force: dict[str, Policy | None] = {}
        self.in_force_revision = -1
        self.guard = self.new_guard()
        self.u_h, self.u_a = Inbox(settings.timeout), Inbox(settings.timeout)
        self.controller: msg.ControllerStatus | None = None
        self.mode = msg.Mode(shadow=self.guard.shadow)
        self.stamp = Time()
        self.answered = ''
        """The mode that the controller's newest answer was computed for."""
        self._limited = ''

    def new_guard(self) -> Guard:
        """Return one that starts afresh, and knows the ranges of the gains in force."""
        shadow = self._real and self.scenario.vehicle.shadow
        guard = guard_for(self.scenario, shadow=shadow, real=self._real)
        guard.validity.hold(self.in_force)
        return guard

    def join(self) -> None:
        """Create the topics and the service."""
        self.states = self.create_publisher(msg.State, 'state', SIGNAL)
        self.applied = self.create_publisher(msg.Applied, 'applied', EVERY)
        self._acted = self.create_publisher(msg.Acted, 'acted', SIGNAL)
        self._modes = self.create_publisher(msg.Mode, 'mode', LATCHED)
        self._alerts = Alerts(self)
        self.create_subscription(msg.Input, 'u_h', self.on_u_h, NEWEST)
        self.create_subscription(msg.Input, 'u_a', self.on_u_a, NEWEST)
        self.create_subscription(
            msg.ControllerStatus, 'controller_status', self.on_controller, LATCHED
        )
        self.create_subscription(msg.Laws, LAWS_IN_FORCE, self.on_laws, LATCHED)
        self.create_service(srv.SetMode, 'set_mode', self._on_set_mode)

    def on_controller(self, status: msg.ControllerStatus) -> None:
        """Note what the controller holds."""
        self.controller = status

    def on_laws(self, message: msg.Laws) -> None:
        """Note the ranges of what it holds."""
        with suppress(InputError):  # Then it is a controller for another scenario.
            self.in_force = laws_of(message, self.scenario.states, self.scenario.inputs)[0]
            self.guard.validity.hold(self.in_force)
        self.in_force_revision = message.design.gains.revision

    @property
    def tracks(self) -> bool:
        """Whether the controller holds a tracking law, and so needs to be told what acted."""
        return any(policy and policy.tracking for policy in self.in_force.values())

    @property
    def has_assist(self) -> bool:
        """Whether the controller holds one."""
        return bool(self.controller and self.controller.has_assist)

    @property
    def blind(self) -> bool:
        """Whether the mode is kept from the person, and so from the terminal."""
        return False

    def request(self, mode: str) -> str:
        """Ask for a mode. Return '' or the reason for refusing it."""
        return self.guard.request(mode)

    def tell_acted(self, decision: Decision) -> None:
        """Publish what became of the controller's answer, with the newest state's stamp."""
        message = msg.Acted(command=decision.command, u_a=decision.u_a, cut=decision.cut)
        message.header.stamp = self.stamp
        self._acted.publish(message)

    def take_u_a(self, message: msg.Input, now: Moment) -> None:
        """Keep an answer, unless it was computed for another mode than the one in force."""
        mode, theirs = self.guard.status.mode, message.header.frame_id
        if mode in (Mode.MANUAL, Mode.STOP) or theirs in ('', mode.value):
            if self.u_a.put(message.u, seconds(message.header.stamp), now):
                self.answered = theirs
        else:  # The controller may have missed the change, as after a cut link.
            self._modes.publish(self.mode)

    def decide(
        self, x: Reading, u_h: Reading, u_a: Reading, sight: Sight, dt: float | None = None
    ) -> Decision:
        """Step the guard, and tell of any change of mode."""
        controller = self.controller or msg.ControllerStatus(active=True)
        # With a schedule, a gain counts only once its range is known.
        assist, takeover = (not self.scenario.schedule or self.in_force.get(it) for it in POLICIES)
        decision = self.guard.step(
            x,
            u_h,
            u_a if controller.active else 'it is not active',
            has_assist=bool(controller.has_assist and assist),
            has_takeover=bool(controller.has_takeover and takeover),
            withdrawn=WITHDRAWN in controller.problem,
            answered=self.answered,
            dt=dt,
            sight=sight,
        )
        self._limited = decision.limited or self._limited
        self.announce()
        return decision

    def announce(self) -> None:
        """Publish the alert and the mode, if they or the mode's reason have changed."""
        mode, reason = self.guard.status.mode.value, self._reason()
        news = self._alerts.say(self.guard.alert)
        if news and self._alerts.text:
            self.get_logger().warning(f'alert: {self._alerts.text}')
        if (mode, reason) != (self.mode.mode, self.mode.reason):
            self.mode.mode, self.mode.reason, self.mode.header.stamp = mode, reason, self.stamp
            self.mode.revision = self.mode.revision % (2**32 - 1) + 1
            self._modes.publish(self.mode)
            if not self.blind:
                self.get_logger().info(f'{mode}: {reason}')
            news = True
        if news:
            self.diagnose()

    def health(self) -> Health:
        """Give the mode with its reason, and the last limit that acted since the last report."""
        status, limited, self._limited = self.guard.status, self._limited, ''
        alert, reason = self.guard.alert, self._reason()
        level = ERROR if alert or status.mode is Mode.STOP else WARN if self.guard.degraded else OK
        values = {'mode': status.mode.value, 'limited by': limited or 'nothing', 'alert': alert}
        return Health(level, f'{status.mode.value}: {with_problem(reason, alert)}', values)

    def _reason(self) -> str:
        shadow = 'shadow mode, nothing is commanded; ' if self.mode.shadow else ''
        problem = self.controller.problem if self.controller else ''
        return with_problem(shadow + self.guard.reason, problem)

    def _on_set_mode(
        self, request: srv.SetMode.Request, response: srv.SetMode.Response
    ) -> srv.SetMode.Response:
        refusal = self.request(request.mode)
        if refusal and self.controller and self.controller.problem:
            refusal += f'; {self.controller.problem}'
        self.announce()
        response.success = not refusal
        response.message = refusal or f'{self.mode.mode}: {self.mode.reason}'
        return response


def applied_message(stamp: Time, x: Sequence[float], decision: Decision) -> msg.Applied:
    """Return what acted on the plant from `stamp` on."""
    message = msg.Applied(
        x=list(x),
        u_h=list(decision.u_h),
        u_a=list(decision.u_a),
        driving=decision.driving,
        engaged=decision.engaged,
    )
    message.header.stamp, message.header.frame_id = stamp, PINNED if decision.pinned else ''
    return message
