"""What a simulated plant offers the cockpit: how its task stands, the road, and the guided run."""

from collections.abc import Callable
from functools import partial

from std_msgs.msg import Float32MultiArray, String
from std_srvs.srv import Trigger

from slqr_ros.cockpit import news
from slqr_ros.cockpit.guide import Guide
from slqr_ros.cockpit.scenes import scene_of
from slqr_ros.cockpit.task import Task
from slqr_ros.nodes.guarded import GuardedNode
from slqr_ros.nodes.topics import NEWS

_DISTANCES = [i * news.ROAD_SPACING for i in range(news.ROAD_POINTS)]


class Tasks:
    """There is a `task` only if the page drives."""

    def __init__(self, node: GuardedNode, bends: Callable[[list[float]], list[float]]) -> None:
        """`bends` gives the curvature at some distances ahead, or nothing if there is no road."""
        self._node, self._bends, scenario = node, bends, node.scenario
        self.task: Task | None = None
        self.restarted = 0.0
        """When the plant was last put back."""
        self._told: news.TaskNews | None = None
        self._news = node.create_publisher(String, news.TASK, NEWS)
        self._road = bends(_DISTANCES) and node.create_publisher(Float32MultiArray, news.ROAD, 1)
        if scenario.cockpit.drive:
            guide = Guide(scenario.cockpit.guide, node.period, scenario.sharing.trial_seed)
            self.task = Task(scene_of(scenario.problem, scenario.cockpit), guide, node.period)
            for step in news.STEPS:
                node.create_service(Trigger, f'guide/{step}', partial(self._on_step, step))
        self.tell()

    @property
    def stage(self) -> news.Stage:
        """That of the guided run."""
        return self.task.guide.stage if self.task else news.Stage()

    def tell(self) -> None:
        """Publish how the task stands, if that has changed."""
        hold, mishap = (self.task.hold, self.task.mishap) if self.task else ('', '')
        if (now := news.TaskNews(hold, mishap, self.restarted, self.stage)) != self._told:
            self._told = now
            self._news.publish(String(data=news.packed(now)))

    def show_road(self) -> None:
        """Publish the road ahead, if anyone looks."""
        if self._road and self._road.get_subscription_count():
            self._road.publish(Float32MultiArray(data=self._bends(_DISTANCES)))

    def _on_step(self, step: str, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        assert self.task
        if self._node.scenario.sharing.trial:
            reply.message = 'sharing.trial is set, and a guided run has a trial of its own'
        else:
            reply.message = self.task.ask(step, has_assist=self._node.has_assist)
        reply.success = not reply.message
        self.tell()
        return reply
