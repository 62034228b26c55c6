"""What any assist costs in each plausible model: on the loop, or on a replay of the drive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space

from slqr_ros.core.controller import Controller
from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.design.ensemble import Ensemble, benefit
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.model.person import Human


@dataclass(frozen=True, eq=False)
class AssistCost:
    """The cost is that of the replay if the person's aim moves, and else that of the loop."""

    human: Human
    models: Ensemble
    loop: Loop
    replay: Replay | None
    alone: Array
    """The cost with no assist."""

    @classmethod
    def of(cls, human: Human, models: Ensemble) -> 'AssistCost':
        """Prepare for this human."""
        loop, none = assist_loop(human, models), np.zeros((models.problem.m, models.problem.n))
        if not (human.aim.moving and human.drive and models.person):
            return cls(human, models, loop, None, loop.cost(None))
        replay = Replay.of(models.machine, models.person, human, models.problem)
        alone = replay.cost(Controller.static(none), human.drive.sums.sum(axis=0))
        return cls(human, models, loop, replay, alone)

    @property
    def allowed(self) -> Array | None:
        """As rows, the combinations of the states that leave a moving aim to the person."""
        aim, spread = self.human.aim, self.human.spread
        return null_space((aim.free / spread[:, None]).T).T / spread if aim.moving else None

    def costs(self, controller: Controller) -> Array:
        """Return the average cost in each model, which is infinite if it is unstable."""
        if self.replay is None:
            return self.loop.cost(controller)
        replayed = self.replay.cost(controller, self.replay.drive.sums.sum(axis=0))
        return np.where(self.loop.is_stable(controller), replayed, np.inf)

    def benefits(self, controller: Controller) -> Array:
        """Return the fall in cost, as a part of the cost of the human alone."""
        return benefit(self.costs(controller), self.alone)


def assist_loop(human: Human, models: Ensemble) -> Loop:
    """A person who moves their aim also steers whatever creeps more slowly than that aim does."""
    loop = models.loop('assist')
    if not (human.aim.moving and human.drive):
        return loop
    kept = np.exp(-models.period / (th.AIM_DRIFT_WINDOWS * human.drive.window))
    return replace(loop, A=kept * loop.A, B=kept * loop.B)
