"""Tests a law's stability over the range of the schedule, and as the schedule really moved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.verdicts import of_the_models
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.equations import stable
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.model.machine import Which
from slqr_ros.learning.model.plant import Plant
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


@dataclass(frozen=True, eq=False)
class Stability:
    """The test for the laws of one policy."""

    plant: Plant
    loop_at: Callable[[Which, Array], Loop]
    """From some versions and values of the schedule to their loop."""
    factors: tuple[float, ...]
    """On its gain, which the estimate must bear."""
    excused: Mask | bool = False
    """By version and knot, where a law is not to blame."""
    needed: Array | float = th.MIN_STABLE_SHARE
    """The share of the models, by knot."""

    @cached_property
    def loop(self) -> Loop:
        """In every version, at every knot."""
        return self.loop_at(slice(None), self.plant.knots)

    def test(self, draft: Draft) -> Tested:
        """It must be stable in the models, also a period later, and with its gain off."""
        plant, law, estimate = self.plant, draft.feedback(self.plant.period), self.loop.estimate
        held = np.all([estimate.stronger(factor).is_stable(law) for factor in self.factors], axis=0)
        held = (held | self.excused)[0]
        if not plant.longest_run(held):
            why = f'would be unstable if its gain were off by {th.MIN_GAIN_MARGIN:g} times'
            return Tested(None, 0.0, why)
        each = self.loop.is_stable(law) & self.loop.later().is_stable(law) | self.excused
        knots = plant.longest_run(held & (each.mean(axis=0) >= self.needed))
        share = float(each[:, knots or slice(None)].all(axis=1).mean())
        if knots is None:
            return Tested(None, share, f'is stable in only {of_the_models(share, len(each))}')
        if not self._follows_the_schedule(draft, knots):
            why = 'is unstable while the schedule changes as it did in the data'
            return Tested(None, share, why)
        return Tested(knots, share)

    def first_passing(self, drafts: Sequence[Draft]) -> tuple[int, Tested]:
        """Return the first that passes over the whole range, or else the one that does widest."""
        tested, knots = [], self.plant.knots
        for draft in drafts:
            tested.append(self.test(draft))
            if tested[-1].covers(slice(0, len(knots))):
                break
        merits = [(len(knots[it.knots]) if it.knots else 0, it.stable) for it in tested]
        return (best := merits.index(max(merits))), tested[best]

    def is_safe_at(self, draft: Draft, knot: int) -> bool:
        """Return whether it is surely stable there."""
        loop, law = self.loop.only((slice(None), knot)), draft.at(knot).feedback(self.plant.period)
        return all(it.is_stable(law).mean() >= th.MIN_STABLE_SHARE for it in (loop, loop.later()))

    def _follows_the_schedule(self, draft: Draft, knots: slice) -> bool:
        """The estimate must settle between the knots, and over each stretch of the schedule."""
        plant = self.plant
        if len(values := plant.knots[knots]) == 1:
            return True
        fine = np.linspace(0, len(values) - 1, _POINTS_PER_KNOT * (len(values) - 1) + 1)
        fine = np.interp(fine, np.arange(len(values)), values)
        law = draft.blended(nearness(fine, plant.knots)).feedback(plant.period)
        A = self.loop_at(slice(1), fine).moves(law)[0][0]
        stride = round(th.HORIZON_WINDOWS * plant.window / plant.period)
        moves, path = np.linalg.matrix_power(A, stride), plant.path[::stride]
        path = nearness(path, fine).argmax(axis=1)
        count = max(round(len(path) * th.HORIZON_WINDOWS / th.AIM_DRIFT_WINDOWS), 1)
        whole = np.eye(A.shape[1])
        for column in np.resize(path, (count, len(path) // count + 1)).T:
            whole = moves[column] @ whole
        return bool(stable(A).all() and stable(whole).all())
