"""What a tracking law does while its signals stay as they are, which is how people read one.

Its memory then holds e = x - x0 and u_a - u0 in every stage. With Kₑ and Kᵤ as the sums of the
stages' gains on those two,

    u_a - u0 = (I - Kᵤ)⁻¹ ((D + Kₑ) e + w),    dw/dt = integral e / period
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.tracking import TrackingLaw

KINDS = {
    'gain': 'steady gain on',
    'integral': 'integral gain on',
    'feedforward': 'feedforward of',
}


@dataclass(frozen=True, eq=False)
class Curve:
    """One entry of one of `SteadyLaw`'s arrays, over the values of the schedule."""

    kind: str
    label: str
    values: Array


@dataclass(frozen=True, eq=False)
class SteadyLaw:
    """Each array is inputs by states, for each of some values of the schedule."""

    gain: Array
    """From a lasting error to u_a, without the integrator. NaN if the memory itself integrates."""
    feedforward: Array
    integral: Array
    """From a lasting error to the change of u_a in a second."""

    @classmethod
    def of(cls, law: TrackingLaw, values: Array | None = None) -> 'SteadyLaw':
        """Return it at these values, or else at the law's own."""
        frozen = [law.at(value) for value in (law.values if values is None else values)]
        D, K, feedforward, integral = (
            np.concatenate([getattr(it, key) for it in frozen])
            for key in ('D', 'K', 'feedforward', 'integral')
        )
        count, m, n = D.shape
        summed = K.reshape(count, m, len(law.poles), n + m).sum(axis=2)
        own = np.eye(m) - summed[..., n:]
        settles = np.abs(np.linalg.det(own)) > 1e-12
        inverse = np.full_like(own, np.nan)
        inverse[settles] = np.linalg.inv(own[settles])
        return cls(inverse @ (D + summed[..., :n]), feedforward, inverse @ integral / law.period)

    def curves(self, problem: Problem) -> Iterator[Curve]:
        """Yield the entries that are not zero throughout."""
        for kind, words in KINDS.items():
            for i, j in np.argwhere(np.nan_to_num(getattr(self, kind)).any(axis=0)):
                to = f' → {problem.inputs[i]}' if problem.m > 1 else ''
                yield Curve(kind, f'{words} {problem.states[j]}{to}', getattr(self, kind)[:, i, j])


def steady_gain(policy: Policy, value: float | None = None) -> Array:
    """Return any policy's, at this value of its schedule or else in the middle of its range."""
    if not (law := policy.tracking):
        return policy.K
    middle = (law.values[0] + law.values[-1]) / 2
    return SteadyLaw.of(law, np.array([middle if value is None else value])).gain[0]


def shown_values(law: TrackingLaw, most: int = 5) -> Array:
    """Return as many of the law's values as a table has room for, with both ends."""
    count = len(law.values)
    return law.values[np.linspace(0, count - 1, min(most, count)).round().astype(int)]


def table(law: TrackingLaw, problem: Problem, *more: Curve) -> list[str]:
    """Return the law as lines of text. `more` has further rows, at `shown_values`."""
    values = shown_values(law)
    rows = [(it.label, it.values) for it in (*SteadyLaw.of(law, values).curves(problem), *more)]
    heading = []
    if law.schedule is not None:
        name = problem.states[law.schedule]
        heading = [f'valid for {name} from {values[0]:.4g} to {values[-1]:.4g}']
        rows.insert(0, (f'at {name}', values))
    width = max((len(label) for label, _ in rows), default=0)
    return heading + [
        f'{label:{width}}' + ''.join(f' {v:11.4g}' for v in row) for label, row in rows
    ]
