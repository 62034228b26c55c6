"""Whether a record has enough data, and enough movement, for a model to be fitted."""

from collections.abc import Sequence

import numpy as np

from slqr_ros.core.problem import Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.segments import Segment, seconds_of
from slqr_ros.learning.estimate.coverage import missing, of_noisy
from slqr_ros.learning.model.findings import Direction, Refusal

NO_HUMAN = Refusal('No human drove in this data.', 'Record a drive with u_h in it.')


def no_B(problem: Problem, unknown: Mask | bool = True) -> Refusal:
    """Say that the data does not show the effect of these inputs."""
    names = np.array(problem.inputs)[np.ones(problem.m, bool) & unknown]
    return Refusal(
        f'B is left out, and the data cannot fix it: {" and ".join(names)} moved too little apart '
        'from the state, by nudges or by an unsteady hand, to show its effect.',
        'Give B in the scenario, or record a longer drive with nudges on every input.',
    )


def coverage_of(
    segments: Sequence[Segment], window: float, problem: Problem, among: Mask | bool = True
) -> tuple[Direction, ...]:
    """Return how well these segments cover each direction of the states `among`."""
    if not segments:
        return ()
    cell, kept = round(window / segments[0].period), np.ones(problem.n, bool) & among
    names = [name for name, on in zip(problem.states, kept, strict=True) if on]
    return of_noisy(names, [segment.x[:, kept] for segment in segments], cell)


def nudged(record: Record, problem: Problem) -> bool:
    """Return whether every input of u_a moved apart from the state."""
    signals = [np.hstack([segment.x, segment.u_a]) for segment in record.segments]
    cell = round(record.window / record.segments[0].period)
    return not missing(of_noisy((*problem.states, *problem.inputs), signals, cell))


def lacking(
    segments: Sequence[Segment], window: float, covered: tuple[Direction, ...], when: str = ''
) -> Refusal | None:
    """Refuse noisy segments that are too short, or in which some direction does not move."""
    needed = th.MIN_NOISY_WINDOWS * window
    enough = seconds_of(segments) >= needed and covered
    if missing(covered) and (enough or covered[0].level < th.STILL_COVERAGE):
        return uncovered(covered, when)
    if enough:
        return None
    return Refusal(
        f'There is too little data{when}: {seconds_of(segments):.3g} s without breaks, and noisy '
        f'signals need at least {needed:.3g} s.',
        'Drive for longer.',
    )


def uncovered(covered: tuple[Direction, ...], when: str = '') -> Refusal:
    """Name the directions that do not move."""
    names = missing(covered)
    return Refusal(
        f'The data shows no movement in {" or ".join(names)}{when}.',
        f'Record a drive with changes in {" and ".join(names)}. Nudges cannot move what the input '
        'does not reach, such as a leader.',
    )
