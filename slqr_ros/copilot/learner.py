"""The live learner as a `Copilot` needs it: it also keeps the gains file."""

from collections.abc import Collection
from dataclasses import replace

from slqr_ros.core.policy import Gains
from slqr_ros.core.samples import Samples
from slqr_ros.learning.live.learner import OnlineLearner, Update
from slqr_ros.scenario import Scenario
from slqr_ros.storage.gains_file import keep_gains


class SavingLearner:
    """Solves within the call."""

    def __init__(self, scenario: Scenario, gains: Gains) -> None:
        """Start from these gains."""
        self._learner = OnlineLearner(scenario.problem, scenario.learning, gains)
        self._file = scenario.gains_file

    def update(self, samples: Samples, diverged: Collection[str]) -> Update:
        """Take the next samples, and the policies that the controller has dropped."""
        update = self._learner.update(samples, diverged)
        if update.gains and (trouble := keep_gains(update.gains, self._file)):
            return replace(update, events=(*update.events, trouble))
        return update

    def close(self) -> None:
        """Do nothing: there is no process to end."""
