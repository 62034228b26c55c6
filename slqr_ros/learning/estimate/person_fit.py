"""Fits the person beside either model of the machine, and takes their input apart."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import dct, idct

from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.segments import Segment, seconds_of
from slqr_ros.learning.estimate.drive_spectra import spectra_of
from slqr_ros.learning.estimate.hunting import hunts
from slqr_ros.learning.estimate.person_terms import ASSISTED, CONSTANT, Terms, whole_bands
from slqr_ros.learning.estimate.regressors import noise_level
from slqr_ros.learning.estimate.whittle import START, Draws, Whittle
from slqr_ros.learning.model.aim import aim_variance
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.person import (
    AHEAD,
    INTEGRAL,
    NOW,
    TERMS,
    Aim,
    Drive,
    Human,
    Person,
    noise_parts,
)
from slqr_ros.learning.model.plant import Plant


def fit_person(
    segments: Sequence[Segment],
    plant: Plant,
    problem: Problem,
    window: float,
    setting: str,
    falls: int,
) -> Human:
    """Return the person who drove in these segments. `setting` is `learning.aim`."""
    terms, seconds, roles = Terms.of(segments, plant, window), seconds_of(segments), plant.roles
    x, u_h, u_a = (np.vstack([getattr(s, key) for s in segments]) for key in ('x', 'u_h', 'u_a'))
    loads = terms.varied(np.column_stack([np.ones(len(x)), (x - roles.x_ref)[:, roles.d]]))
    by_load, mean = np.linalg.lstsq(loads, u_h + u_a, rcond=None)[0], x.mean(axis=0)
    widen = th.PERSON_VARIANCE_FACTOR * (1 + th.SHORT_DRIVE_WINDOWS * problem.n * window / seconds)
    inputs = np.stack([u_h.T, u_a.T, (loads @ by_load).T], axis=2)
    inputs = np.tensordot(_effective(problem), inputs, 1)
    each = [_fit_input(terms, plant, one, mean, widen, falls > 0) for one in inputs]
    people, found, reliance = zip(*each, strict=True)

    parts = np.stack(found, axis=2)
    assisted = float(terms.assisted.mean())
    errors = np.hstack([x - mean, u_h - u_h.mean(axis=0)])[terms.assisted[:, 0] < 0.5]
    costs = errors**2 @ np.append(np.diag(problem.Q), np.diag(problem.M))
    drive = Drive(
        spectra_of(segments, plant.schedule, roles.x_ref, window, *parts),
        _causes(terms, plant, parts[0]) if falls else None,
        window,
        plant.schedule.basis(plant.schedule.knots) @ by_load[:: 1 + len(roles.d)],
        assisted,
        float(costs.sum() / max(len(costs), 1)),
        falls,
        np.abs(x - mean).max(axis=0),
        np.maximum(x.var(axis=0), (errors[:, : problem.n] ** 2).sum(axis=0) / max(len(errors), 1)),
    )
    both = min(assisted, 1 - assisted) * seconds > th.MIN_NOISY_WINDOWS * window
    human = Human(
        Person.joined(people),
        Aim.fixed(problem.n, setting),
        mean,
        x.std(axis=0),
        seconds,
        drive,
        np.mean(np.array(reliance)[problem.acting], axis=0) if both else None,
    )
    if setting != 'fixed' and hunts(segments, window, problem.acting):
        reason = 'they hunt between opposite pushes, and resisting those would only prolong them'
        return replace(human, aim=Aim(np.eye(problem.n), reason))
    return replace(human, aim=_aim_in_sum(plant, human, drive, problem))


def _effective(problem: Problem) -> Array:
    """Return the map that leaves of the inputs what acts. Throttle and brake then move as one."""
    if problem.B is None:
        return np.eye(problem.m)
    sizes = np.linalg.norm(problem.B, axis=0) + ~problem.acting
    unit = problem.B / sizes
    return np.asarray(np.linalg.pinv(unit, 0.1) @ unit * sizes / sizes[:, None])


def _fit_input(
    terms: Terms, plant: Plant, inputs: Array, mean: Array, widen: float, fell: bool
) -> tuple[Person, Array, Array]:
    """Return the law of one input, the parts of it that `Drive` names, the reliance.

    The columns of `inputs` are u_h, u_a and the steady input.
    """
    # With this sign, inputs that move as one get the same draws.
    errors, on = inputs[:, 0] - inputs[:, 0].mean(), terms.assisted[:, 0]
    size = errors.std() * np.sign(errors[np.abs(errors).argmax()]) or 1.0
    u_h, steady = inputs[:, 0] / size, inputs[:, 2] / size
    terms, draws = _posterior(terms, plant, inputs / size, widen, fell)
    X, u_a = _regressors(terms, inputs / size, draws.lag[0], draws.delay[0])
    (effort, relief), (kinds, states, feedback) = draws.reliance[0], terms.columns
    law = X * draws.coefficients[0]
    kept = law * (1 + on[:, None] * feedback * (effort - 1))

    r, step = u_h - kept.sum(axis=1) + relief * u_a, terms.period / terms.window
    remnant = np.concatenate([_quick(part, draws.noise[0], step) for part in terms.split(r)])
    parts = (
        r,
        r + kept @ (feedback & plant.free[states]),
        kept @ ((kinds == INTEGRAL) & plant.outside[states]),
        (1 - on) * (u_h - remnant - steady),
        on * (kept @ feedback + r - remnant) - relief * u_a,
        kept @ (kinds == ASSISTED),
    )
    wish = on * (law @ feedback)
    reliance = draws.reliance @ [1, -u_a @ wish / (wish @ wish + 1e-300)]
    person = _person(terms, draws, mean, size * (np.ptp(u_h) > 0), remnant.std())
    return person, size * np.array(parts), reliance


def _posterior(
    terms: Terms, plant: Plant, inputs: Array, widen: float, fell: bool
) -> tuple[Terms, Draws]:
    """Fit on the states as sensed and as smoothed, and return whichever is likelier."""
    u_h, on, period = inputs[:, :1], terms.assisted, terms.period
    level = noise_level(np.diff(u_h[:, 0], prepend=u_h[0]) ** 2, terms.basis)[:, None]
    root = np.sqrt(level.mean() / level)
    bands = whole_bands(terms.segments, th.SHORT_SEGMENT_WINDOWS * terms.window / period)
    u_h = u_h + terms.unseen_noise(u_h) * np.random.default_rng(3).standard_normal(u_h.shape)
    target, n = bands.transform(terms.split(root * u_h)), len(plant.free)
    # One who trims pushes the way of their gain.
    like = {INTEGRAL * n + state: state for state in np.flatnonzero(plant.free).tolist()}

    def fitted(terms: Terms, point: Array, delay: float) -> tuple[Whittle, Array, Terms]:
        delay, (kinds, states, feedback) = round(delay / period) * period, terms.columns
        (X, u_a), scaled = _regressors(terms, inputs, 0.0, delay), on * feedback
        signals = np.column_stack([X * (1 - scaled), X * scaled, u_a] if on.any() else [X, u_a])
        signals, least = bands.transform(terms.split(root * signals)), terms.reach * period
        fit = Whittle(bands, signals, target, delay, least, terms.window, X.shape[1])
        groups = np.where(kinds < TERMS, np.minimum(kinds, AHEAD) * n + states, -kinds)
        return fit, fit.best(point, groups, np.isin(kinds, (NOW, CONSTANT)), like), terms

    # Swings that grow until a fall fit well only near the delay that they were moved by.
    guesses = np.multiply((2, 4, 6, 9) if fell else (2,), terms.window)
    fits = [fitted(terms, START, guess) for guess in guesses]
    if terms.fed_otherwise.any():  # They may relax in their feedforward as in their feedback.
        fits.append(
            fitted(replace(terms, fed=np.append(terms.fed[:-1] & False, True)), START, guesses[0])
        )
    first, point, terms = max(fits, key=lambda it: it[0].evidence(it[1]))
    lag, delay = first.timing(point)
    fits = [fitted(terms, START, delay)]
    if reach := int(th.SMOOTHED_DELAY_SHARE * (lag + delay) / period):
        smoothed = Terms.of(terms.segments, plant, terms.window, reach)
        fits.append(fitted(replace(smoothed, fed=terms.fed), point, 0.8 * (lag + delay)))
    fit, point, terms = max(fits, key=lambda it: it[0].evidence(it[1]))
    return terms, fit.draws(point, widen)


def _regressors(terms: Terms, inputs: Array, lag: float, delay: float) -> tuple[Array, Array]:
    """Return them, and u_a while assisted, all as late as the person."""
    values, u_a = (terms.late(it, lag, delay) for it in (terms.values, inputs[:, 1:2]))
    otherwise = terms.assisted * values[:, terms.fed_otherwise]
    return np.hstack([*map(terms.varied, (values, otherwise))]), (terms.assisted * u_a)[:, 0]


def _quick(r: Array, noise: Array, step: float) -> Array:
    """Return the part of a residual that is no drift. Its rows are `step` windows apart."""
    remnant, drift = noise_parts(noise, np.pi * np.arange(len(r)) / len(r) / step)
    return np.asarray(idct(dct(r) * remnant / (remnant + drift)))


def _person(terms: Terms, draws: Draws, mean: Array, size: float, remnant: float) -> Person:
    """Return the draws in the units of the signals."""
    scaled = size * draws.coefficients[:, terms.columns[0] != ASSISTED].reshape(
        len(draws.lag), 1, terms.basis.shape[1], -1
    )
    gains = np.zeros((*scaled.shape[:3], *terms.used.shape))
    gains[..., terms.used] = scaled[..., :-1] / terms.size
    f = (scaled[..., -1] - gains[..., NOW, :] @ mean).sum(axis=2)
    lag, delay = (it[:, None] * (size != 0) for it in (draws.lag, draws.delay))
    (effort, relief), noise = draws.reliance.T[..., None], draws.noise[:, None]
    return Person(gains, f, lag, delay, noise, 0 * f + abs(size) * remnant, effort, relief)


def _causes(terms: Terms, plant: Plant, r: Array) -> Spectra:
    """Return the spectra of the drive with the residuals in place of y and u_h, in one piece."""
    x, y = np.vstack([s.x[:-1] for s in terms.segments]), plant.roles.y
    e = np.vstack([*map(plant.residual, terms.segments)])
    r = np.vstack([part[:-1] for part in terms.split(r)])
    x[:, y] = e - e.mean(axis=0) + plant.roles.x_ref[y]
    joined = replace(terms.segments[0], x=x, u_h=r - r.mean(axis=0), u_a=0 * r)
    return spectra_of([joined], plant.schedule, plant.roles.x_ref, terms.window)


def _aim_in_sum(plant: Plant, human: Human, drive: Drive, problem: Problem) -> Aim:
    """Call the aim moving in a state if it may well account for a good part of its variance."""
    free, setting, y = plant.free.copy(), human.aim.setting, plant.roles.y
    if setting == 'fixed':
        return replace(human.aim, reason='learning.aim takes their aim as fixed')
    if setting == 'auto':
        variance = np.quantile(
            aim_variance(plant, human, drive, slice(th.MIN_MODELS)), 0.75, axis=0
        )
        free[y] &= variance > th.MIN_DRIFT_SHARE * drive.variance[y]
    if not free.any():
        return human.aim
    names, verb = ' and '.join(np.array(problem.states)[free]), 'is' if free.sum() == 1 else 'are'
    reason = f'they move their own aim, so {names} {verb} left to them'
    if setting == 'moving':
        reason = f'learning.aim leaves {names} to them'
    return Aim(np.eye(problem.n)[:, free], reason, setting)
