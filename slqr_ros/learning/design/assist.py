"""Designs the assist: the best gains on a replay of the drive, in each of a few forms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from slqr_ros.core.problem import Array
from slqr_ros.learning import thresholds as th
from slqr_ros.learning.data.spectra import Complex
from slqr_ros.learning.design import risk
from slqr_ros.learning.design.company import Company
from slqr_ros.learning.design.draft import Draft
from slqr_ros.learning.design.form import Form
from slqr_ros.learning.design.replay import Replay
from slqr_ros.learning.design.stabilise import Stabiliser
from slqr_ros.learning.model.arx import ArxModel, memory_poles
from slqr_ros.learning.model.machine import spread_of


@dataclass(frozen=True, eq=False)
class Offer:
    """An assist, and what it would cost in each version on a drive that it was not made for."""

    draft: Draft
    fraction: float
    """Its part of the best gains."""
    costs: Array
    costs_as_found: Array
    """If the person relaxes no further than the drive has shown."""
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
    stabiliser = Stabiliser(company, form)
    start = stabiliser.start(takeover, lambda X: some.cost(X @ features) @ (1 / alone))
    X = some.best(features, start, 1 / alone, stabiliser.share)[0]
    overfit = _overfit(company, features, X)

    def offer(X: Array, part: float, leeway: float = 1.0) -> Offer:
        plant, omega = company.plant, company.spectra.omega
        gentle = company.gentle_part(form.draft(plant, X).response(plant, omega))
        X = X * min(leeway * gentle, 1)
        draft = form.draft(plant, part * X)
        law = company.delivered(draft.response(plant, omega))
        costs, unseen = company.replay.cost(law), 1 + part * overfit
        as_found = costs if company.has_relaxed else company.unrelaxed.cost(law)
        return Offer(draft, part, costs * unseen, as_found * unseen, form, X, leeway > 1)

    offers = [offer(X, part) for part in th.ASSIST_FRACTIONS]
    reserve = [offer(X, 1.0, k) for k in (1.7, 3.0) if not np.array_equal(offers[0].X, X)]
    shares = offers[0].costs[few] / alone
    weights = np.exp(np.clip(3 * (shares - np.median(shares)), -1, 1))
    fairer = some.best(features, X, weights / alone, stabiliser.share)[0]
    return [*offers, offer(fairer, 1.0), *reserve]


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
