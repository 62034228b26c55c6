"""The controller: answers each state with u_a. It does nothing else, so that nothing delays it."""

from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, LearnedFor, Nudge, Policy
from slqr_ros.core.samples import join_stamp
from slqr_ros.nodes.base import ERROR, OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.design import (
    DESIGN,
    IN_FORCE,
    LAWS,
    LAWS_IN_FORCE,
    laws_message,
    laws_of,
    static_part,
)
from slqr_ros.nodes.lifecycle import refuse_invalid_transitions
from slqr_ros.nodes.standby import Standby
from slqr_ros.nodes.topics import LATCHED, NEWEST, SIGNAL, policies_of, seconds
from slqr_ros.nodes.wire import Wire
from slqr_ros.scenario import Scenario
from slqr_ros.sharing.law import Law
from slqr_ros.sharing.modes import Mode
from slqr_ros.sharing.readings import why_unusable
from slqr_ros.storage import gains_check, gains_file


class Controller(LifecycleNodeMixin, ScenarioNode):
    """A lifecycle node. While it is not active it sends nothing, and so counts as absent."""

    def __init__(self) -> None:
        """Start from the gains given, if any, and activate unless `autostart` is false."""
        ScenarioNode.__init__(self, 'controller', ('autostart', 'gains_file', 'sharing'))
        LifecycleNodeMixin.__init__(self)
        refuse_invalid_transitions(self)
        settings = self.scenario
        self._n, self._m = len(settings.states), len(settings.inputs)
        self._law = Law(self._n, settings.limits, settings.sharing, 1 / settings.rate)
        self._refusal = ''
        self._status = msg.ControllerStatus()
        self._wire = Wire(self._n, self._m)
        self._follow(Mode.ASSIST, acts=False)  # Until a plant or a vehicle says otherwise.
        self._gains = Gains(settings.states, settings.inputs)
        try:
            self._gains = self.starting_gains() or self._gains
        except InputError as error:
            self._refuse(error)
        self._law.set_gains(self._gains)
        self._confirmed = self._gains
        """Those that it goes back to, should a design be refused after its twin was taken."""
        self._design: msg.Gains | None = None
        self._described: tuple[Policy | None, str] = None, ''
        """The assist of the last design that was taken, and the learner's words for it."""

        self._u_a = self.create_publisher(msg.Input, 'u_a', SIGNAL)
        self._reports: Any = None
        self._in_force: Any = None
        self._laws_in_force: Any = None
        self._acted: tuple[int, int] | None = None
        self._waiting = b''
        """A state of the lockstep plant that has overtaken its message on `acted`."""
        self._standby = Standby(self, self._on_standby)
        self.create_subscription(msg.State, 'state', self._on_state, NEWEST, raw=True)
        self.create_subscription(msg.Mode, 'mode', self._on_mode, LATCHED)
        self.create_subscription(msg.Gains, 'gains', self._on_gains, LATCHED)
        self.create_subscription(msg.Design, DESIGN, self._on_design, LATCHED)
        self.create_subscription(msg.Laws, LAWS, self._on_laws, LATCHED)
        self.create_subscription(msg.Acted, 'acted', self._on_acted, NEWEST)
        self.create_subscription(msg.Nudge, 'nudge', self._on_nudge, LATCHED)
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()

    def complete(self, values: dict[str, Any]) -> dict[str, Any]:
        """A gains file alone is enough: it has the names, and a controller uses no costs."""
        if 'states' in values or not {'gains.states', 'gains.inputs'} <= values.keys():
            return values
        states, inputs = values['gains.states'], values['gains.inputs']
        unused = {'cost.Q': states, 'cost.M': inputs, 'cost.R': inputs}
        costs = {key: [1.0] * len(names) for key, names in unused.items()}
        stored = {'cost.R': 'gains.learned_for.R', 'rate': 'gains.learned_for.rate'}
        known = {key: values[theirs] for key, theirs in stored.items() if theirs in values}
        known['rate'] = max(known.get('rate', 0.0), Scenario.rate)
        with suppress(InputError):  # It is reported as the gains are taken.
            known |= _needs(gains_file.from_values(values))
        return {'states': states, 'inputs': inputs} | costs | known | values

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Start answering."""
        return self._set_active(True)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Stop answering."""
        return self._set_active(False)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Stop answering for good."""
        return self._set_active(False)

    def health(self) -> Health:
        """Say which gains are held, or what was refused."""
        held = {name: 'held' if self._law.has(name) else 'none' for name in POLICIES}
        if trouble := self._refusal or self._law.problem:
            return Health(ERROR, trouble, held)
        if self._standby.note:
            return Health(WARN, self._standby.note, held)
        if self._law.bad_state:
            return Health(WARN, f'the state is unusable: {self._law.bad_state}', held)
        return Health(OK, 'active' if self._status.active else 'not active', held)

    def close(self) -> None:
        """Let go at once, so that the guard need not wait for its timeout."""
        self._set_active(False)

    def _on_state(self, state: bytes) -> None:
        if not (self._status.active and self._standby.speaks):
            return
        sec, nanosec, x = self._wire.read(state)
        if self._wire.follows_acted(state) and (sec, nanosec) != self._acted:
            self._waiting = state
            return
        u = self._law.answer(join_stamp(sec, nanosec), x)
        self._u_a.publish(self._wire.write(sec, nanosec, u))
        if self._law.judge():
            self.get_logger().error(self._law.problem)
            self._report()
            self._tell_gains()

    def _on_acted(self, message: msg.Acted) -> None:
        stamp = message.header.stamp.sec, message.header.stamp.nanosec
        parts = message.command.tolist(), message.u_a.tolist(), message.cut.tolist()
        if stamp != self._acted and not any(why_unusable(part, self._m) for part in parts):
            self._law.acted(*parts)
        self._acted, waiting, self._waiting = stamp, self._waiting, b''
        if waiting:
            self._on_state(waiting)

    def _on_mode(self, message: msg.Mode) -> None:
        known, withdrawn = {mode.value: mode for mode in Mode}, self._law.withdrawn
        mode = Mode.ASSIST if message.shadow else known.get(message.mode, Mode.MANUAL)
        self._follow(mode, acts=not message.shadow)
        self._status.mode_revision = message.revision
        self._report()
        if withdrawn != self._law.withdrawn:
            self._tell_gains()

    def _on_standby(self) -> None:
        """Only the controller that is obeyed has latched messages, or the guard would mix them."""
        if self._standby.speaks and not self._reports:
            self._reports = self.create_publisher(
                msg.ControllerStatus, 'controller_status', LATCHED
            )
            self._in_force = self.create_publisher(msg.Design, IN_FORCE, LATCHED)
            self._laws_in_force = self.create_publisher(msg.Laws, LAWS_IN_FORCE, LATCHED)
        elif self._reports and not self._standby.speaks:
            for publisher in (self._reports, self._in_force, self._laws_in_force):
                self.destroy_publisher(publisher)
            self._reports = self._in_force = self._laws_in_force = None
        if self._standby.note:
            self.get_logger().warning(self._standby.note, throttle_duration_sec=1.0)
        self._report()
        self._tell_gains()

    def _on_gains(self, message: msg.Gains) -> None:
        """Act at once. If a twin on `design` is still to come, leave the last word to that."""
        design = self._design
        if message.header.frame_id == LAWS:  # It is a stand-in, for programs that know no better.
            return
        if design and (design.revision, design.header) == (message.revision, message.header):
            return
        twinned = message.header.frame_id == DESIGN
        try:
            self._take(policies_of(message, self.scenario.states, self.scenario.inputs))
        except InputError as error:
            if not twinned:
                self._refuse(error)
        if not twinned:
            self._confirm(message)
        self._tell_gains()

    def _on_design(self, message: msg.Design) -> None:
        if message.gains.header.frame_id != LAWS:
            self._take_whole(msg.Laws(design=message))

    def _on_laws(self, message: msg.Laws) -> None:
        """Without a tracking law, its twin on `design` says it all."""
        if message.design.gains.header.frame_id != DESIGN:
            self._take_whole(message)

    def _take_whole(self, laws: msg.Laws) -> None:
        message = laws.design
        self._design = message.gains
        try:
            self._take(*laws_of(laws, self.scenario.states, self.scenario.inputs))
            if message.aim:
                self._described = self._gains.assist, message.aim
        except InputError as error:
            self._refuse(error)
            self._gains = self._confirmed
            self._law.set_gains(self._gains)
        self._confirm(message.gains)
        self._tell_gains()

    def _take(self, policies: dict[str, Policy | None], origin: LearnedFor | None = None) -> None:
        none = Gains(self.scenario.states, self.scenario.inputs, learned_for=origin)
        gains_check.check(none.with_policies(policies), self.scenario)
        self._refusal, self._gains = '', self._gains.with_policies(policies)
        for name, policy in policies.items():
            self._law.set_policy(name, policy)

    def _confirm(self, message: msg.Gains) -> None:
        self._confirmed, self._status.gains_revision = self._gains, message.revision
        self._report()

    def _tell_gains(self) -> None:
        # Each policy may have another origin.
        held = replace(self._gains, learned_for=None).with_policies(self._law.policies)
        message, (assist, aim) = laws_message(held, POLICIES), self._described
        message.design.gains.revision = self._status.gains_revision
        if assist is held.assist:
            message.design.aim = aim
        if self._in_force:
            self._laws_in_force.publish(message)
            self._in_force.publish(static_part(message))

    def _on_nudge(self, message: msg.Nudge) -> None:
        if not why_unusable([*message.u, message.duration], self._m + 1):
            start = seconds(message.header.stamp)
            self._law.set_nudge(Nudge(start, message.duration, np.array(message.u)))
        self._status.nudge_revision = message.revision
        self._report()

    def _follow(self, mode: Mode, *, acts: bool) -> None:
        self._law.follow(mode, acts=acts)
        self._wire.set_frame(mode.value)

    def _refuse(self, error: InputError) -> None:
        self._refusal = f'gains refused: {error}'
        self.get_logger().error(self._refusal)

    def _set_active(self, active: bool) -> TransitionCallbackReturn:
        self._status.active = active
        self._report()  # Before another controller can take charge, and report otherwise.
        self._standby.set_active(active)
        return TransitionCallbackReturn.SUCCESS

    def _report(self) -> None:
        status = self._status
        status.has_assist, status.has_takeover = map(self._law.has, POLICIES)
        problems = self._refusal, self._law.problem, self._standby.note
        status.problem = '; '.join(filter(None, problems))
        if self._reports:
            self._reports.publish(status)


def _needs(gains: Gains | None) -> dict[str, Any]:
    """Return the keys of a scenario in which the tracking laws of these gains can run."""
    if not (gains and gains.tracks):
        return {}
    origin, policies = gains.learned_for, (getattr(gains, name) for name in gains.accepted)
    needs: dict[str, Any] = {}
    for law in filter(None, (policy.tracking for policy in policies)):
        integrated = tuple(compress(gains.states, law.integral.any(axis=(0, 1))))
        schedule = '' if law.schedule is None else gains.states[law.schedule]
        own = {'rate': 1 / law.period, 'schedule': schedule, 'integral_action': integrated}
        needs |= {key: value for key, value in own.items() if value}
    if origin:
        needs |= {'rate': origin.rate} | (vars(origin.roles) if origin.roles else {})
    return needs
