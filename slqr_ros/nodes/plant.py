"""The simulated plant, which owns /clock.

In lockstep a step waits for both answers to its state, for the learner at each of its ticks, and
for the controller to take in whatever changed. So one seed gives one result at any speed.
"""

import math
import time

from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from slqr_ros import msg
from slqr_ros.cockpit.news import TRIAL
from slqr_ros.core.errors import InputError
from slqr_ros.learning.live.ticker import Ticker
from slqr_ros.nodes.base import WARN, Health
from slqr_ros.nodes.design import LAWS
from slqr_ros.nodes.guarded import GuardedNode, applied_message
from slqr_ros.nodes.tasks import Tasks
from slqr_ros.nodes.topics import (
    LATCHED,
    SIGNAL,
    driver_is_simulated,
    floats,
    policies_of,
    seconds,
    stamp_of,
)
from slqr_ros.nodes.wire import AFTER_ACTED
from slqr_ros.sharing import modes
from slqr_ros.sharing.decision import Decision
from slqr_ros.sharing.freshness import Moment
from slqr_ros.sharing.motion import BLIND
from slqr_ros.sharing.readings import Reading, why_unusable
from slqr_ros.signals.lookout import Lookout
from slqr_ros.signals.selection import Selection
from slqr_ros.sim import plant
from slqr_ros.sim.summary import compare_with_optimum

_PATIENCE = 2.0
"""Seconds of waiting before it says for whom."""
_HELD_PERIOD = 0.03
"""Seconds between the steps of an unpaced simulation that waits for a person."""


class Plant(GuardedNode):
    """Steps the model once everything that a step needs has come, or once its time is up."""

    def __init__(self) -> None:
        """Build the model, and wait for the other nodes."""
        super().__init__('plant', ('sim', 'B', 'record'), real=False)
        self._sim, self._lookout = self.scenario.sim, Lookout(self.scenario)
        self._selection = Selection(self.scenario)
        if self._selection.problem:
            self.get_logger().warning(self._selection.problem)
        self.join()
        self._model, self._ticker = plant.Plant(self.scenario), Ticker()
        self._command = (0.0,) * len(self.scenario.inputs)
        self._state: msg.State | None = None
        """The state that awaits its answers."""
        self._measured: list[float] = []
        self._sight = BLIND
        self._decision: Decision | None = None
        self._answers: dict[str, Reading] = {}
        self._unread: msg.Applied | None = None
        """The sample that the learner has yet to confirm."""
        self._learner: msg.LearnerStatus | None = None
        self._gains = msg.Gains()
        self._started = self._sampled = False
        self._reset_due = self._jumped = False
        self._sample: plant.Measurement | None = None
        """That of this instant. It is taken once, however long the time stands."""
        self._resting = False
        """Whether the simulated driver keeps their hands still, having been asked to."""
        self._tasks = Tasks(self, self._model.bends_ahead)
        self._task = self._tasks.task
        self._due = self._moved = time.monotonic()

        self._clock_ticks = self.create_publisher(Clock, '/clock', SIGNAL)
        self.create_subscription(msg.LearnerStatus, 'learner_status', self._on_learner, LATCHED)
        self.create_subscription(msg.Gains, 'gains', self._on_gains, LATCHED)
        self.create_service(Trigger, 'reset', self._on_reset)
        self.every(0.25, self._remind)
        speed = self._sim.speed or (0.0 if self._sim.lockstep else 1.0)
        self._pace = self.period / speed if speed else 0.0
        if speed:
            self.every(self._pace, self._proceed if self._sim.lockstep else self._run_free)
        elif self._task:
            self.every(_HELD_PERIOD, self._proceed)
        self.announce()

    def on_u_h(self, message: msg.Input) -> None:
        """Take the human's answer. Outside lockstep, an input is as old as its arrival."""
        if self._sim.lockstep:
            self._take('human', message)
        else:
            self.u_h.put(message.u, self._model.t, self._now())

    def on_u_a(self, message: msg.Input) -> None:
        """Take the controller's answer."""
        if self._sim.lockstep:
            self.answered = message.header.frame_id
            self._take('controller', message)
        else:
            self.take_u_a(message, self._now())

    def on_controller(self, status: msg.ControllerStatus) -> None:
        """The controller may have caught up."""
        super().on_controller(status)
        self._proceed()

    def on_laws(self, message: msg.Laws) -> None:
        """The controller may have caught up."""
        super().on_laws(message)
        self._proceed()

    def request(self, mode: str) -> str:
        """A simulated driver gives way to a takeover or a stop, where a person would end it."""
        if self._tasks.stage.name:
            return 'the guided run chooses the mode'
        simulated = driver_is_simulated(self)
        if simulated:
            self.guard.overlook_input()
        if not (refusal := super().request(mode)):
            self._resting = simulated
        return refusal

    @property
    def blind(self) -> bool:
        """Whether the mode is kept from the person, and so from the terminal."""
        return self._tasks.stage.name == TRIAL

    def health(self) -> Health:
        """Say whom the simulation is waiting for."""
        if complaint := self._complaint():
            return Health(WARN, complaint)
        return super().health()

    def close(self) -> None:
        """Let the last samples arrive, and print the learned gains beside the optimum."""
        self.applied.wait_for_all_acked(Duration(seconds=1))
        if self._sampled:
            try:
                learned = policies_of(self._gains, self.scenario.states, self.scenario.inputs)
            except InputError:  # None came, or the controller has refused them too.
                learned = {}
            learned |= {name: it for name, it in self.in_force.items() if it and it.tracking}
            print(
                compare_with_optimum(self.scenario, learned, self._model.t, self._model.x),
                flush=True,
            )

    def _on_learner(self, status: msg.LearnerStatus) -> None:
        self._learner = status
        if self._unread and status.seen and status.header.stamp == self._unread.header.stamp:
            self._unread = None
        self._proceed()

    def _on_gains(self, message: msg.Gains) -> None:
        self._gains = message
        self._proceed()

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._tasks.stage.name:
            response.message = 'the guided run restarts the plant by itself'
            return response
        if self._task:
            self._task.restart()
        self._reset_due = not self._task
        response.success, response.message = True, 'the plant is back at its start'
        return response

    def _restart_if_due(self) -> None:
        """Put the plant back between two steps. The choice of mode stays."""
        due, stretch = self._task.take_restart() if self._task else (self._reset_due, None)
        if not due:
            return
        if self._task:
            self._model.restart(stretch)
        else:
            self._model.reset()
        before, self.guard = self.guard.status, self.new_guard()
        chosen = self._task.guide.mode if self._task else None
        self.guard.status = modes.restarted(before, self.scenario.sharing, chosen)
        self._lookout, self._sample, self._jumped = Lookout(self.scenario), None, True
        self._reset_due = self._resting = False
        self._tasks.restarted = self._model.t
        self.announce()
        self._tasks.tell()

    def _take(self, who: str, message: msg.Input) -> None:
        if self._state and message.header.stamp == self._state.header.stamp:
            self._answers[who] = message.u
            self._proceed()

    def _awaited(self) -> list[str]:
        """Return the nodes that lockstep is waiting for."""
        controller, learner = self.controller, self._learner
        if self._state:
            asked = ('human', 'controller') if controller and controller.active else ('human',)
            return [name for name in asked if name not in self._answers]
        awaited = []
        if not self._started and not self.count_publishers('u_h'):
            awaited.append('human')
        if not controller or controller.mode_revision != self.mode.revision:
            awaited.append('controller')
        elif learner and not self._unread:
            pairs = (
                (learner.gains_revision, controller.gains_revision),
                (learner.gains_revision, self._gains.revision),
                (learner.nudge_revision, controller.nudge_revision),
            )
            behind = any(sent not in (0, taken) for sent, taken in pairs)
            if self._gains.header.frame_id == LAWS or self.tracks:
                behind |= self.in_force_revision != controller.gains_revision
            awaited += ['controller'] * behind
        if not learner or self._unread:
            awaited.append('learner')
        if not self._started and self.scenario.record and not self._recorder_listens():
            awaited.append('recorder')
        return awaited

    def _recorder_listens(self) -> bool:
        readers = self.get_subscriptions_info_by_topic(self.applied.topic_name)
        matched = self.applied.get_subscription_count() >= len(readers)
        return matched and any(reader.node_name == 'recorder' for reader in readers)

    def _proceed(self) -> None:
        while self._sim.lockstep and self.exit_code is None and not self._awaited():
            now = self._moved = time.monotonic()
            if self._state:
                self._apply(self._answers['human'], self._answers.get('controller', ''))
                if self._task and self._task.hold in ('driver', 'stop', 'guide') and not self._pace:
                    self._due = now + _HELD_PERIOD
            elif now >= self._due:
                self._due = max(self._due + self._pace, now - 0.1)  # Catch up a little, no more.
                self._measure()
            else:
                return

    def _run_free(self) -> None:
        if self._state:
            self._apply(self.u_h.get(self._now()), self.u_a.get(self._now()))
        self._measure()

    def _measure(self) -> None:
        ends = self._sim.duration and not self._tasks.stage.turn  # A guided run takes its time.
        if ends and self._model.t >= self._sim.duration - self.period / 2:
            self.exit_code = 0
            return
        self._started = True
        if self._clock_ticks.get_subscription_count():
            self._clock_ticks.publish(Clock(clock=stamp_of(self._model.t)))
        self._restart_if_due()
        measurement = self._sample = self._sample or self._model.measure()
        if measurement is None:
            if not (self._task and self._task.hold):
                self._model.advance(self._command)
            return
        self._tasks.show_road()
        self._measured = floats(measurement.x)
        seen = self._lookout.sight(measurement.t, self._measured)
        believed, self._sight = self.guard.believe(self._measured, seen)
        if self._sight.doubted:
            self._lookout.disregard()
        x = [math.nan] * len(self._measured) if isinstance(believed, str) else believed
        self._state, self._answers = msg.State(x=x), {}
        self.stamp = self._state.header.stamp = stamp_of(measurement.t)
        self._ask(self._state)

    def _ask(self, state: msg.State) -> None:
        if self.tracks and self._decision:
            state.header.frame_id = AFTER_ACTED if self._sim.lockstep else ''
            self.tell_acted(self._decision)
        self.states.publish(state)

    def _apply(self, u_h: Reading, u_a: Reading) -> None:
        assert self._state is not None
        believed, x, self._state = self._state.x, self._measured, None
        self._resting &= self.guard.status.mode in modes.UNATTENDED
        if self._resting and not isinstance(u_h, str) and len(u_h):
            u_h = [0.0] * len(u_h)
        task = self._task
        if task and not task.admits(driver=not why_unusable(u_h, len(self._command))):
            self._tasks.tell()
            return
        decision = self._decision = self.decide(believed, u_h, u_a, self._sight)
        if task and not task.proceeds(self._reason_to_wait(decision)):
            self._tasks.tell()
            return
        if self._jumped:  # A gap parts the learner's data at the jump.
            x, self._jumped = [math.nan] * len(x), False
        row = self._selection.apply(decision.row(seconds(self.stamp), x)._replace(x=x))
        sample = applied_message(self.stamp, row.x, decision)
        if self.blind:  # The whole block counts, also where the assist has faded outside its range.
            sample.engaged = decision.mode is modes.Mode.ASSIST
        self.applied.publish(sample)
        if self._ticker.due(seconds(self.stamp)) or not self._sampled:
            self._unread = sample
        self._sampled, self._command, self._sample = True, decision.command, None
        self._model.advance(self._command)
        if task:
            now = seconds(self.stamp), self._model.t, self._model.x.tolist()
            task.advanced(*now, has_assist=self.has_assist, stopping=decision.stopping)
            self._tasks.tell()

    def _reason_to_wait(self, decision: Decision) -> str:
        """With nobody at it, the leader would drive out of sight, and a pole would fall."""
        if decision.stopping and self.guard.degraded:
            return 'driver'
        return 'stop' if decision.stopping and not self.guard.can_stop else ''

    def _now(self) -> Moment:
        return Moment(self._model.t, self._model.t)

    def _complaint(self) -> str:
        stuck = self._sim.lockstep and time.monotonic() - self._moved > _PATIENCE
        awaited = self._awaited() if stuck else []
        return f'waiting for the {" and the ".join(awaited)}' if awaited else ''

    def _remind(self) -> None:
        """Ask again: a node that has just started, or started again, has missed the question."""
        self._proceed()
        waited = time.monotonic() - self._moved
        if self._sim.lockstep and self._state and waited > 0.25:
            self._ask(self._state)
        if self._sim.lockstep and self._unread and waited > 1.0:
            self.applied.publish(self._unread)
        if complaint := self._complaint():
            self.get_logger().warning(complaint, throttle_duration_sec=_PATIENCE)
