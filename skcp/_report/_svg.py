"""A chart for a page.

The curves stretch to any width, while the labels are the page's own text, so that they
can still be read on a phone.
"""

import math
from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._core._common import Floats
from .._core._timeline import date_pattern
from ..plot._timeline import as_dates
from ..plot._trace import outline
from ._calendar import Calendar
from ._charts import Chart
from ._words import numbers

_WIDTH, _HEIGHT = 2000, 1000
# A line stops at a hole in the times that is this many usual steps long.
_HOLE = 10
_DATE_TICKS = (
    ("Y", "%Y"),
    ("M", "%Y-%m"),
    ("D", "%Y-%m-%d"),
    ("h", "%d %b %H:%M"),
    ("min", "%H:%M"),
)
_MOST_TICKS = 4
# The width of a letter, in per cent of a chart on a phone.
_LETTER = 2.5


def figures(charts: list[Chart], *, small: bool) -> str:
    """The charts as HTML; panels of one record get one gutter, so that times align."""
    made = [_figure(chart, small) for chart in charts if len(chart.when.index)]
    widest = max((gutter for gutter, _ in made), default=0)
    return "\n".join(
        f'<figure style="--gutter:{gutter if small else widest}ch">{html}</figure>'
        for gutter, html in made
    )


def _figure(chart: Chart, small: bool) -> tuple[int, str]:
    """The width of the labels on the left, and the content of a figure."""
    head = f"<figcaption><b><bdi>{escape(chart.title)}</bdi></b>"
    head += f" {escape(chart.caption)}</figcaption>"
    x = _places(chart.when)
    every = [line[2] for line in chart.lines] + [dots[3] for dots in chart.dots]
    values = np.concatenate([[], *every])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    margin = 0.06 * ((high - low) or abs(high) or 1.0)

    def height(value: Floats) -> Floats:
        return _HEIGHT * (high + margin - value) / (high - low + 2 * margin)

    heights = _round_values(low, high) if len(values) else np.empty(0)
    grid = "".join(f"M0 {y:.0f}H{_WIDTH}" for y in height(heights))
    layers = [("grid", "", grid), *_layers(chart, x, height, 120 if small else 700)]
    paths = "".join(f'<path class="{look}" d="{d}"/>' for look, _, d in layers if d)
    texts = _labels(heights)
    labels = "".join(
        f'<span class="y" style="top:{100 * y / _HEIGHT:.1f}%">{text}</span>'
        for y, text in zip(height(heights), texts, strict=True)
    )
    free = 0.0
    for share, text in _time_ticks(chart, 100 * x / _WIDTH, small):
        # A label near an edge leans inwards, and one that would touch the last goes.
        lean = share if abs(share - 50) > 40 else 50.0
        left = share - _LETTER * len(text) * lean / 100
        if left >= free or not free:
            style = f"left:{share:.1f}%;--at:-{lean:.0f}%"
            labels += f'<span class="x" style="{style}">{escape(text)}</span>'
            free = left + _LETTER * (len(text) + 1)
    # Bands are drawn first, and explained last.
    explained = layers[1 + len(chart.bands) :] + layers[1 : 1 + len(chart.bands)]
    meanings = {label: look for look, label, d in explained if d and label}
    key = "".join(
        f'<span><i class="{look}"></i>{label}</span>'
        for label, look in meanings.items()
    )
    gutter = max(map(len, texts), default=0) + 1
    return gutter, (
        f'{head}<div class="plot">'
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" preserveAspectRatio="none" role="img" '
        f'aria-label="{escape(chart.title)}">{paths}</svg>{labels}</div>'
        + ("" if small else f'<p class="key">{key}</p>')
    )


def _places(when: Calendar) -> Floats:
    """Each row's distance from the left edge."""
    time = when.elapsed
    if not when.whole and when.index.is_monotonic_increasing:
        dates = as_dates(when.index)
        if dates is not None:
            time = np.asarray((dates - dates[0]).total_seconds())
        elif when.index.dtype.kind in "iuf":
            time = when.index.to_numpy(float)
    if time[-1] == time[0]:
        return np.full(len(time), _WIDTH / 2)
    return _WIDTH * (0.005 + 0.99 * (time - time[0]) / (time[-1] - time[0]))


def _layers(
    chart: Chart, x: Floats, height: Callable[[Floats], Floats], n_strips: int
) -> list[tuple[str, str, str]]:
    """The look, meaning and path of each layer. What coincides is drawn once."""
    layers = []
    for look, label, first, last in chart.bands:
        spans = zip(_coarse(x[first]), _coarse(x[last]), strict=True)
        boxes = (f"M{a:.0f} 0H{b:.0f}V{_HEIGHT}H{a:.0f}Z" for a, b in spans)
        layers.append((look, label, "".join(dict.fromkeys(boxes))))
    for look, label, values in chart.lines:
        holes = chart.when.whole and look == "data"
        cuts = chart.marks[0][2] if chart.marks and look != "data" else []
        layers.append((look, label, _line(x, height(values), n_strips, holes, cuts)))
    for look, label, rows in chart.marks:
        marks = (f"M{each} 0V{_HEIGHT}" for each in np.unique(_coarse(x[rows])))
        layers.append((look, label, "".join(marks)))
    for look, label, rows, values in chart.dots:
        points = np.column_stack([x[rows], height(values)])
        points = np.unique(5 * (points[np.isfinite(values)] / 5).round(), axis=0)
        layers.append(
            (look, label, "".join(f"M{a:.0f} {b:.0f}h.01" for a, b in points))
        )
    return layers


def _coarse(x: Floats) -> np.ndarray:
    """Whole places; of very many, so few that a page stays small."""
    step = 1 if len(x) < _WIDTH / 10 else 5
    return step * np.rint(x / step).astype(int)


def _line(x: Floats, y: Floats, n_strips: int, holes: bool, cuts: Any) -> str:
    if len(x) == 1 and not holes:
        return f"M0 {y[0]:.0f}H{_WIDTH}" if np.isfinite(y[0]) else ""
    seen = np.flatnonzero(np.isfinite(y))
    if not len(seen):
        return ""
    steps = np.diff(x[seen])
    # A gap that is narrower than a strip would not show.
    broken = (np.diff(seen) > 1) & (steps > _WIDTH / n_strips) & holes
    if len(steps):
        broken |= steps > max(_HOLE * np.median(steps), _WIDTH / 100)
    if len(cuts) < n_strips:
        after = np.searchsorted(seen, cuts)
        broken[after[(after > 0) & (after < len(seen))] - 1] = True
    x, y, part = x[seen], y[seen], np.cumsum(np.append(0, broken))
    edges = np.flatnonzero(broken)
    kept = np.union1d(outline(x, y, n_strips), np.append(edges, edges + 1))
    starts = np.diff(part[kept], prepend=-1) > 0
    # A step of no length makes a dot of a value between two gaps.
    return "".join(
        f"M{a:.0f} {b:.0f}h.01" if start else f"L{a:.0f} {b:.0f}"
        for a, b, start in zip(x[kept], y[kept], starts, strict=True)
    )


def _round_values(low: float, high: float, most: int = _MOST_TICKS) -> Floats:
    """A few round numbers between two values."""
    if high - low <= 1e-12 * abs(high):
        return np.array([low])
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    for step in power * np.array([1, 2, 2.5, 5, 10, 20]):
        first, last = math.ceil(low / step), math.floor(high / step)
        if last - first < most:
            break
    return (
        step * np.arange(first, last + 1.0) if last >= first else np.array([low, high])
    )


def _labels(values: Floats) -> list[str]:
    texts = numbers(*values)
    while texts and all("." in t and "e" not in t and t[-1] == "0" for t in texts):
        texts = [text[:-1] for text in texts]
    return [text.rstrip(".") for text in texts]


def _time_ticks(chart: Chart, share: Floats, small: bool) -> list[tuple[float, str]]:
    """Round times, each with its share of the width, or else the first and the last."""
    when = chart.when
    index, dates = when.index, as_dates(when.index)
    if chart.open_ended:
        last = chart.marks[0][2][-1]
        return [(share[last], when.name(last))]
    if not small and index.is_monotonic_increasing and share[-1] > share[0]:
        if index.dtype.kind in "iuf" and not date_pattern(index):
            values = _round_values(index[0], index[-1])
            values = values[(values % 1 == 0) | (index.dtype.kind == "f")]
            texts = [text.replace(",", "") for text in _labels(values)]
            if len(values) > 1:
                return list(zip(np.interp(values, index, share), texts, strict=True))
        elif dates is not None and (
            ticks := _date_ticks(dates.tz_localize(None), share)
        ):
            return ticks
    ends = dict.fromkeys([0, len(index) - 1])
    return [(share[row], when.label(index[row])[:22]) for row in ends]


def _date_ticks(dates: pd.DatetimeIndex, share: Floats) -> list[tuple[float, str]]:
    for unit, pattern in _DATE_TICKS:
        periods = pd.period_range(dates[0], dates[-1], freq=unit)
        periods = periods[periods.start_time >= dates[0]]
        if len(periods) < 3:
            continue
        every = math.ceil(len(periods) / (_MOST_TICKS - (unit in ("D", "h"))))
        if unit == "Y":
            years = _round_values(periods[0].year, periods[-1].year)
            every, periods = 1, periods[periods.year.isin(years)]
        times = periods[::every].start_time
        at, of = ((each - dates[0]).total_seconds() for each in (times, dates))
        return list(zip(np.interp(at, of, share), times.strftime(pattern), strict=True))
    return []
