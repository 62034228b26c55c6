"""The public Python names. Everything else in the package may change between releases."""

from slqr_ros.copilot.loop import Copilot, Step
from slqr_ros.core.errors import InputError
from slqr_ros.core.policy import Filter, Gains, LearnedFor, Policy
from slqr_ros.core.problem import Problem
from slqr_ros.core.samples import Samples
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.learning.data.experience import Experience
from slqr_ros.learning.model.model import Model
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.learning.solve import solve
from slqr_ros.logs.reading import read_samples
from slqr_ros.offline.each import learn_each
from slqr_ros.offline.together import learn_from_logs
from slqr_ros.scenario import Scenario, load_scenario
from slqr_ros.settings.learning import LearningSettings
from slqr_ros.storage.gains_file import load_gains, save_gains

__all__ = [
    'Copilot',
    'Experience',
    'Filter',
    'Gains',
    'InputError',
    'LearnedFor',
    'LearningSettings',
    'Model',
    'Outcome',
    'Policy',
    'Problem',
    'Samples',
    'Scenario',
    'Step',
    'TrackingLaw',
    'Verdict',
    'learn_each',
    'learn_from_logs',
    'load_gains',
    'load_scenario',
    'read_samples',
    'save_gains',
    'solve',
]
