"""The simulated human."""

from slqr_ros import msg
from slqr_ros.nodes.base import ScenarioNode
from slqr_ros.nodes.topics import NEWEST, SIGNAL, seconds
from slqr_ros.sharing.readings import why_unusable
from slqr_ros.sim import human


class Human(ScenarioNode):
    """Answers each state with u_h, which is empty once the human has left."""

    def __init__(self) -> None:
        """Build the model."""
        super().__init__('human', ('sim',))
        self._model = human.Human(self.scenario)
        self._answer = msg.Input()
        self._u_h = self.create_publisher(msg.Input, 'u_h', SIGNAL)
        self.create_subscription(msg.State, 'state', self._on_state, NEWEST)

    def _on_state(self, state: msg.State) -> None:
        blind = why_unusable(state.x, len(self.scenario.states))
        u = () if blind else self._model.answer(seconds(state.header.stamp), state.x)
        self._answer.header.stamp, self._answer.u = (
            state.header.stamp,
            [float(value) for value in u],
        )
        self._u_h.publish(self._answer)
