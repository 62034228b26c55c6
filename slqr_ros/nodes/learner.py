"""The learner: a process of its own, so that a solve never delays control."""

import math

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String

from slqr_ros import msg, scenario, srv
from slqr_ros.cockpit import news
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import POLICIES, Gains, Nudge
from slqr_ros.core.samples import PINNED, Row, Samples
from slqr_ros.learning.live.intake import Intake
from slqr_ros.learning.live.learner import OnlineLearner, Update
from slqr_ros.nodes.base import ERROR, OK, WARN, Health, ScenarioNode
from slqr_ros.nodes.design import DESIGN, LAWS, evidence_message, laws_message, static_part
from slqr_ros.nodes.follow import Follower
from slqr_ros.nodes.guided import Guided
from slqr_ros.nodes.topics import EVERY, LATCHED, SIGNAL, floats, seconds, stamp_of
from slqr_ros.report.journal import Journal
from slqr_ros.sharing.law import dropped
from slqr_ros.storage import gains_file


class Learner(ScenarioNode):
    """Reads `applied`, and publishes gains, nudges and how learning stands."""

    def __init__(self) -> None:
        """Start from the gains given, if any, as the last good ones."""
        groups = ('B', 'cost', 'operating_point', 'learning', 'gains_file', 'out')
        super().__init__('learner', groups, writable=('cost',))
        self._problem, self._trouble, self._file = (
            self.scenario.problem,
            '',
            self.scenario.gains_file,
        )
        try:
            start = self.starting_gains()
        except InputError as error:
            start, self._file = None, ''  # Whatever that file holds is not ours to replace.
            self._complain(f'gains refused, and none will be saved over them: {error}')
        self._learner = OnlineLearner(self._problem, self.scenario.learning, start)
        self._intake = Intake(self._problem.n, self._problem.m)
        self._journal = Journal(self.scenario)
        self._published: set[str] = set()
        self._status, self._gains = msg.LearnerStatus(benefit=math.nan), msg.Gains()

        self._gains_out = self.create_publisher(msg.Gains, 'gains', LATCHED)
        self._designs = self.create_publisher(msg.Design, DESIGN, LATCHED)
        self._laws = self.create_publisher(msg.Laws, LAWS, LATCHED)
        self._nudges = self.create_publisher(msg.Nudge, 'nudge', LATCHED)
        self._reports = self.create_publisher(msg.LearnerStatus, 'learner_status', LATCHED)
        self._evidence = self.create_publisher(DiagnosticStatus, news.EVIDENCE, LATCHED)
        self._guided = Guided(self)
        self.create_subscription(String, news.TASK, self._on_task, SIGNAL)
        self._applied = Follower(self, 'applied', self._on_applied, EVERY, kind=msg.Applied)
        self._diverged: list[str] = []
        self.create_subscription(
            msg.ControllerStatus, 'controller_status', self._on_controller, LATCHED
        )
        self.create_service(srv.Learn, 'learn', self._on_learn)
        self.add_on_set_parameters_callback(self._check_costs)
        self.add_post_set_parameters_callback(self._take_costs)
        if start:
            self._publish_gains(start)
        self._report()

    def health(self) -> Health:
        """Say what it is waiting for, and any warnings about the data."""
        status = self._status
        values = {'estimator': status.estimator, 'seconds used': f'{status.seconds_used:.1f}'}
        if self._trouble:
            return Health(ERROR, self._trouble, values)
        doubts = list(filter(None, (self._applied.problem, self._intake.misfit, *status.warnings)))
        words = '; '.join([status.waiting_for or 'both policies are accepted', *doubts])
        return Health(WARN if doubts else OK, words, values)

    def close(self) -> None:
        """Save any guided run, and the gains and the report if `out` names a folder."""
        if last := self._intake.drain():
            self._keep(last)
        self._guided.interrupt(self._learner, self._diverged)
        if not (self.scenario.out and self._status.seen):
            return
        learner = self._learner
        print(self._journal.write(self._problem, learner.gains, learner.outcome), flush=True)

    def _on_controller(self, status: msg.ControllerStatus) -> None:
        self._diverged = [name for name in POLICIES if dropped(name) in status.problem]

    def _on_applied(self, sample: msg.Applied) -> None:
        status, stamp = self._status, sample.header.stamp
        # A repeat is how a sender asks whether its sample has arrived.
        asked = not status.seen or stamp == status.header.stamp
        status.seen, status.header.stamp = True, stamp
        x = [math.nan] * len(sample.x) if sample.header.frame_id == PINNED else sample.x
        row = Row(seconds(stamp), x, sample.u_h, sample.u_a, sample.driving, sample.engaged)
        if samples := self._intake.add(row):
            self._take(samples)
        elif asked:
            self._report()
        self._change_stage()

    def _take(self, samples: Samples) -> None:
        learns = self._guided.learns
        self._follow(self._learner.update(samples, self._diverged) if learns else Update())
        self._keep(samples)

    def _keep(self, samples: Samples) -> None:
        if self.scenario.out:
            self._journal.trace.add(samples)
        if self._guided.record:
            self._guided.record.add(samples)

    def _on_task(self, message: String) -> None:
        self._guided.hear(message)
        self._change_stage()

    def _change_stage(self) -> None:
        """A learner that has only just started has no samples to wait for."""
        status, guided = self._status, self._guided
        for stage in guided.due(seconds(status.header.stamp) if status.seen else math.inf):
            if samples := self._intake.drain():
                self._take(samples)
            if (guided.stage.name, stage.name) == (news.LEARNING, news.DECISION):
                self._follow(self._learner.learn())
            if guided.enter(stage):  # What it knows may be of somebody else.
                self._learner = OnlineLearner(self._problem, self.scenario.learning)
                self._publish_gains(self._learner.gains)
            self._follow(Update(nudge=Nudge(0.0, 0.0, np.zeros(self._problem.m))))  # Ends any.
            guided.answer(self._learner, self._diverged)

    def _follow(self, update: Update) -> None:
        status, now = self._status, seconds(self._status.header.stamp)
        for event in update.events:
            self.get_logger().info(f'{now:.1f} s: {event}')
        if outcome := update.outcome:
            self._journal.history.add(now, outcome)
            if self._guided.record:
                self._guided.record.journal.history.add(now, outcome)
            status.estimator, status.warnings = outcome.estimator, list(outcome.warnings)
            status.seconds_used = float(outcome.seconds_used)
            status.assist_k, status.takeover_k = (
                floats(verdict.iterates[-1]) if verdict.iterates else []
                for verdict in (outcome.assist, outcome.takeover)
            )
            benefit = outcome.assist.benefit
            status.benefit = float(benefit.value) if benefit else math.nan
        if update.gains:
            self._publish_gains(update.gains)
            self._save(update.gains)
        if nudge := update.nudge:
            status.nudge_revision += 1
            request = msg.Nudge(revision=status.nudge_revision, u=floats(nudge.u))
            request.header.stamp, request.duration = stamp_of(nudge.start), float(nudge.duration)
            self._nudges.publish(request)
        self._report()

    def _publish_gains(self, new: Gains) -> None:
        laws = laws_message(new, self._published)
        self._status.gains_revision = laws.design.gains.revision = self._gains.revision + 1
        laws.design.gains.header.stamp = self._status.header.stamp
        design = static_part(laws)
        self._gains = design.gains
        self._published.update(new.accepted)
        for name in new.accepted:
            policy, stamp = getattr(new, name), seconds(self._status.header.stamp)
            gain = np.array2string(policy.K, precision=4, suppress_small=True, threshold=24)
            words = 'has a tracking law' if policy.tracking else f'K = {" ".join(gain.split())}'
            if tested := policy.range:
                words += f' for {self._problem.schedule} from {tested[0]:.4g} to {tested[1]:.4g}'
            self.get_logger().info(f'{stamp:.1f} s: {name} {words}')
        self._evidence.publish(evidence_message(new, self._status.gains_revision))
        self._laws.publish(laws)
        self._designs.publish(design)
        self._gains_out.publish(design.gains)

    def _save(self, new: Gains) -> None:
        if trouble := gains_file.keep_gains(new, self._file):
            self._complain(trouble)
        elif self._file:
            self._trouble = ''

    def _complain(self, trouble: str) -> None:
        self._trouble = trouble
        self.get_logger().error(trouble)

    def _report(self) -> None:
        self._status.waiting_for = self._learner.waiting_for
        self._reports.publish(self._status)

    def _on_learn(self, _: srv.Learn.Request, response: srv.Learn.Response) -> srv.Learn.Response:
        if self._guided.learns:
            self._follow(self._learner.learn())
        held, waiting = self._learner.gains, self._learner.waiting_for
        words = [f'{name} accepted' for name in held.accepted]
        if waiting:
            words.append(f'collecting data (nudges act only in explore and assist): {waiting}')
        response.success, response.message = bool(held.accepted), '; '.join(words)
        response.gains = self._gains
        return response

    def _with(self, parameters: list[Parameter]) -> dict[str, object]:
        return self.values | {p.name: p.value for p in parameters if p.name.startswith('cost.')}

    def _check_costs(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            scenario.from_values(self._with(parameters))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _take_costs(self, parameters: list[Parameter]) -> None:
        if any(parameter.name.startswith('cost.') for parameter in parameters):
            self.values = self._with(parameters)
            self._problem = scenario.from_values(self.values).problem
            self._follow(self._learner.set_problem(self._problem))
