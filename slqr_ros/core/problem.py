"""All that a learner may know before it sees data: names, B and the costs. Gains are u = +Kx."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slqr_ros.core.errors import InputError, did_you_mean

Array = NDArray[Any]
"""Of floats. NumPy's annotations lose the exact type in most arithmetic."""
Mask = NDArray[np.bool_]

MAX_STATES = 24
MAX_INPUTS = 6
MAX_REGRESSION_SIGNALS = 12
"""States and inputs together, for a tracking law. Its test grows with the cube of their number."""


def check_names(states: tuple[str, ...], inputs: tuple[str, ...]) -> None:
    """Refuse lists of states and inputs that are empty, too long or ambiguous."""
    for key, names, limit in (('states', states, MAX_STATES), ('inputs', inputs, MAX_INPUTS)):
        if not names or not all(names):
            raise InputError(f'{key} is missing, or has an empty name')
        if len(names) > limit:
            raise InputError(f'{key} has {len(names)} names, and the limit is {limit}')
    columns = ['t', *states, *(f'u_{who}_{name}' for who in 'ha' for name in inputs)]
    for name in (*inputs, *columns):
        if inputs.count(name) > 1 or columns.count(name) > 1:
            raise InputError(f'states and inputs give two signals the name {name}')


@dataclass(frozen=True, eq=False)
class Problem:
    """The plant is dx/dt = Ax + B(u_h + u_a), with A unknown.

    The assist minimises the integral of x'Qx + u_h'Mu_h + u_a'Ru_a, and takeover that of
    x'Qx + u'Ru.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    B: Array | None
    """None has it estimated, from nudges or from the person's own unsteadiness."""
    Q: Array
    M: Array
    R: Array
    operating_point: Array | None = None
    """The state that takeover regulates to. None is zero."""
    rate: float | None = None
    """The control rate in Hz. None is that of the data."""
    signals: Mapping[str, str] = field(default_factory=dict)
    """The formulas behind the states and inputs. They are only stored with the gains."""
    external: tuple[str, ...] = ()
    """The states that no input moves. They may do anything, and are fed forward."""
    schedule: str = ''
    """The state on which the machine and the person depend, or ''. B holds at its x_ref."""
    integral_action: tuple[str, ...] = ()
    """The states that takeover brings to the operating point under any steady load."""
    assist_limit: Array | None = None
    """The most that the guard lets an assist add to each input. The prediction allows for it."""

    def __post_init__(self) -> None:
        """Check every shape and cost, and make the costs exactly symmetric."""
        check_names(self.states, self.inputs)
        if self.rate is not None and not 0 < self.rate < np.inf:
            raise InputError(f'rate must be above 0 and finite, not {self.rate}')
        n, m = self.n, self.m
        for name, size in (('Q', n), ('M', m), ('R', m)):
            cost = _shaped(f'cost.{name}', getattr(self, name), (size, size))
            object.__setattr__(self, name, _weight(f'cost.{name}', cost, definite=name == 'R'))
        if self.B is not None:
            B = _shaped('B', self.B, (n, m))
            if not B.any():
                raise InputError('B is all zero, so no input could move the plant')
            object.__setattr__(self, 'B', B)
        object.__setattr__(self, 'operating_point', _shaped('operating_point', self.x_ref, (n,)))
        if self.assist_limit is not None:
            limit = np.array(self.assist_limit, float)
            if limit.shape != (m,) or not (limit >= 0).all():
                raise InputError(f'assist_limit needs {m} values, none of them below 0')
            object.__setattr__(self, 'assist_limit', limit)
        self._check_roles()

    def _check_roles(self) -> None:
        named = {'external': self.external, 'integral_action': self.integral_action}
        for key, names in (named | {'schedule': [self.schedule] * bool(self.schedule)}).items():
            if isinstance(names, str):
                raise InputError(f'{key} must be a list of states, not the text {names!r:.60}')
            for name in names:
                if name not in self.states:
                    hint = did_you_mean(name, self.states)
                    raise InputError(f'{key} names {name!s:.60}, which is no state{hint}')
                if list(names).count(name) > 1:
                    raise InputError(f'{key} names {name} twice')
        for key, names in named.items():
            object.__setattr__(self, key, tuple(names))
        used = self.external or self.schedule or self.integral_action
        if used and self.n + self.m > MAX_REGRESSION_SIGNALS:
            raise InputError(
                f'external, schedule and integral_action allow {MAX_REGRESSION_SIGNALS} states and '
                f'inputs in all, and there are {self.n + self.m}'
            )
        if len(self.external) == self.n:
            raise InputError('external names every state, so there is nothing to control')
        for name in self.external:
            if name in self.integral_action:
                raise InputError(f'integral_action names {name}, which is external')
            if self.B is not None and self.B[self.states.index(name)].any():
                raise InputError(f'external names {name}, but by B an input moves it')
        if len(self.integral_action) > self.acting.sum():
            raise InputError(
                f'integral_action names {len(self.integral_action)} states, and needs an input '
                f'for each, but there are only {self.acting.sum()}'
            )

    def among(self, names: Collection[str]) -> Mask:
        """Return which states have one of these names."""
        return np.array([name in names for name in self.states])

    @property
    def n(self) -> int:
        """The number of states."""
        return len(self.states)

    @property
    def m(self) -> int:
        """The number of inputs."""
        return len(self.inputs)

    @property
    def x_ref(self) -> Array:
        """The operating point, as a vector."""
        return np.zeros(self.n) if self.operating_point is None else self.operating_point

    @property
    def acting(self) -> Mask:
        """Which inputs act on the plant. One with a zero column in B only passes through."""
        return np.ones(self.m, bool) if self.B is None else np.abs(self.B).sum(axis=0) > 0

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of x, u_h and u_a in a table or in `signals`."""
        return (*self.states, *(f'u_{who}_{name}' for who in 'ha' for name in self.inputs))


def _shaped(name: str, value: Array, shape: tuple[int, ...]) -> Array:
    array = np.array(value, dtype=float)
    if array.shape != shape:
        given, needed = ('×'.join(map(str, sizes)) for sizes in (array.shape, shape))
        raise InputError(f'{name} is {given or "a scalar"}, but it must be {needed}')
    if not (np.abs(array) < 1e100).all():
        raise InputError(f'{name} must be finite, and below 1e100')
    return array


def _weight(name: str, matrix: Array, *, definite: bool) -> Array:
    scale = np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > 1e-9 * scale:
        raise InputError(f'{name} is not symmetric')
    matrix = (matrix + matrix.T) / 2
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest <= 1e-14 * scale if definite else lowest < -1e-12 * scale:
        kind = 'definite' if definite else 'semidefinite'
        raise InputError(f'{name} must be positive {kind}, but has the eigenvalue {lowest:.3g}')
    return matrix
