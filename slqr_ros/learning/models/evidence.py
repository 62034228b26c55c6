"""What the data says about the plant and the human, before any cost is considered."""

from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.data.experience import Record
from slqr_ros.learning.data.windows import ALL, DRIVEN
from slqr_ros.learning.models import exact, instrumental, residuals
from slqr_ros.learning.models.coverage import missing
from slqr_ros.learning.models.exact import ExactHuman, ExactPlant
from slqr_ros.learning.models.fit import Fit
from slqr_ros.learning.models.instrumental import LEAST_WINDOWS, Sums, acting_inputs
from slqr_ros.learning.outcome import Direction, Verdict

_SHOWN = 4.0
"""Standard errors by which some entry of each estimated column of B must differ from 0."""
_LONG = 1000
"""Windows after which a drive's mean state is more than an accident."""
_NO_EFFECT = 0.15
"""An input that surely has less than this part of the effect that B gives it contradicts B."""


@dataclass(frozen=True, eq=False)
class Finding:
    """A fit to data that covers every direction."""

    fit: Fit
    push: Array
    """The intensity of what it leaves unexplained. For noise-free data, the identity."""
    mean: Array
    """Of the state."""
    spread: Array
    chosen: bool = True
    """Whether the mean shows the driver's choice: they drove for long, and without an assist."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """A finding on the plant and one on the human, or the refusal that the lack of it causes."""

    plant: Finding | Verdict
    human: Finding | Verdict
    coverage: tuple[Direction, ...] = ()
    warnings: tuple[str, ...] = ()
    exact_plant: ExactPlant | None = None
    """Set if the plant's signals are noise-free."""
    exact_human: ExactHuman | None = None


def gather(record: Record, problem: Problem, hold: str) -> Evidence:
    """Fit exactly what is noise-free, and the rest by instrumental variables."""
    sums, steps = Sums(record, ALL), record.steps.with_only(acting_inputs(problem))
    clean = exact.fit_plant(steps, problem, hold)
    covered = sums.coverage(problem.states) if sums.seconds >= 10 * sums.window else ()
    if clean and missing(clean.coverage) and not (sums.enough and not missing(covered)):
        refusal = _uncovered(clean.coverage)
        return Evidence(refusal, refusal, clean.coverage, exact_plant=clean)
    if clean and not missing(clean.coverage):
        if not clean.inputs_vary:
            return Evidence(_NO_B, _NO_B, clean.coverage, exact_plant=clean)
        plant = _exact_finding(clean.fit, clean.steps.middle)
        human = exact.fit_human(clean.steps, problem)
        found = Evidence(plant, plant, clean.coverage, (), clean, human)
        if human is None:
            return replace(found, human=_noisy_human(record, problem, clean.fit))
        if missing(human.coverage):
            return replace(found, human=_uncovered(human.coverage, ' while the human drove'))
        return replace(found, human=_exact_finding(human.fit, human.steps.middle))

    free = None
    if problem.B is not None and steps.u_a.any() and not clean:
        free = exact.fit_plant(steps, replace(problem, B=None), hold)
    usable = free and free.inputs_vary and not missing(free.coverage)
    return _noisy(record, problem, sums, covered, free.fit if free and usable else None)


def _noisy(
    record: Record, problem: Problem, sums: Sums, covered: tuple[Direction, ...], free: Fit | None
) -> Evidence:
    """Fit by instrumental variables. `free` is an exact fit that was not told B, or None."""
    if refusal := _lacking(sums, covered):
        return Evidence(refusal, refusal, covered)
    names = (*problem.states, *np.array(problem.inputs)[acting_inputs(problem)])
    nudged = not missing(sums.coverage(names, nudges=acting_inputs(problem)))
    if problem.B is None and not nudged:
        return Evidence(_NO_B, _NO_B, covered)
    doubts: tuple[str, ...] = ()
    if problem.B is not None and (free or nudged):
        effects = residuals.input_effects(free or instrumental.fit_plant(sums, None), problem)
        if wrong := [name for name, effect in effects.items() if effect.high < _NO_EFFECT]:
            reason = f'The nudges contradict B: {wrong[0]} has no such effect, or the opposite one.'
            refusal = Verdict(None, reason, 'Check the sign and the units of B and of that input.')
            return Evidence(refusal, refusal, covered)
        doubts = tuple(
            f'The nudges show {name} to have {effect.value:.2g} times the effect that B gives it. '
            'Check B, and whether the actuator lags or saturates.'
            for name, effect in effects.items()
            if effect.high < 0.6 or effect.low > 1.6
        )
    rough = residuals.of_plant(sums, instrumental.fit_plant(sums, problem.B))
    trusted = Sums(record, ALL, trust=residuals.trust(record, rough))
    fit = instrumental.fit_sparse_plant(trusted if trusted.enough else sums, problem.B)
    shown = (np.abs(fit.value) > _SHOWN * fit.std)[:, problem.n : -1]
    if problem.B is None and not shown.any(axis=0).all():
        return Evidence(_NO_B, _NO_B, covered)
    warnings = doubts + residuals.warnings(sums, fit, problem)
    plant = _noisy_finding(sums, fit, residuals.of_plant(sums, fit))
    return Evidence(plant, _noisy_human(record, problem, fit), covered, warnings)


_NO_B = Verdict(
    None,
    'B is left out, and the data cannot fix it: not every input was nudged enough to show its '
    'effect.',
    'Give B in the scenario, or record a longer drive with nudges on every input.',
)


def _noisy_human(record: Record, problem: Problem, plant: Fit) -> Finding | Verdict:
    sums = Sums(record, DRIVEN)
    if not sums.seconds and len(record.blocks):
        return Verdict(None, 'No human drove in this data.', 'Record a drive with u_h in it.')
    covered = sums.coverage(problem.states) if sums.enough else ()
    if refusal := _lacking(sums, covered, ' while the human drove'):
        return refusal
    fit = instrumental.fit_human(sums, acting_inputs(problem))
    remnant = sums.residual(sums.layout.u_h, fit.value)
    push = residuals.of_plant(sums, plant) + plant.value[:, problem.n : -1] @ remnant
    return _noisy_finding(sums, fit, push)


def _exact_finding(fit: Fit, x: Array) -> Finding:
    return Finding(fit, np.eye(x.shape[1]), x.mean(axis=0), x.std(axis=0))


def _noisy_finding(sums: Sums, fit: Fit, residual: Array) -> Finding:
    at = sums.layout
    variance = np.diag(sums.covariance(at.x))
    push = sums.intensity(residual) + np.diag(variance) / sums.seconds
    chosen = sums.seconds > _LONG * sums.window and not sums.steered
    return Finding(fit, push, sums.absolute_mean(at.x), np.sqrt(variance), chosen)


def _lacking(sums: Sums, covered: tuple[Direction, ...], when: str = '') -> Verdict | None:
    if missing(covered) and (sums.enough or covered[0].level < 0.5):
        return _uncovered(covered, when)
    if sums.enough:
        return None
    return Verdict(
        None,
        f'There is too little data{when}: {sums.seconds:.3g} s without breaks, and noisy signals '
        f'need at least {LEAST_WINDOWS * sums.window:.3g} s.',
        'Drive for longer.',
    )


def _uncovered(covered: tuple[Direction, ...], when: str = '') -> Verdict:
    names = ' or '.join(missing(covered))
    return Verdict(
        None,
        f'The data shows no movement in {names}{when}.',
        f'Record a drive with changes in {" and ".join(missing(covered))}. Nudges cannot move '
        'what the input does not reach, such as a leader.',
    )
