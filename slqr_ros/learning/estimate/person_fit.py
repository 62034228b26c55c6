"""Fits the person from what is independent of them: the machine's disturbances and the nudges.

A regression of u_h on the state would take their unsteadiness and their changes of mind for
feedback, since both move the state. So the loop is simulated under those outside causes alone, and
the simulated state ŷ is the instrument: Σ ŷ*(u_h - Hy) / S = 0, where S is the spectrum of what is
left. Taken at several delays, it also weighs the person's own delay and lag, on a grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import log_ndtr, ndtri_exp, softmax

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment, seconds_of
from slqr_ros.learning.data.spectra import Complex, adjoint
from slqr_ros.learning.estimate import aim
from slqr_ros.learning.estimate.drive_spectra import spectra_of
from slqr_ros.learning.estimate.hunting import hunts
from slqr_ros.learning.estimate.remnant import RemnantSpectrum
from slqr_ros.learning.model import actuator
from slqr_ros.learning.model.aim import Aim
from slqr_ros.learning.model.drive_spectra import DriveSpectra
from slqr_ros.learning.model.findings import Refusal
from slqr_ros.learning.model.machine import Machine
from slqr_ros.learning.model.person import Human, Person

# The grid. Times are in windows. A person sees the world, or else only what the sensors show.
_GRID = np.array(
    list(product((0.0, 1), (0, 0.7, 1.5, 3, 6), [*np.arange(0, 6, 0.5), *range(6, 16)]))
)
_SENSED, _LAGS, _DELAYS = _GRID.T
_PRIOR = -((_LAGS / 4) ** 2) / 2 - (_DELAYS / 8) ** 2 / 2
_SHIFTS = np.array([0.0, 2, 4.5, 7.5, 11, 16])
"""The delays at which the instrument is taken."""
_INSTRUMENT_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class _Fit:
    """The moment conditions of each input, for each point of the grid."""

    drive: DriveSpectra
    noise: list[RemnantSpectrum]
    seen: Array
    """From the drive's signals to those that the person reacts to."""
    instrument: Complex
    sensor_noise: Complex
    """Its cross-spectrum with the drive's signals."""
    hold: tuple[Array, Array]
    """For each input a row a and a number b. The person steadies the plant only if aF + b > 0."""

    def solve(self, without: int | None = None) -> tuple[Array, Array, Array]:
        """Return F, its covariance and the probability, from all folds but `without`."""
        drive, window, size = self.drive, self.drive.window, len(self.seen)
        kept = np.arange(len(drive.sums)) != without
        sums = drive.sums[kept].sum(axis=0) * (drive.counts.sum() * drive.period)
        projected = sums @ adjoint(self.instrument)
        own, sensed, target = (rows @ projected for rows in (self.instrument, self.seen, drive.u_h))
        noisy = (
            drive.counts[kept].sum(axis=0)[:, None, None]
            * self.sensor_noise
            @ adjoint(self.instrument)
        )
        terms = np.array([sensed - self.seen @ drive.y.T @ noisy, sensed]).swapaxes(2, 3)
        lags, delays = (_seconds(v[_SENSED == 0, None], window) for v in (_LAGS, _DELAYS))
        response = actuator.response(drive.omega, lags, delays)
        late = np.hstack([response.real, response.imag])
        shifts, solved = actuator.response(drive.omega, 0.0, _seconds(_SHIFTS[:, None], window)), []
        spreads = drive.variance(self.seen)
        for i, (noise, variance) in enumerate(
            zip(self.noise, drive.variance(drive.u_h), strict=True)
        ):
            level = noise.spectrum * noise.doubt + th.MIN_REMNANT_SHARE * window * variance
            weights = 2 * _used(drive) / level * shifts.conj()
            gram = np.tensordot(weights[:, None] * shifts, own, 1).real.transpose(0, 3, 1, 2)
            white = _whitener(gram.reshape(len(shifts) * size, -1))
            moments = (weights.T[..., None, None] * terms[:, :, None]).reshape(
                2, len(own), -1, size
            )
            parts = white @ np.concatenate([moments.real, -moments.imag], axis=1)
            X = (late @ parts.reshape(2, 2 * len(own), -1)).reshape(len(_GRID), -1, size)
            y = white @ (weights @ target[:, i]).real.ravel()
            prior = np.diag(spreads / (9 * max(variance, 1e-200)))
            normal, pull = X.swapaxes(1, 2) @ X + prior, y @ X
            covariance = np.linalg.inv(normal)
            F = (covariance @ pull[..., None])[..., 0]
            evidence = ((F * pull).sum(axis=1) - np.linalg.slogdet(normal)[1]) / 2
            solved.append((F, covariance, evidence))
        F, covariance, evidence = map(np.array, zip(*solved, strict=True))
        return F, covariance, softmax(evidence + _PRIOR + log_ndtr(self._held(F, covariance)[0]), 1)

    def _held(self, F: Array, covariance: Array) -> tuple[Array, Array]:
        """Return the standard errors by which F holds the plant, and the change for one more."""
        rows, offsets = self.hold
        along = (covariance @ rows[:, None, :, None])[..., 0]
        spread = np.sqrt((along * rows[:, None]).sum(axis=2)) + 1e-300
        margin = ((F * rows[:, None]).sum(axis=2) + offsets[:, None]) / spread
        return np.clip(margin, -30, 30), along / spread[..., None]

    def estimate(self, without: int | None = None) -> Person:
        """Return the person at the point of the grid that is probable, and nearest the mean."""
        F, covariance, odds = self.solve(without)
        apart = sum((v - (odds @ v)[:, None]) ** 2 for v in (_LAGS, _DELAYS, _LAGS + _DELAYS))
        cells = np.argmin(
            np.where(odds > th.MIN_TIMING_ODDS * odds.max(axis=1, keepdims=True), apart, np.inf), 1
        )
        margin, way = self._held(F, covariance)
        F = F + way * (np.exp(-(margin**2) / 2 - log_ndtr(margin)) / np.sqrt(2 * np.pi))[..., None]
        return self._people(F[np.arange(len(F)), cells][None], cells[None])

    def draws(self, widen: float) -> Person:
        """Return the estimate, and the draws with their variance widened so many times."""
        random, (F, covariance, odds) = np.random.default_rng(1), self.solve()
        cells = np.array(
            [random.choice(len(p), th.DRAWS, p=p / p.sum()) for p in odds ** (1 / widen)]
        )
        F, covariance = (part[np.arange(len(F))[:, None], cells] for part in (F, covariance))
        freedom = th.POSTERIOR_DEGREES_OF_FREEDOM
        covariance = covariance * (widen * freedom / random.chisquare(freedom, (th.DRAWS, 1, 1)))
        drawn = F + (np.linalg.cholesky(covariance) @ random.standard_normal((*F.shape, 1)))[..., 0]
        (margin, way), own = self._held(F, covariance), self._held(drawn, covariance)[0]
        cut = margin - ndtri_exp(log_ndtr(margin - own) + log_ndtr(margin))
        drawn += way * ((cut - own) * (margin < 6))[..., None]
        return Person.stacked([self.estimate(), self._people(drawn.swapaxes(0, 1), cells.T)])

    def _people(self, F: Array, cells: np.ndarray) -> Person:
        acts = self.drive.variance(self.drive.u_h) > 0
        lag, delay = (_seconds(grid[cells], self.drive.window) * acts for grid in (_LAGS, _DELAYS))
        white, remnant, time = np.array(
            [(n.white, n.remnant, n.remnant_time) for n in self.noise]
        ).T
        unsteady = (v + 0 * lag for v in (white * acts, remnant * acts, time))
        return Person(F * acts[:, None], 0 * lag, lag, delay, _SENSED[cells], *unsteady)


def fit_person(
    segments: Sequence[Segment], machine: Machine, problem: Problem, window: float, setting: str
) -> Human:
    """Return the person who drove in these segments. `setting` is `learning.aim`."""
    x, seconds, n = np.vstack([s.x for s in segments]), seconds_of(segments), problem.n
    drive, machine = spectra_of(segments, machine, problem, window), machine.only(slice(1))
    D, G = (part[0] for part in machine.through(drive.omega, drive.period))
    causes = _without_sensor_noise(machine, D, drive) @ drive.residual + G @ drive.nudge
    sensor_noise = (
        machine.V[0] * segments[0].sensor_period @ (drive.y + adjoint(D) @ drive.residual)
    )
    widen = 1 + th.SHORT_DRIVE_WINDOWS * n * window / seconds

    def answer(person: Person) -> Complex:
        """Return the map from an addition to dx/dt to y, in the loop as it was driven."""
        return np.linalg.pinv(D - G @ (person.response(drive.omega)[0, ..., :n] + drive.feedback))

    def fitted(context: Array) -> tuple[_Fit, Person]:
        seen, person = np.vstack([drive.y, context]), None
        instrument, H = seen + 0j * D[:, :1, :1], np.zeros((len(D), problem.m, len(seen)))
        for _ in range(_INSTRUMENT_ROUNDS):
            noise, hold = (
                _remnant_spectra(drive, drive.u_h - H @ seen),
                _hold(machine, person, len(seen)),
            )
            fit = _Fit(drive, noise, seen, instrument, sensor_noise, hold)
            person = fit.estimate()
            H = person.response(drive.omega)[0]
            forced = answer(person) @ (causes + G @ H[..., n:] @ context)
            instrument = np.concatenate([forced, instrument[:, n:]], axis=1)
        return fit, fit.draws(widen)

    fit, person = fitted(drive.context)
    own, moved = person.F[..., :n], answer(person) @ G
    found = aim.decide(setting, machine, drive, fit.noise, own, moved, x.mean(axis=0), problem)
    if setting != 'fixed' and hunts(segments, window, problem.acting):
        found = Aim.hunted(n)
    if len(drive.context) and not found.moving:
        fit, person = fitted(drive.context[:0])
    folds = Person.stacked([fit.estimate(fold) for fold in range(len(drive.sums))])
    u_h, mean, spread = (
        np.vstack([s.u_h for s in segments]).mean(axis=0),
        x.mean(axis=0),
        x.std(axis=0),
    )
    F = person.F[..., :n]
    # To a person who sees the world, the sensors' noise only seemed to be unsteadiness of theirs.
    seeming = (F @ machine.V[0] * F).sum(axis=2) * (1 - person.sensed) * segments[0].sensor_period
    white = np.maximum(person.white - seeming, 0)
    person = replace(person, F=F, f=u_h * problem.acting - F @ mean, white=white)
    return Human(
        person,
        found,
        mean,
        spread,
        seconds,
        seconds > th.SETTLED_MEAN_WINDOWS * window and not drive.steered,
        drive,
        replace(folds, F=folds.F[..., :n]),
        answer(person) @ causes,
    )


def timing_warnings(human: Human | Refusal) -> tuple[str, ...]:
    """Warn of a person who may be later than the grid reaches."""
    if not (isinstance(human, Human) and human.drive):
        return ()
    longest = float(_seconds(_DELAYS, human.drive.window).max())
    delay = np.median(human.person.delay, axis=0).max()
    if delay < th.MAX_SEARCHED_DELAY_SHARE * longest:
        return ()
    return (
        f"The person's delay is fitted as {delay:.2g} s, near the longest that is tried. If they "
        f'may be over {longest:.2g} s late, make learning.window a tenth of their delay.',
    )


def _seconds(windows: Array, window: float) -> Array:
    """Return points of the grid. A short window makes its start finer, and keeps its reach."""
    stretch = max(th.REACTION_UNIT_S / window, 1.0)
    return windows * window * stretch ** (windows / _DELAYS.max())


def _remnant_spectra(drive: DriveSpectra, left: Complex) -> list[RemnantSpectrum]:
    """Fit the spectrum of what is `left` of each input."""
    counts, window = drive.counts.sum(axis=0), drive.window
    power = (left @ drive.sums.sum(axis=0) * left.conj()).real.sum(axis=2).T
    power *= counts.sum() * drive.period / counts
    floors = 1e-6 * window * drive.variance(drive.u_h) + 1e-100
    used = counts * _used(drive)
    return [RemnantSpectrum.fit(own, used, drive.omega, window) for own in power + floors[:, None]]


def _hold(machine: Machine, person: Person | None, size: int) -> tuple[Array, Array]:
    """Linearise det(-A - BF), which is positive in every stable loop, by each row of F."""
    A, B = machine.A[0], machine.B[0]
    if person is None:
        return np.zeros((B.shape[1], size)), np.ones(B.shape[1])
    F = person.F[0, :, : len(A)]
    left, sizes, right = np.linalg.svd(-A - B @ F)
    sign, sizes = np.linalg.det(left @ right), np.maximum(sizes, 1e-12 * sizes[0])
    rows = -sign * (right.T / sizes @ left.T @ B).T
    return np.pad(rows, ((0, 0), (0, size - len(A)))), sign - (rows * F).sum(axis=1)


def _whitener(gram: Array) -> Array:
    """Return Z with ZGZ' = I, on the directions in which the instruments really differ."""
    scale = 1 / np.sqrt(np.maximum(np.diag(gram), 1e-200))
    sizes, axes = np.linalg.eigh(gram * scale * scale[:, None])
    return (axes / np.sqrt(np.maximum(sizes, th.MIN_INSTRUMENT_EIGENVALUE))).T[
        sizes > th.MIN_INSTRUMENT_EIGENVALUE
    ] * scale


def _used(drive: DriveSpectra) -> Array:
    """Return 1 for the bands in which a person can act."""
    return (drive.omega * max(drive.window, drive.period) < th.MAX_PERSON_FREQUENCY) * 1.0


def _without_sensor_noise(machine: Machine, D: Complex, drive: DriveSpectra) -> Complex:
    """Return the map from the residual to the disturbance in it, which the person surely feels."""
    times = machine.slow_times[0]
    levels = 2 * times / (1 + (drive.omega[:, None] * times) ** 2)
    pushed = machine.W[0] + machine.E[0] * levels[:, None] @ machine.E[0].T
    return pushed @ np.linalg.inv(pushed + D @ machine.V[0] @ adjoint(D) * drive.period)
