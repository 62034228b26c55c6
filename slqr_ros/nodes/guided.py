"""The learner's part in a guided run: it follows the stages, keeps the record, and answers."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace

from std_msgs.msg import String

from slqr_ros.cockpit import news
from slqr_ros.cockpit.record import Record, decision
from slqr_ros.learning.live.learner import OnlineLearner
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.topics import LATCHED


class Guided:
    """Outside a guided run it does nothing."""

    def __init__(self, node: ScenarioNode) -> None:
        """Start outside one."""
        self._node, self._coming = node, deque[news.Stage]()
        self._findings = node.create_publisher(String, news.FINDINGS, LATCHED)
        self.stage = news.Stage()
        self.record: Record | None = None

    @property
    def learns(self) -> bool:
        """A run learns in one stage only, so that its trial is of one assist."""
        return self.stage.name in ('', news.LEARNING)

    def hear(self, message: String) -> None:
        """Take a message on `task`."""
        told, last = news.unpacked(news.TaskNews, message.data), (self.stage, *self._coming)[-1]
        if told and told.stage.turn != last.turn:
            self._coming.append(told.stage)

    def due(self, stamp: float) -> Iterator[news.Stage]:
        """Yield the stages whose earlier samples are all in, if the newest has this stamp."""
        while self._coming and self._coming[0].after <= stamp:
            yield self._coming.popleft()

    def enter(self, stage: news.Stage) -> bool:
        """Go on to that stage, and return whether learning is to start afresh."""
        self.stage, first = stage, not self.record
        if first and stage.name in (news.LEARNING, news.DECISION):
            self.record = Record(self._node.scenario)
        return first and stage.name == news.LEARNING

    def answer(self, learner: OnlineLearner, dropped: Collection[str]) -> None:
        """Give the decision or the result, if this stage asks for one."""
        if self.stage.name == news.DECISION:
            self._tell(decision(self.stage, learner.gains, learner.outcome))
        elif self.stage.name == news.RESULT:
            self._conclude(self.stage, learner, dropped)

    def interrupt(self, learner: OnlineLearner, dropped: Collection[str]) -> None:
        """Save any run that is under way."""
        if self.record:
            self._conclude(
                replace(self.stage, cut_short='The run was interrupted.'), learner, dropped
            )

    def _conclude(
        self, stage: news.Stage, learner: OnlineLearner, dropped: Collection[str]
    ) -> None:
        record, self.record = self.record, None
        found = news.Findings(stage.turn, False, 'The learner was restarted, and lost this run.')
        if record:
            found = record.finish(stage, self._node.values, learner.gains, learner.outcome, dropped)
        print(' '.join((found.headline, *found.lines, found.saved)), flush=True)
        self._tell(found)

    def _tell(self, findings: news.Findings) -> None:
        self._findings.publish(String(data=news.packed(findings)))
