"""The controller: answers each state with u_a. It does nothing else, so that nothing delays it."""

from dataclasses import replace
from typing import Any

import numpy as np
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from slqr_ros import msg
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, LearnedFor, Nudge, Policy
from slqr_ros.nodes.base import ERROR, OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.design import DESIGN, IN_FORCE, design_message, design_of
from slqr_ros.nodes.topics import LATCHED, NEWEST, SIGNAL, policies_of, seconds
from slqr_ros.scenario import Scenario
from slqr_ros.settings import gains_check
from slqr_ros.sharing.guard import why_unusable
from slqr_ros.sharing.law import Law
from slqr_ros.sharing.modes import Mode


class Controller(LifecycleNodeMixin, ScenarioNode):
    """A lifecycle node. While it is not active it sends nothing, and so counts as absent."""

    def __init__(self) -> None:
        """Start from the gains given, if any, and activate unless `autostart` is false."""
        ScenarioNode.__init__(self, 'controller', ('autostart', 'gains_file', 'sharing'))
        LifecycleNodeMixin.__init__(self)
        settings = self.scenario
        self._n, self._m = len(settings.states), len(settings.inputs)
        self._law = Law(
            self._n, self._m, settings.sharing.blend, 1 / settings.rate, settings.limits
        )
        self._status = msg.ControllerStatus()
        self._answer = msg.Input()
        self._follow(Mode.ASSIST)  # Until a plant or a vehicle says otherwise.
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
        self._reports = self.create_publisher(msg.ControllerStatus, 'controller_status', LATCHED)
        self._in_force = self.create_publisher(msg.Design, IN_FORCE, LATCHED)
        self._tell_gains()
        self.create_subscription(msg.State, 'state', self._on_state, NEWEST)
        self.create_subscription(msg.Mode, 'mode', self._on_mode, LATCHED)
        self.create_subscription(msg.Gains, 'gains', self._on_gains, LATCHED)
        self.create_subscription(msg.Design, DESIGN, self._on_design, LATCHED)
        self.create_subscription(msg.Nudge, 'nudge', self._on_nudge, LATCHED)
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()
        else:
            self._report()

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
        if self._status.problem:
            return Health(ERROR, self._status.problem, held)
        if self._law.bad_state:
            return Health(WARN, f'the state is unusable: {self._law.bad_state}', held)
        return Health(OK, 'active' if self._status.active else 'not active', held)

    def close(self) -> None:
        """Let go at once, so that the guard need not wait for its timeout."""
        self._set_active(False)

    def _on_state(self, state: msg.State) -> None:
        if not self._status.active:
            return
        stamp, answer = state.header.stamp, self._answer
        answer.u = self._law.answer(seconds(stamp), state.x, self._mode)
        answer.header.stamp = stamp
        self._u_a.publish(answer)

    def _on_mode(self, message: msg.Mode) -> None:
        known = {mode.value: mode for mode in Mode}
        self._follow(Mode.ASSIST if message.shadow else known.get(message.mode, Mode.MANUAL))
        self._status.mode_revision = message.revision
        self._report()

    def _on_gains(self, message: msg.Gains) -> None:
        """Act at once. If a twin on `design` is still to come, leave the last word to that."""
        design = self._design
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
        self._design = message.gains
        try:
            self._take(*design_of(message, self.scenario.states, self.scenario.inputs))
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
        self._status.problem, self._gains = '', self._gains.with_policies(policies)
        for name, policy in policies.items():
            self._law.set_policy(name, policy)

    def _confirm(self, message: msg.Gains) -> None:
        self._confirmed, self._status.gains_revision = self._gains, message.revision
        self._report()

    def _tell_gains(self) -> None:
        held = replace(self._gains, learned_for=None)  # Each policy may have another origin.
        message, (assist, aim) = design_message(held, POLICIES), self._described
        message.gains.revision = self._status.gains_revision
        if assist is held.assist:
            message.aim = aim
        self._in_force.publish(message)

    def _on_nudge(self, message: msg.Nudge) -> None:
        if not why_unusable([*message.u, message.duration], self._m + 1):
            start = seconds(message.header.stamp)
            self._law.set_nudge(Nudge(start, message.duration, np.array(message.u)))
        self._status.nudge_revision = message.revision
        self._report()

    def _follow(self, mode: Mode) -> None:
        self._mode, self._answer.header.frame_id = mode, mode.value

    def _refuse(self, error: InputError) -> None:
        self._status.problem = f'gains refused: {error}'
        self.get_logger().error(self._status.problem)

    def _set_active(self, active: bool) -> TransitionCallbackReturn:
        self._status.active = active
        self._report()
        return TransitionCallbackReturn.SUCCESS

    def _report(self) -> None:
        self._status.has_assist, self._status.has_takeover = map(self._law.has, POLICIES)
        self._reports.publish(self._status)
