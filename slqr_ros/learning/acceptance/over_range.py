"""Tests a law's stability over the range of the schedule, and as the schedule really moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.verdicts import of_the_models
from slqr_ros.learning.design.arx_loop import ArxLoop, Draft
from slqr_ros.learning.design.equations import stable
from slqr_ros.learning.model.arx import ArxModel, ArxPerson
from slqr_ros.learning.model.schedule import nearness

_POINTS_PER_KNOT = 4


@dataclass(frozen=True, eq=False)
class Tested:
    """Where a law is surely stable."""

    knots: slice | None
    """Those that it may be used at, or None."""
    stable: float
    """The share of the models that are stable at all of them."""
    fault: str = ''
    """Completes 'Takeover ...' if there are no such knots."""

    def covers(self, knots: slice) -> bool:
        """Return whether it passed at all of these."""
        return bool(
            self.knots and self.knots.start <= knots.start and self.knots.stop >= knots.stop
        )


def test(model: ArxModel, loop: ArxLoop, draft: Draft) -> Tested:
    """It must be stable in the models, also a period later, and with more gain or less."""
    estimate = loop.only(slice(1))
    held = estimate.is_stable(draft) & _with_gain(model, estimate, draft, th.MIN_GAIN_MARGIN)
    if person := estimate.person:
        relaxed = replace(person, taps=th.RELAXED_GAIN_SHARE * person.taps)
        held &= _bearable(replace(estimate, person=relaxed), draft)
    else:
        held &= _with_gain(model, estimate, draft, 1 / th.MIN_GAIN_MARGIN)
    if not model.longest_run(held[0]):
        why = f'would be unstable if its gain were off by {th.MIN_GAIN_MARGIN:g} times'
        why += ', or if the person relaxed' * bool(person)
        return Tested(None, 0.0, why)
    each = _bearable(loop, draft) & _bearable(replace(loop, late=True), draft)
    knots = model.longest_run(held[0] & (each.mean(axis=0) >= th.MIN_STABLE_SHARE))
    share = float(each[:, knots or slice(None)].all(axis=1).mean())
    if knots is None:
        return Tested(None, share, f'is stable in only {of_the_models(share, len(each))}')
    if not _follows_the_schedule(model, loop, draft, knots):
        return Tested(None, share, 'is unstable while the schedule changes as it did in the data')
    return Tested(knots, share)


def first_passing(model: ArxModel, loop: ArxLoop, drafts: Sequence[Draft]) -> tuple[int, Tested]:
    """Return the first that passes over the whole range, or else the one that does most widely."""
    tested = []
    for draft in drafts:
        tested.append(test(model, loop, draft))
        if tested[-1].covers(slice(0, len(model.knots))):
            break
    merits = [(len(model.knots[it.knots]) if it.knots else 0, it.stable) for it in tested]
    return (best := merits.index(max(merits))), tested[best]


def _bearable(loop: ArxLoop, draft: Draft) -> Mask:
    """Return where it is stable. Where the person alone is not, an assist is not to blame."""
    found = loop.is_stable(draft)
    if loop.person and (failed := np.asarray(~found.all(axis=1))).any():
        found[failed] |= ~loop.only(failed).is_stable(draft.scaled(0))
    return found


def _with_gain(model: ArxModel, loop: ArxLoop, draft: Draft, factor: float) -> Mask:
    if loop.person:
        return loop.is_stable(draft.scaled(factor))
    taps = loop.machine.taps.copy()
    taps[..., model.roles.parts[1]] *= factor
    return replace(loop, machine=replace(loop.machine, taps=taps)).is_stable(draft)


def _follows_the_schedule(model: ArxModel, loop: ArxLoop, draft: Draft, knots: slice) -> bool:
    """The estimate must settle between the knots, and over each stretch of the schedule's path."""
    if len(values := model.knots[knots]) == 1:
        return True
    fine = np.linspace(0, len(values) - 1, _POINTS_PER_KNOT * (len(values) - 1) + 1)
    fine = np.interp(fine, np.arange(len(values)), values)
    basis = model.schedule.basis(fine)
    machine, person = model.machine.only(slice(1)).at(basis), None
    if loop.person and isinstance(model.person, ArxPerson):
        person = model.person.equation.only(slice(1)).at(basis)
    A = replace(loop, machine=machine, person=person).closed(
        draft.blended(nearness(fine, model.knots))
    )[0][0]
    stride = round(th.HORIZON_WINDOWS * model.window / model.period)
    moves, path = (
        np.linalg.matrix_power(A, stride),
        nearness(model.path[::stride], fine).argmax(axis=1),
    )
    count = max(round(len(path) * th.HORIZON_WINDOWS / th.MIN_SPECTRUM_WINDOWS), 1)
    stretches = np.resize(path, (count, len(path) // count + 1))
    whole = np.eye(A.shape[1])
    for column in stretches.T:
        whole = moves[column] @ whole
    return bool(stable(A).all() and stable(whole).all())


def is_safe(loop: ArxLoop, draft: Draft) -> bool:
    """Return whether it is surely stable in a loop of one knot."""
    shares = (_bearable(replace(loop, late=late), draft).mean() for late in (False, True))
    return all(share >= th.MIN_STABLE_SHARE for share in shares)
