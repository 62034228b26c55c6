"""The report's figures: signals, what the assist would add, and convergence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slqr_ros.core.policy import Policy
from slqr_ros.core.problem import Array, Problem
from slqr_ros.learning.model.findings import Prediction
from slqr_ros.report.chart import Axis, Chart, Shape, band, line, spans
from slqr_ros.report.trace import KINDS, Buckets, History, Summary

LINES = 8
"""A chart of gains shows this many entries, the largest."""
_KIND_LABELS = ('the human drove', 'with the assist', 'the autonomy alone, or a stop')


@dataclass(frozen=True)
class Figure:
    """Charts stacked over one time axis, under a strip that says which parts were usable."""

    name: str
    time: Axis
    strip: Sequence[Shape]
    dropped: str
    """The path that shades the dropped parts."""
    charts: Sequence[Chart]


class DriveCharts:
    """Draws the figures of one trace."""

    def __init__(self, name: str, summary: Summary, buckets: Buckets, problem: Problem) -> None:
        """Lay out the time axis. `buckets` are those of `summary`."""
        self._name, self._buckets, self._problem = name, buckets, problem
        width = summary.width
        self._axis = Axis(0.0, max(summary.span, width))
        self._t = (buckets.index + 0.5) * width
        held = buckets.seconds.sum(axis=1)
        # A row's step may reach back over several stretches, when rows are sparser than they are.
        reach = np.maximum(np.ceil(held / width - 1e-6), 1)
        self._joined = (np.diff(buckets.index, prepend=-np.inf) <= reach).astype(float)
        grid = np.arange(int(summary.span / width) + 1)
        owner = np.minimum(np.searchsorted(buckets.index, grid), len(held) - 1)
        ahead = buckets.index[owner] - grid
        usable = (ahead >= 0) & (ahead < reach[owner])
        kind = buckets.seconds.argmax(axis=1)[owner]
        kind[held[owner] == 0] = kind[np.argmax(held[owner] > 0)]
        self._dropped = spans(self._axis, grid[~usable] * width, width)
        shapes = [
            Shape(spans(self._axis, grid[usable & (kind == i)] * width, width), style, label)
            for i, (style, label) in enumerate(zip(KINDS, _KIND_LABELS, strict=True))
        ]
        shapes.append(Shape(self._dropped, 'dropped', 'dropped, or a gap'))
        self._strip = [shape for shape in shapes if shape.path]

    def signals(self) -> Figure:
        """Return the figure of x, u_h and u_a, each as the band between its extremes."""
        n, m, buckets = self._problem.n, self._problem.m, self._buckets
        styles = ['state'] * n + ['human'] * m + ['assist'] * m
        charts = []
        for i, name in enumerate(self._problem.columns):
            low, high = buckets.low[:, i], buckets.high[:, i]
            if i >= n + m and not (low.any() or high.any()):
                continue
            y = Axis.around(np.append(low, high))
            path = band(self._axis, y, self._t, low, high, self._joined)
            charts.append(Chart(name, self._axis, y, [Shape(path, f'band {styles[i]}')]))
        return self._figure(charts)

    def added(self, assist: Policy) -> Figure:
        """Return the figure of the assist's answer to the recorded states, beside u_h."""
        n, rows = self._problem.n, self._buckets.first
        driving = self._buckets.seconds.argmax(axis=1) != KINDS.index('alone')
        u_a = assist.u0 + (rows[:, :n] - assist.x0) @ assist.K.T
        charts = []
        for i, name in enumerate(self._problem.inputs):
            series = np.where(driving, [rows[:, n + i], u_a[:, i]], np.nan)
            y = Axis.around(series)
            shapes = [
                Shape(line(self._axis, y, self._t, values, self._joined), f'line {style}', label)
                for values, style, label in zip(
                    series, ('human', 'assist'), ('u_h, as recorded', 'u_a'), strict=True
                )
            ]
            charts.append(Chart(name, self._axis, y, shapes))
        return self._figure(charts)

    def _figure(self, charts: Sequence[Chart]) -> Figure:
        return Figure(self._name, self._axis, self._strip, self._dropped, charts)


def effort(summaries: Sequence[Summary], problem: Problem, assist: Policy) -> Array | None:
    """Return the RMS of u_h and of the assist's u_a over every usable row, shape (m, 2)."""
    n, m = problem.n, problem.m
    pick = np.zeros((2 * m, n + 2 * m))
    pick[:m, n : n + m], pick[m:, :n] = np.eye(m), assist.K
    offset = np.append(np.zeros(m), assist.u0 - assist.K @ assist.x0)
    squares, count = np.zeros(2 * m), 0.0
    for summary in summaries:
        if summary.moments is not None and summary.origin is not None:
            weights = np.column_stack([pick, pick @ summary.origin + offset])
            squares += np.sum(weights @ summary.moments * weights, axis=1)
            count += summary.moments[-1, -1]
    return np.sqrt(np.maximum(squares, 0) / count).reshape(2, m).T if count else None


def prediction_charts(problem: Problem, prediction: Prediction) -> list[Chart]:
    """Return, for the first states, the measured change beside the predicted one."""
    x, charts = Axis(0.0, max(prediction.t[-1], 1e-3)), []
    for i, name in enumerate(problem.states[:LINES]):
        series = {'measured': prediction.measured[:, i], 'predicted': prediction.predicted[:, i]}
        y = Axis.around(np.array(list(series.values())))
        shapes = [
            Shape(line(x, y, prediction.t, values), f'line {style}', label)
            for (label, values), style in zip(series.items(), ('state', 'assist'), strict=True)
        ]
        explained = f'{100 * max(prediction.explained[i], 0):.0f} % explained'
        charts.append(Chart(name, x, y, shapes, explained))
    return charts


def iteration_chart(name: str, problem: Problem, iterates: Sequence[Array]) -> Chart:
    """Return the chart of K over the steps of policy iteration."""
    steps = np.arange(1.0, len(iterates) + 1)
    x = Axis(1.0, max(2.0, steps[-1]), whole=True)
    return _gain_chart(name, problem, x, steps, np.array(iterates), settled=0)


def history_chart(name: str, problem: Problem, history: History, start: float) -> Chart | None:
    """Return the chart of K over a live run that began at the stamp `start`."""
    solves = history.solves
    if sum(name in solve.K for solve in solves) < 2:
        return None
    t = np.array([solve.t for solve in solves])
    t -= start if 0 <= t[0] - start < 3600 else t[0]
    unknown = np.full((problem.m, problem.n), np.nan)
    gains = np.array([solve.K.get(name, unknown) for solve in solves])
    x = Axis(0.0, max(t[-1], 1e-3))
    accepted = np.array([name in solve.accepted for solve in solves])
    chart = _gain_chart(name, problem, x, t, gains, settled=len(t) // 10)
    ends = np.append(t[1:], t[-1])
    edges = np.flatnonzero(np.diff(accepted, prepend=False, append=False)).reshape(-1, 2)
    shade = ''.join(spans(x, t[a : a + 1], ends[b - 1] - t[a]) for a, b in edges)
    shapes = [Shape(shade, 'accepted', 'accepted')] if shade else []
    return Chart(chart.title, x, chart.y, [*shapes, *chart.shapes])


def _gain_chart(
    name: str, problem: Problem, x: Axis, across: Array, gains: Array, settled: int
) -> Chart:
    """Scale to the points from `settled` on, so that a wild first estimate hides nothing.

    The gains on external states are left out for the same reason.
    """
    flat = gains.reshape(len(gains), -1)
    known = flat[np.isfinite(flat).all(axis=1)]
    last = known[-1] if len(known) else np.zeros(flat.shape[1])
    feedback = np.flatnonzero(np.tile(~problem.among(problem.external), problem.m))
    shown = np.sort(feedback[np.argsort(-np.abs(last[feedback]), kind='stable')[:LINES]])
    y = Axis.around(np.append(known[min(settled, len(known) // 2) :, shown], 0.0))
    shapes = []
    for colour, entry in enumerate(shown):
        row, column = divmod(int(entry), problem.n)
        label = problem.states[column] + (f' → {problem.inputs[row]}' if problem.m > 1 else '')
        shapes.append(Shape(line(x, y, across, flat[:, entry]), f'line c{colour}', label))
    more = f', its {LINES} largest entries' if len(feedback) > LINES else ''
    return Chart(f'{name} K{more}', x, y, shapes)
