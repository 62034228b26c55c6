"""Where the person wanted the state to be, as a map from the signals of their drive."""

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.model.machine import Which
from slqr_ros.learning.model.person import Drive, Human, noise_parts
from slqr_ros.learning.model.plant import Plant


def aim_of(plant: Plant, human: Human, drive: Drive, which: Which) -> tuple[Complex, Complex]:
    """Return its mean and its drift, each of the shape (versions, knots, bands, y, signals).

    The drift is where the slow part of their own input would bring the state to rest. The mean is
    where it rested on average, but for an assist and the external states. As far as a sure droop
    under a load accounts for its distance from the operating point, that droop is no part of a
    fixed aim, and nor is a distance that chance accounts for.
    """
    roles, spectra, person = plant.roles, plant.at_knots(drive.spectra), human.person.only(which)
    x, (_, r, tied, *_), omega = spectra.x[:-1], spectra.more, spectra.omega
    H, by_input = _settling(plant, human, drive, which)
    relief, d = person.relief[:, None, None, :, None], x[roles.d]
    y, u_a = (
        it - spectra.slopes(it, d) @ (d - spectra.mean(d)) for it in (x[roles.y], spectra.u_a)
    )
    theirs = y - by_input @ ((1 - relief) * u_a)
    mean = spectra.mean(theirs)
    # With no load, the state would rest where their own steady input takes it.
    own = (by_input @ (spectra.u_h + relief * spectra.u_a - H @ x))[:, :, :1].real
    droop = theirs - own + spectra.slopes(own, d) @ d
    unloaded = mean - _if_sure(spectra.mean(droop), spectra.mean_error(droop))
    fixed = np.clip(0, np.minimum(mean, unloaded), np.maximum(mean, unloaded))
    fixed = _if_sure(fixed, spectra.mean_error(theirs))

    remnant, drift = noise_parts(person.noise, omega * drive.window)
    slow = (drift / (drift + remnant)).swapaxes(1, 2)[:, None, ..., None]
    r = r - (H - H[:1] * ~plant.free) @ (x - spectra.mean(x))
    wandering = by_input @ (slow * (r - spectra.mean(r)) + tied)
    wandering = wandering - spectra.mean(wandering)
    # A gain that is fitted too low would make it move more quickly than the state ever followed.
    time = th.AIM_DRIFT_WINDOWS * drive.window
    walk = 2 / time / omega**2 * spectra.widths / np.pi
    most = (plant.time[:, None] * walk)[..., None] * drive.variance[roles.y]
    wandering *= np.sqrt(np.minimum(most / (spectra.power(wandering) + 1e-300), 1))[..., None]
    # What they let stand for longer than that is their choice too.
    wandering += (theirs - mean - wandering) / (1 + (omega[:, None, None] * time) ** 2)
    moves = plant.free[roles.y, None] * (human.aim.setting != 'fixed')
    return np.where(human.aim.free[roles.y, None].any(axis=2), mean, fixed), moves * wandering


def aim_variance(plant: Plant, human: Human, drive: Drive, which: Which) -> Array:
    """Return that in each y: in this drive, or as their noise gives it in a long one if more."""
    spectra, person = plant.at_knots(drive.spectra), human.person.only(which)
    shown = spectra.mean_square(aim_of(plant, human, drive, which)[1])
    level = person.remnant**2 / (
        noise_parts(person.noise, spectra.omega * drive.window)[0] @ spectra.widths
    )
    drifting = level * person.noise[..., -1] * np.pi / 2 / (th.AIM_DRIFT_WINDOWS * drive.window)
    settle = _settling(plant, human, drive, which)[1][:, len(plant.knots) // 2, 0]
    return np.asarray(np.maximum(shown, (np.abs(settle) ** 2 @ drifting[..., None])[..., 0]))


def _if_sure(value: Array, error: Array) -> Array:
    return np.asarray(value * (np.abs(value) > th.SIGNIFICANT_SIGMAS * error))


def _settling(plant: Plant, human: Human, drive: Drive, which: Which) -> tuple[Complex, ...]:
    """Return the person's feedback as they drove, and where a steady input then takes y."""
    roles, person, basis = plant.roles, human.person.only(which), plant.schedule.basis(plant.knots)
    effort = (1 + drive.assisted * (person.effort - 1))[:, None, None, :, None]
    H = effort * person.alone().response(drive.spectra.omega, basis, plant.outside, drive.window)
    D, G = plant.at_rest(which)
    G, feedback = G[..., : roles.m], H * np.isin(np.arange(len(human.mean)), roles.y)
    return feedback, np.linalg.solve(D - G @ H[..., roles.y], G)
