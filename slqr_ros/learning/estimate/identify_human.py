"""Adds the person to a model of the machine, if they drove for long enough."""

from dataclasses import replace

import numpy as np

from slqr_ros.core.problem import Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.events import FALL, RESET
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.jumps import between_jumps
from slqr_ros.learning.data.segments import driven, rejoined
from slqr_ros.learning.data.slopes import decimated
from slqr_ros.learning.estimate.person_fit import fit_person
from slqr_ros.learning.estimate.sufficiency import NO_HUMAN, coverage_of, lacking
from slqr_ros.learning.estimate.whittle import longest_delay
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.model import Model
from slqr_ros.settings.learning import LearningSettings

WHILE_DRIVEN = ' while the human drove'
_NO_FIT = Refusal(
    "The person's input is too wild for any linear model.", 'Check the formula and the unit of u_h.'
)


def with_human(model: Model, record: Record, problem: Problem, settings: LearningSettings) -> Model:
    """Return the model with the person, or with the reason why there is none."""
    if not model.is_fitted or model.exact_human:
        return model
    plant, whole = model.plant(problem), driven(record.segments, record.human_since)
    acted = any(np.ptp(s.u_h[:, problem.acting], axis=0).any() for s in whole)
    if record.segments and not record.human_since and not acted:
        return replace(model, human=NO_HUMAN)
    segments = list(
        record.segments if model.arx or model.exact_plant else decimated(record).segments
    )
    segments = [s.at_period(model.period) if model.arx else s for s in rejoined(segments)]
    segments = segments and between_jumps(segments, ~plant.outside)[0]
    segments = driven(segments, record.human_since)
    covered = coverage_of(whole, record.window, problem, ~problem.among([problem.schedule]))
    if refusal := lacking(segments, model.window, covered, WHILE_DRIVEN):
        return replace(model, human=refusal)
    window = max(settings.window, model.window / th.COARSE_LOG_WINDOWS)
    falls = sum(record.events.get(kind, 0) for kind in (FALL, RESET))
    try:
        human = fit_person(segments, plant, problem, window, settings.aim, falls)
    except np.linalg.LinAlgError:
        return replace(model, human=_NO_FIT)
    delay, longest = np.median(human.person.delay, axis=0).max(), longest_delay(window)
    late = (
        f"The person's delay is fitted as {delay:.2g} s, near the longest that is tried. If they "
        f'may be over {longest:.2g} s late, make learning.window a tenth of their delay.'
    )
    warnings = (late,) * bool(delay > th.MAX_SEARCHED_DELAY_SHARE * longest)
    return replace(model, human=human, warnings=model.warnings + warnings)
