"""The report's tables and charts of tracking laws, and of the model that they were made for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.problem import Array, Problem
from slqr_ros.core.steady import Curve, SteadyLaw, shown_values
from slqr_ros.core.tracking import TrackingLaw
from slqr_ros.learning.model.arx import ArxModel
from slqr_ros.report.chart import Axis, Chart, Shape, band, line

CHARTS = 24
"""The most charts of the gains, and of the model."""

_POINTS = 40
_ROUNDING = 1e-9
_STEP_WINDOWS = 10
_STYLES = {'assist': 'assist', 'takeover': 'alone'}


@dataclass(frozen=True, eq=False)
class LawTable:
    """A law at a few values of its schedule."""

    schedule: str
    values: Array
    rows: list[Curve]

    @classmethod
    def of(cls, law: TrackingLaw, problem: Problem) -> 'LawTable':
        """Return its gains, and where they are not zero, the x0 and u0 about which it acts."""
        values = shown_values(law)
        rows = list(SteadyLaw.of(law, values).curves(problem))
        for key, names in (('x0', problem.states), ('u0', problem.inputs)):
            for i, name in enumerate(names):
                point = np.interp(values, law.values, getattr(law, key)[:, i])
                if np.abs(point).max() > _ROUNDING and (key, i) != ('x0', law.schedule):
                    rows.append(Curve(key, f'{key} of {name}', point))
        return cls('' if law.schedule is None else problem.states[law.schedule], values, rows)


def gain_charts(laws: Mapping[str, TrackingLaw], problem: Problem) -> list[Chart]:
    """Return a chart for each gain, with a line for each policy over its range of validity."""
    lines: dict[str, list[tuple[str, Array, Array]]] = {}
    ends = [end for law in laws.values() for end in law.range or ()]
    for name, law in reversed(list(laws.items())):
        values = np.union1d(law.values, np.linspace(law.values[0], law.values[-1], _POINTS))
        for curve in SteadyLaw.of(law, values).curves(problem) if len(values) > 1 else ():
            lines.setdefault(curve.label, []).append((name, values, curve.values))
    charts = []
    for title, drawn in list(lines.items())[:CHARTS]:
        x = Axis(min(ends), max(ends))
        y = Axis.around(np.concatenate([[0.0], *(up for _, _, up in drawn)]))
        shapes = [
            Shape(line(x, y, across, up), f'line {_STYLES[name]}', name)
            for name, across, up in reversed(drawn)
        ]
        charts.append(Chart(title, x, y, shapes))
    return charts


@dataclass(frozen=True, eq=False)
class StepResponse:
    """How far each state that inputs move has gone, some time after a unit step of each cause."""

    seconds: float
    values: Array
    """Of the schedule."""
    states: list[str]
    causes: list[str]
    """The inputs, and then the external states other than the schedule."""
    change: Array
    """Values by states by causes."""
    error: Array
    """Its standard error."""

    @classmethod
    def of(cls, arx: ArxModel, problem: Problem) -> 'StepResponse':
        """Return it at the model's own values of the schedule."""
        causes = [*problem.inputs, *(problem.states[i] for i in arx.roles.d)]
        count = max(round(_STEP_WINDOWS * arx.window / arx.period), 1)
        versions = arx.frozen.steps(len(causes), count)[:, :, -1]
        states = [problem.states[i] for i in arx.roles.y]
        return cls(count * arx.period, arx.knots, states, causes, versions[0], versions.std(axis=0))

    def charts(self) -> list[Chart]:
        """Return each entry over the schedule, within two standard errors. Inputs come first."""
        if len(self.values) < 2:
            return []
        x, charts = Axis(float(self.values[0]), float(self.values[-1])), []
        for j, i in list(np.ndindex(len(self.causes), len(self.states)))[:CHARTS]:
            middle, reach = self.change[:, i, j], 2 * self.error[:, i, j]
            low, high = np.nan_to_num([middle - reach, middle + reach])
            room = np.minimum(reach, 2 * np.median(reach))  # One wide end would flatten the rest.
            y = Axis.around(np.concatenate([middle - room, middle + room, [0.0]]))
            shapes = [
                Shape(band(x, y, self.values, low, high, np.ones(len(low))), 'band doubt'),
                Shape(line(x, y, self.values, middle), 'line human'),
            ]
            charts.append(Chart(f'{self.causes[j]} → {self.states[i]}', x, y, shapes))
        return charts
