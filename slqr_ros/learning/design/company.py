"""The plausible models that an assist is judged on: the machine, the person, and a like drive.

They differ in the gains and the timing, in how far the aim drifts, in how far the person relaxes,
and in the luck of the drive. So one rule for doubt covers all of that.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import erf, ndtr

from slqr_ros.core.conflict import FOUGHT, SLOW_S
from slqr_ros.core.problem import Array, Mask, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design.ensemble import affordable
from slqr_ros.learning.design.loop import Loop
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.model.aim import aim_of
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.machine import Which
from slqr_ros.learning.model.person import Aim, Drive, Human, Person
from slqr_ros.learning.model.plant import Plant, StateSpacePlant


@dataclass(frozen=True, eq=False)
class Company:
    """Some of the versions. The first is always the estimate."""

    plant: Plant
    human: Human
    drive: Drive
    problem: Problem
    which: Array
    held: Mask
    """By version and knot, where the person alone holds the plant."""

    @classmethod
    def of(cls, plant: Plant, human: Human, problem: Problem) -> 'Company':
        """Set aside the draws that they would not hold, wherever they hold a fair part of them."""
        assert human.drive is not None
        every = np.arange(min(plant.versions, affordable(problem), th.RISK_MODELS))
        found = cls(plant, human, human.drive, problem, every, np.ones(0, bool))
        held = found.loop(alone=True).is_stable(None)
        kept = (held | (held.mean(axis=0) < th.MIN_HELD_SHARE)).all(axis=1) | (every == 0)
        if kept.mean() < th.MIN_HELD_SHARE:
            kept[:] = True
        return replace(found, which=every[kept], held=held[kept])

    @cached_property
    def spectra(self) -> Spectra:
        """Those of the drive, at the usable knots."""
        return self.plant.at_knots((self.fell and self.drive.causes) or self.drive.spectra)

    @property
    def fell(self) -> bool:
        """Whether the person fell, and cannot hold the plant. Only the causes are then replayed."""
        return bool(self.drive.causes and self.holds.mean() < 0.5)

    @property
    def left(self) -> Aim:
        """Where the assist leaves the state to the person. Nowhere, if they cannot hold it."""
        return Aim.fixed(self.problem.n) if self.fell else self.human.aim

    @cached_property
    def person(self) -> Person:
        """As they are under an assist."""
        return self.human.person.only(self.which)

    @property
    def holds(self) -> Mask:
        """In which versions the person alone holds the plant for most of the drive."""
        return np.asarray(self.held @ self.plant.time > th.MIN_RANGE_SHARE)

    @property
    def has_relaxed(self) -> bool:
        """Whether the drive was assisted for long enough to show how far the person relaxes."""
        drive = self.drive
        return drive.assisted * self.human.seconds > th.MIN_NOISY_WINDOWS * drive.window

    def loop(
        self, versions: Which = slice(None), values: Array | None = None, *, alone: bool = False
    ) -> Loop:
        """Return the loop at the knots or at other values. A person steers whatever creeps."""
        person, values = self.person.only(versions), self.plant.knots if values is None else values
        return self._loop(person.alone() if alone else person, versions, values)

    def _loop(self, person: Person, versions: Which, values: Array) -> Loop:
        plant = self.plant
        gains = person.at(plant.schedule.basis(values))[..., plant.roles.y]
        loop = Loop.of_plant(plant, self.problem, self.which[versions], values)
        return loop.with_person(
            person, gains, self.problem.M, plant.period, self.drive.window
        ).discounted(plant.kept)

    @cached_property
    def aim(self) -> tuple[Complex, Complex]:
        """Its mean and its drift in each version."""
        if self.fell:
            none = np.zeros((len(self.which), 1, 1, 1, 1)) * self.spectra.x[self.plant.roles.y]
            return none, none
        return aim_of(self.plant, self.human, self.drive, self.which)

    @cached_property
    def replay(self) -> Replay:
        """Of the drive as it would be with the person relaxed."""
        return self._replay(self.person, self._luck)

    @cached_property
    def unrelaxed(self) -> Replay:
        """Of the drive with the person going on as they do alone."""
        return self._replay(self.person.alone(), self._luck)

    @cached_property
    def estimate(self) -> Replay:
        """The first version of `replay`."""
        return self.replay.only(slice(1))

    def delivered(self, law: Complex) -> Complex:
        """Return what the guard leaves of a law, on average at each knot.

        It clips a Gaussian push, and fades one that the person opposes for long.
        """
        m, d, omega = self.problem.m, self.plant.roles.d, self.spectra.omega
        moments, inputs = self.estimate.moments(law)[0], slice(-2 * m, None)
        whole = moments.real.sum(axis=1)
        rest = np.eye(whole.shape[1])[inputs] + 0 * whole[:, :1]
        rest[..., d] = -whole[:, inputs][..., d] @ np.linalg.pinv(whole[:, d][..., d])
        apart = (rest[:, None] @ moments @ rest[:, None].swapaxes(2, 3)).real
        slow = np.einsum('b,kbii->ki', 1 / (1 + (omega * SLOW_S) ** 2), apart[..., :m, m:])
        theirs, ours = np.hsplit(np.einsum('kbii->ki', apart), 2)
        opposed = slow / np.sqrt(np.abs(theirs * ours) + 1e-300) / FOUGHT
        part = ndtr((1 - opposed) / th.CONFLICT_SCATTER)
        if (limit := self.problem.assist_limit) is not None:
            push = np.einsum('kii->ki', whole)[:, -m:] / (self.plant.time[:, None] + 1e-300)
            part *= erf(limit / np.sqrt(2 * np.abs(push) + 1e-300))
        return law * part[:, None, :, None]

    def gentle_part(self, law: Complex) -> float:
        """Return how much of a law may be used on a person who moves their aim.

        What the model does not explain of their input may be meant, and a push would resist it.
        """
        spectra, omega = self.spectra, self.spectra.omega * self.drive.window
        if not self.left.moving:
            return 1.0
        inputs, reacting = spectra.u_h + spectra.u_a, (omega > 0.01) & (omega < 0.3)
        own, whole = (spectra.power(it)[:, reacting].sum() for it in (spectra.more[0], inputs))
        pushes = (it - spectra.mean(it) for it in (law @ spectra.x, inputs))
        ours, theirs = (spectra.mean_square(it).sum() for it in pushes)
        most = th.GENTLE_PUSH * max((1 + whole / own) * whole / own, 1)
        return float(most * np.sqrt(theirs / ours))

    def dropout_cost(self, reliance: float) -> float:
        """Return their cost with so much of their gain and no assist, over that with all of it."""
        alone = self.person.only(slice(1)).alone()
        relaxed, none = replace(alone, effort=reliance * alone.effort), 0 * self.spectra.u_a[:, :1]
        held = self._loop(relaxed, slice(1), self.plant.knots).is_stable(None)[0] @ self.plant.time
        cost = self._replay(relaxed, self._luck[:1]).cost(none * np.zeros(self.problem.n + 1))[0]
        return float(cost / self.alone[0]) if held > th.MIN_RANGE_SHARE else np.inf

    @cached_property
    def alone(self) -> Array:
        """The cost with no assist. For a person who does not hold the plant, it is as recorded."""
        if self.fell:
            return np.full(len(self.which), self.drive.cost_alone)
        none = np.zeros((self.problem.m, self.problem.n + 1))
        cost = self._replay(self.person.alone(), self._luck, unaided=True).cost(none)
        return np.where(self.holds, cost, np.maximum(cost, self.drive.cost_alone))

    @cached_property
    def folds(self) -> Replay:
        """The estimate on each stretch of the drive."""
        return self._replay(self.person.only(slice(1)), self.spectra.sums)

    @cached_property
    def _luck(self) -> Complex:
        """Return another drive for each version, with each stretch and each band weighed anew."""
        random, sums, counts = np.random.default_rng(2), self.spectra.sums, self.spectra.counts
        folds = len(sums) * random.dirichlet(np.ones(len(sums)), len(self.which))
        bands = random.gamma(counts, 1 / counts, (len(self.which), len(counts)))
        folds[0] = bands[0] = 1
        return np.asarray(np.tensordot(folds, sums, 1) * bands[:, None, :, None, None])

    def _replay(self, person: Person, sums: Complex, *, unaided: bool = False) -> Replay:
        """Return it for a person whose effort and relief may differ from those in the drive."""
        plant, spectra, some = self.plant, self.spectra, slice(len(person.lag))
        (y, m), was = (plant.roles.y, plant.roles.m), self.person.only(some)
        D, G = plant.response(self.which[some], spectra.omega)
        basis, late = plant.schedule.basis(plant.knots), person.late(spectra.omega)
        H = person.response(spectra.omega, basis, plant.outside, self.drive.window)[..., y]
        loop, on_y = D - G[..., :m] @ H, np.eye(len(spectra.x))[:, y]
        P = np.linalg.solve(loop, G[..., :m])
        effort, relief, effort_was, relief_was = (
            it[:, None, None, :, None]
            for it in (person.effort, person.relief, was.effort, was.relief)
        )
        if self.fell:
            moved = np.linalg.solve(loop, spectra.x[y] + G[..., :m] @ spectra.u_h)
            x, u_h = on_y @ moved, spectra.u_h + H @ moved
        else:
            alone, assisted, otherwise = spectra.more[-3:]
            assisted = assisted + relief_was * late * spectra.u_a
            more = (effort - 1) * alone + (effort / effort_was - 1) * assisted
            more = more + (relief_was - relief) * late * spectra.u_a - unaided * otherwise
            x, u_h = spectra.x + on_y @ P @ more, spectra.u_h + more + H @ P @ more
            if isinstance(plant, StateSpacePlant):  # As in the paper, it counts from the load.
                u_h = u_h - self.drive.load[0, :, None] * spectra.x[-1]
        error = on_y.T @ x - self.aim[0][some] - self.aim[1][some]
        given_up = relief * late * np.eye(m)
        P = P - P @ given_up
        return Replay.of((x, error, u_h, spectra.u_a), sums, (P, H @ P - given_up), self.problem, y)
