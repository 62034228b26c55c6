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
from slqr_ros.learning.estimate.person_terms import Terms, whole_bands
from slqr_ros.learning.estimate.regressors import noise_level
from slqr_ros.learning.estimate.whittle import START, Draws, Whittle
from slqr_ros.learning.model.aim import aim_variance
from slqr_ros.learning.model.drive_spectra import Spectra
from slqr_ros.learning.model.person import (
    AHEAD,
    INTEGRAL,
    NOW,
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

    residual, *parts = np.stack(found, axis=2)
    assisted = float(terms.assisted.mean())
    errors = np.hstack([x - mean, u_h - u_h.mean(axis=0)])[terms.assisted[:, 0] < 0.5]
    costs = errors**2 @ np.append(np.diag(problem.Q), np.diag(problem.M))
    drive = Drive(
        spectra_of(segments, plant.schedule, roles.x_ref, window, *parts),
        _causes(terms, plant, residual) if falls else None,
        window,
        plant.schedule.basis(plant.schedule.knots) @ by_load[:: 1 + len(roles.d)],
        assisted,
        float(costs.sum() / max(len(costs), 1)),
        falls,
        np.abs(x - mean).max(axis=0),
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
    """Return the law of one input, its residual with the parts that `Drive` names, the reliance.

    The columns of `inputs` are u_h, u_a and the steady input.
    """
    # With this sign, inputs that move as one get the same draws.
    errors, on = inputs[:, 0] - inputs[:, 0].mean(), terms.assisted[:, 0]
    size = errors.std() * np.sign(errors[np.abs(errors).argmax()]) or 1.0
    u_h, steady = inputs[:, 0] / size, inputs[:, 2] / size
    terms, draws = _posterior(terms, plant, inputs / size, widen, fell)
    X, known = _regressors(terms, inputs / size, draws.lag[0], draws.delay[0])
    (effort, relief, supplied), law = draws.reliance[0], draws.coefficients[0]
    kinds, states = np.nonzero(terms.used)

    def given(chosen: Array, *, constant: bool = False) -> Array:
        used = np.tile(np.append(chosen, constant), terms.basis.shape[1])
        return np.asarray((1 + on * (effort - 1)) * (X @ (law * used)))

    r = u_h - given(kinds >= 0, constant=True) - known @ [-relief, (1 - effort) * supplied]
    step = terms.period / terms.window
    remnant = np.concatenate([_quick(part, draws.noise[0], step) for part in terms.split(r)])
    meant, tied = u_h - remnant - supplied * steady, (kinds == INTEGRAL) & plant.outside[states]
    parts = r, r + given(plant.free[states]), given(tied), meant * (1 - on), meant * on

    wish = on * (X @ law - steady)
    taken_on = known[:, 0] @ wish / (wish @ wish + 1e-300)
    reliance = draws.reliance[:, 0] - draws.reliance[:, 1] * taken_on
    person = _person(terms, draws, mean, size * (np.ptp(u_h) > 0), remnant.std())
    return person, size * np.array(parts), reliance


def _posterior(
    terms: Terms, plant: Plant, inputs: Array, widen: float, fell: bool
) -> tuple[Terms, Draws]:
    """Fit on the states as sensed and as smoothed, and return whichever is likelier."""
    u_h, on, period, powers = inputs[:, :1], terms.assisted, terms.period, terms.basis.shape[1]
    level = noise_level(np.diff(u_h[:, 0], prepend=u_h[0]) ** 2, terms.basis)[:, None]
    root = np.sqrt(level.mean() / level)
    bands = whole_bands(terms.segments, th.SHORT_SEGMENT_WINDOWS * terms.window / period)
    u_h = u_h + terms.unseen_noise(u_h) * np.random.default_rng(3).standard_normal(u_h.shape)
    target, (kinds, states) = bands.transform(terms.split(root * u_h)), np.nonzero(terms.used)
    keys = np.append(np.minimum(kinds, AHEAD) * len(plant.free) + states, terms.used.size)
    groups = np.tile(keys, powers)
    always = np.tile(np.append(kinds == NOW, True), powers)
    # One who trims pushes the way of their gain.
    like = {
        INTEGRAL * len(plant.free) + state: state for state in np.flatnonzero(plant.free).tolist()
    }

    def fitted(terms: Terms, point: Array, delay: float) -> tuple[Whittle, Array, Terms]:
        delay = round(delay / period) * period
        X, known = _regressors(terms, inputs, 0.0, delay)
        signals = np.hstack([X * (1 - on), X * on, known] if on.any() else [X, known])
        signals, least = bands.transform(terms.split(root * signals)), terms.reach * period
        fit = Whittle(bands, signals, target, delay, least, terms.window, X.shape[1])
        return fit, fit.best(point, groups, always, like), terms

    # Swings that grow until a fall fit well only near the delay that they were moved by.
    guesses = (2, 4, 6, 9) if fell else (2,)
    fits = [fitted(terms, START, guess * terms.window) for guess in guesses]
    first, point, _ = max(fits, key=lambda it: it[0].evidence(it[1]))
    lag, delay = first.timing(point)
    fits = [fitted(terms, START, delay)]
    if reach := int(th.SMOOTHED_DELAY_SHARE * (lag + delay) / period):
        smoothed = Terms.of(terms.segments, plant, terms.window, reach)
        fits.append(fitted(smoothed, point, 0.8 * (lag + delay)))
    fit, point, terms = max(fits, key=lambda it: it[0].evidence(it[1]))
    return terms, fit.draws(point, widen)


def _regressors(terms: Terms, inputs: Array, lag: float, delay: float) -> tuple[Array, Array]:
    """Return them, and u_a and the steady input while assisted, all as late as the person."""
    X, known = (terms.late(it, lag, delay) for it in (terms.values, inputs[:, 1:]))
    return terms.varied(X), terms.assisted * known


def _quick(r: Array, noise: Array, step: float) -> Array:
    """Return the part of a residual that is no drift. Its rows are `step` windows apart."""
    remnant, drift = noise_parts(noise, np.pi * np.arange(len(r)) / len(r) / step)
    return np.asarray(idct(dct(r) * remnant / (remnant + drift)))


def _person(terms: Terms, draws: Draws, mean: Array, size: float, remnant: float) -> Person:
    """Return the draws in the units of the signals."""
    scaled = size * draws.coefficients.reshape(len(draws.lag), 1, terms.basis.shape[1], -1)
    gains = np.zeros((*scaled.shape[:3], *terms.used.shape))
    gains[..., terms.used] = scaled[..., :-1] / terms.size
    f = (scaled[..., -1] - gains[..., NOW, :] @ mean).sum(axis=2)
    lag, delay = (it[:, None] * (size != 0) for it in (draws.lag, draws.delay))
    (effort, relief, _), noise = draws.reliance.T[..., None], draws.noise[:, None]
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
        free[y] &= variance > th.MIN_DRIFT_SHARE * human.spread[y] ** 2
    if not free.any():
        return human.aim
    names, verb = ' and '.join(np.array(problem.states)[free]), 'is' if free.sum() == 1 else 'are'
    reason = f'they move their own aim, so {names} {verb} left to them'
    if setting == 'moving':
        reason = f'learning.aim leaves {names} to them'
    return Aim(np.eye(problem.n)[:, free], reason, setting)
