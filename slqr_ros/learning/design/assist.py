"""Designs the assist: the best gains on a replay of the drive, in each of a few forms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array, Mask
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex, adjoint
from slqr_ros.learning.design import risk
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.design.steady import Steady
from slqr_ros.learning.model.arx import ArxModel, memory_poles, stage_response
from slqr_ros.learning.model.machine import spread_of
from slqr_ros.learning.model.person import NOW, RATE, SLOW_RATE
from slqr_ros.learning.model.plant import Plant


@dataclass(frozen=True, eq=False)
class Form:
    """The signals that have a gain: some stages of y and d, times some powers."""

    poles: Array
    features: Complex
    """In each knot and band, as maps from [x - x_ref, 1]."""
    taps: Array
    """At each knot, the taps that make each of them."""
    y0: Array
    """The person's mean aim, from which y is taken."""
    y_d: Array
    """The steady y for each d."""

    @classmethod
    def of(cls, company: Company, states: Mask, stages: list[int]) -> 'Form':
        """Return the form with these states, and these stages of their memory."""
        plant, roles = company.plant, company.plant.roles
        poles = memory_poles(plant.window, plant.period)[: stages[-1]]
        basis = plant.schedule.basis(plant.knots)[:, : th.ASSIST_POWERS]
        eye, z = np.eye(len(states) + 1), np.exp(1j * company.spectra.omega * plant.period)
        y0 = company.aim[0][0, 0, 0] @ company.spectra.x[-1]
        errors = eye[roles.y] - y0[:, None] * eye[-1]
        signals = np.vstack([errors, np.zeros((roles.m, len(eye))), eye[roles.d]])
        used = np.zeros((1 + len(poles), len(signals)), bool)
        used[stages] = signals[:, :-1] @ states
        picks = np.eye(used.size)[used.ravel()]
        each = (stage_response(poles, z)[..., None, None] * signals).reshape(len(z), used.size, -1)
        none = np.zeros((len(y0), 0))
        return cls(
            poles,
            np.einsum('kp,bfx->kbpfx', basis, picks @ each).reshape(
                len(basis), len(z), -1, len(eye)
            ),
            np.einsum('kp,ft->kpft', basis, picks).reshape(len(basis), -1, used.size),
            y0,
            Steady.of(plant, company.problem).y_d if isinstance(plant, ArxModel) else none,
        )

    def draft(self, plant: Plant, X: Array) -> Draft:
        """Return the law with these gains."""
        (y, _, d), whole = plant.roles.parts, (X * np.reshape(plant.acting, (-1, 1))) @ self.taps
        taps = whole.reshape(*whole.shape[:2], -1, d.stop)
        lasting, y0 = taps.sum(axis=2), np.tile(self.y0, (len(taps), 1))
        fed = lasting[..., d] + lasting[..., y] @ self.y_d
        return Draft(self.poles, taps, 0 * lasting[..., y], y0, 0 * whole[..., 0], fed)


@dataclass(frozen=True, eq=False)
class Offer:
    """An assist, and what it would cost in each version on a drive that it was not made for."""

    draft: Draft
    fraction: float
    """Its part of the best gains."""
    costs: Array
    form: Form
    X: Array
    in_reserve: bool
    """Whether it pushes harder than is gentle. That is for when a gentle one would let them relax
    by more than it gives."""


def design(company: Company, takeover: Array | None) -> list[Offer]:
    """Return the assists on offer, least risky first. `takeover` is its K, if there is one."""
    offers = [it for form in _forms(company) for it in _offers(company, form, takeover)]
    gentle = [it for it in offers if not it.in_reserve]
    order = risk.ranked([it.costs for it in gentle], company.alone)
    return [*(gentle[k] for k in order), *(it for it in offers if it.in_reserve)]


def gain_error(company: Company, offer: Offer) -> Array:
    """Return the standard error of a static gain, from the versions that relax as the estimate."""
    person = company.person
    apart = sum(np.abs(it - it[0]).sum(axis=1) for it in (person.effort, person.relief))
    alike = company.replay.only(np.argsort(apart, kind='stable')[: th.MIN_MODELS])
    each = alike.best(offer.form.features, offer.X, None) @ offer.form.taps[0]
    return offer.fraction * spread_of(each)[:, : company.problem.n]


def _forms(company: Company) -> Iterator[Form]:
    """The states in which their aim moves are left to the person."""
    plant, states = company.plant, np.asarray(~company.left.free.any(axis=1))
    yield Form.of(company, states, [0])
    if isinstance(plant, ArxModel):
        count = len(memory_poles(plant.window, plant.period))
        yield Form.of(company, states, sorted({0, count // 3, 2 * count // 3}))


def _offers(company: Company, form: Form, takeover: Array | None) -> list[Offer]:
    """Optimise the mean over some versions, and again with more weight on those that it fails."""
    few, features = slice(th.OPTIMISED_MODELS), form.features
    some, alone = _pooled(company.replay.only(few)), company.alone[few]
    X = some.best(features, _stabilising(company, form, takeover), 1 / alone)[0]
    overfit = _overfit(company, features, X)

    def offer(X: Array, part: float, leeway: float = 1.0) -> Offer:
        plant, omega = company.plant, company.spectra.omega
        gentle = company.gentle_part(form.draft(plant, X).response(plant, omega))
        X = X * min(leeway * gentle, 1)
        draft = form.draft(plant, part * X)
        law = company.delivered(draft.response(plant, omega))
        return Offer(
            draft, part, company.replay.cost(law) * (1 + part * overfit), form, X, leeway > 1
        )

    offers = [offer(X, part) for part in th.ASSIST_FRACTIONS]
    reserve = [offer(X, 1.0, k) for k in (1.7, 3.0) if not np.array_equal(offers[0].X, X)]
    shares = offers[0].costs[few] / alone
    weights = np.exp(np.clip(3 * (shares - np.median(shares)), -1, 1))
    return [*offers, offer(some.best(features, X, weights / alone)[0], 1.0), *reserve]


def _overfit(company: Company, features: Complex, X: Array) -> float:
    """Return by how much more the best gains cost on a stretch that they were not made for."""
    folds = company.folds
    folds = replace(
        folds, answer=np.broadcast_to(folds.answer, (len(folds.sums), *folds.answer.shape[1:]))
    )
    others = _pooled(replace(folds, sums=folds.sums.sum(axis=0) - folds.sums))
    laws = others.best(features, X, None)[:, None, None] @ features
    unseen, seen = folds.cost(laws).sum(), folds.cost(laws.mean(axis=0)).sum()
    return max(float(unseen / seen) - 1, 0.0)


def _pooled(replay: Replay) -> Replay:
    """Lend each knot some of its neighbours' spectra, so that a brief visit fixes no gain alone."""
    knots = np.arange(replay.sums.shape[1])
    lent = th.NEIGHBOUR_SHARE ** np.abs(knots - knots[:, None])
    sums = lent @ replay.sums.reshape(*replay.sums.shape[:2], -1)
    return replace(replay, sums=sums.reshape(replay.sums.shape))


def _stabilising(company: Company, form: Form, takeover: Array | None) -> Array:
    """Return gains to start from: none, the person's own without their delay, or takeover's.

    A replay has a finite cost even where the loop is unstable, so it would not find them itself.
    """
    plant, spectra, y = company.plant, company.spectra, company.plant.roles.y
    gains = company.person.alone().at(plant.schedule.basis(plant.knots))[:, 0, :, None]
    on_y = np.eye(len(spectra.x))[y]
    own = (gains[NOW] + 1j * spectra.omega[:, None, None] * (gains[RATE] + gains[SLOW_RATE]))[
        ..., y
    ] @ on_y
    theirs = 0 * own if takeover is None else 0 * own + takeover[:, y] @ on_y
    seen = spectra.x @ spectra.sums.sum(axis=0) @ spectra.x.T @ adjoint(form.features)
    inverse = np.linalg.pinv((form.features @ seen).real.sum(axis=(0, 1)), 1e-12)
    loop, best = company.loop(slice(th.OPTIMISED_MODELS // 2)), (-1.0, np.zeros(0))
    for target in (0 * own, own / 2, own, theirs, own + theirs, 2 * own):
        X = (target @ seen).real.sum(axis=(0, 1)) @ inverse
        stable = loop.is_stable(form.draft(company.plant, X).feedback(plant.period)).mean()
        if stable > best[0]:
            best = stable, X
        if stable == 1:
            break
    return best[1]
