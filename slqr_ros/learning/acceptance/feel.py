"""What an assist means for the person, from the replay of the drive, taken as Gaussian."""

import numpy as np

from slqr_ros.learning import thresholds as th
from slqr_ros.learning.acceptance.verdicts import estimate_of
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.estimate.whittle import EFFORT_STEP
from slqr_ros.learning.outcome import Effort


def effort_of(company: Company, draft: Draft) -> Effort:
    """Return how hard it pushes, and how often against the person, on the estimate."""
    m, law = company.problem.m, draft.response(company.plant, company.spectra.omega)
    alone, shared = (
        company.estimate.moments(it).real.sum(axis=(0, 1, 2))[-2 * m :, -2 * m :]
        for it in (0 * law, law)
    )
    usual = np.sqrt(np.abs(np.diag(alone)[:m])) + 1e-300
    sizes, axes = np.linalg.eigh(shared)
    noise = np.random.default_rng(0).standard_normal((4000, 2 * m)) * np.sqrt(np.abs(sizes))
    u_h, u_a = np.hsplit(noise @ axes.T, 2)
    against = (u_h * u_a < 0) & (np.minimum(np.abs(u_h), np.abs(u_a)) > th.FELT_PUSH_SHARE * usual)
    push = (np.sqrt(np.abs(np.diag(shared)[m:])) / usual).max()
    return Effort(float(push), float(against.any(axis=1).mean()))


def reliance_of(company: Company) -> dict[str, float]:
    """Return how far they have relaxed, and what they would do so relaxed with no assist."""
    if (reliance := company.human.reliance) is None:
        return {}
    found = estimate_of(reliance)
    low, high = found.low - EFFORT_STEP, found.high + EFFORT_STEP
    figures = {'reliance': found.value, 'reliance_low': low, 'reliance_high': high}
    if not (cost := company.dropout_cost(found.value)) < np.inf:
        return figures | {'dropout_unstable': 1.0}
    return figures | {'dropout_cost': cost}


def falls_of(company: Company, draft: Draft) -> dict[str, float]:
    """Return the falls a minute of a person who fell: alone, and by Rice's formula if assisted.

    A fall is taken to come when an error reaches the largest that the drive has shown.
    """
    drive, (plant, spectra) = company.drive, (company.plant, company.spectra)
    if not company.fell:
        return {}
    moments, seen = company.estimate.moments(draft.response(plant, spectra.omega)), len(spectra.x)
    power = np.einsum('vkbii->bi', moments).real[:, seen : seen + len(plant.roles.y)]
    variance, bounds = power.sum(axis=0) + 1e-300, drive.largest[plant.roles.y]
    rates = (
        np.sqrt(spectra.omega**2 @ power / variance) / np.pi * np.exp(-(bounds**2) / variance / 2)
    )
    minutes = max(1 - drive.assisted, 1e-3) * company.human.seconds / 60
    return {
        'stabilises': 1.0,
        'falls_alone': drive.falls / minutes,
        'falls_assisted': 60 * float(rates.max()),
    }
