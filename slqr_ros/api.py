"""The public Python names. Everything else in the package may change between releases."""

from slqr_ros.errors import InputError
from slqr_ros.gains import load_gains, save_gains
from slqr_ros.learning.experience import Experience
from slqr_ros.learning.outcome import Outcome, Verdict
from slqr_ros.learning.settings import LearningSettings
from slqr_ros.learning.solve import solve
from slqr_ros.logs.reading import read_samples
from slqr_ros.offline import learn_from_logs
from slqr_ros.policy import Gains, Policy
from slqr_ros.problem import Problem
from slqr_ros.samples import Samples
from slqr_ros.scenario import Scenario, load_scenario

__all__ = [
    'Experience',
    'Gains',
    'InputError',
    'LearningSettings',
    'Outcome',
    'Policy',
    'Problem',
    'Samples',
    'Scenario',
    'Verdict',
    'learn_from_logs',
    'load_gains',
    'load_scenario',
    'read_samples',
    'save_gains',
    'solve',
]
