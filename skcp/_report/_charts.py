"""One panel as plain numbers, which a page and matplotlib can both draw."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Floats
from ..plot import AlarmDisplay, MonitorDisplay, SegmentationDisplay
from ..plot._canvas import (
    BLUE,
    GREY,
    LIMIT,
    ORANGE,
    VERMILION,
    mark_changes,
    panels,
    shade,
    shorten,
)
from ..plot._segmentation import is_busy
from ..plot._timeline import lay_out_time
from ..plot._trace import trace
from ._calendar import Calendar
from ._words import subjects

_MOST_PANELS = 8
_LOOKS: dict[str, dict[str, Any]] = {
    "data": {"color": GREY, "linewidth": 0.8},
    "fit": {"color": BLUE, "linewidth": 2},
    "thin": {"color": BLUE, "linewidth": 0.8},
    "limit": LIMIT,
    "grid": {"color": GREY, "linewidth": 0.5},
    "good": {"color": BLUE, "marker": "o", "linestyle": "none"},
    "bad": {"color": VERMILION, "marker": "o", "linestyle": "none"},
}


@dataclass
class Chart:
    """Each layer is its look, its meaning for the key, and its numbers.

    `lines` have a value for each row of `when`, and `dots` rows and their values.
    `marks` are rows, and `bands` first and last rows. If `open_ended`, the last
    row is a guess, and only the marks are labelled.
    """

    title: str
    when: Calendar
    lines: list[tuple[str, str, Floats]] = field(default_factory=list)
    dots: list[tuple[str, str, Any, Floats]] = field(default_factory=list)
    marks: list[tuple[str, str, Any]] = field(default_factory=list)
    bands: list[tuple[str, str, Any, Any]] = field(default_factory=list)
    caption: str = ""
    open_ended: bool = False


class Gallery:
    """Charts for which `skcp.plot` has no display; `small` ones stand side by side."""

    def __init__(self, charts: list[Chart], *, small: bool = False) -> None:
        self.charts = charts
        self.small = small

    def plot(self, ax: Any = None) -> Self:
        charts = self.charts[:_MOST_PANELS]
        self.axes_ = panels(ax, max(len(charts), 1), share=False)
        self.figure_ = self.axes_[0].figure
        if not charts:
            self.axes_[0].set_axis_off()
            self.axes_[0].text(0.5, 0.5, "No series changed.", ha="center")
        for each, chart in zip(self.axes_, charts, strict=False):
            _draw(each, chart)
        return self


def _draw(ax: Any, chart: Chart) -> None:
    ax.set_title(shorten(chart.title), loc="left", size="medium", parse_math=False)
    if not len(chart.when.index):
        ax.set(xticks=[], yticks=[])
        return
    x = lay_out_time([ax], chart.when.index)
    for look, label, values in chart.lines:
        if look != "data" and len(values) == 1:
            ax.axhline(values[0], label=label, **_LOOKS[look])
        else:
            trace(ax, x, values, label=label, **_LOOKS[look])
    for look, label, rows, values in chart.dots:
        ax.plot(x[rows], values, label=label, ms=4, **_LOOKS[look])
    for _, label, rows in chart.marks:
        mark_changes(ax, x[rows], label)
    for _, label, first, last in chart.bands:
        shade(ax, x[first], x[last], color=ORANGE, label=label)
    if chart.open_ended or len(x) == 1:
        rows = chart.marks[0][2][-_MOST_PANELS:] if chart.open_ended else [0]
        labels = [chart.when.label(time) for time in chart.when.index[rows]]
        ax.set_xticks(x[rows], labels, parse_math=False)
    if chart.dots:
        ax.legend(fontsize="small")


def charts_of(display: Any, when: Calendar) -> list[Chart]:
    """The panels of a display."""
    if isinstance(display, SegmentationDisplay):
        return _segmentation(display, when)
    if isinstance(display, MonitorDisplay):
        return _monitor(display, when)
    if isinstance(display, AlarmDisplay):
        return _alarm(display, when)
    return display.charts


def _data(frame: pd.DataFrame, when: Calendar) -> list[Chart]:
    if len(frame) != len(when.index):
        when = Calendar(frame.index)
    columns = zip(subjects(list(frame)), frame.to_numpy().T, strict=True)
    return [Chart(name, when, [("data", "data", values)]) for name, values in columns]


def _segmentation(display: SegmentationDisplay, when: Calendar) -> list[Chart]:
    charts = _data(display.data, when)
    at, (lower, upper), turns, (starts, ends) = display._marks()
    for j, chart in enumerate(charts):
        fit = display.fitted[:, j]
        look = "thin" if is_busy(fit) else "fit"
        if display.anomalies is not None:
            first, last = display._stretches(j)
            single, values = first == last, display.data.iloc[:, j].to_numpy()
            chart.lines.append((look, "usual", fit))
            chart.bands.append(("anomaly", "anomaly", first[~single], last[~single]))
            rows = first[single]
            chart.dots.append(("bad", "single odd row", rows, values[rows]))
            continue
        chart.lines.append((look, "fit", fit))
        if display.spread is not None:
            for sign in (2, -2):
                reach = fit + sign * display.spread[:, j]
                chart.lines.append(("limit", "usual range", reach))
        chart.marks.append(("change", "change", at))
        chart.bands.append(("interval", "where it probably lies", lower, upper))
        chart.marks.append(("turn", "untested turn", turns))
        chart.bands.append(("gradual", "gradual shift", starts, ends))
        if display.minor is not None:
            chart.marks.append(("minor", "minor change", display.minor))
    return charts


def _monitor(display: MonitorDisplay, when: Calendar) -> list[Chart]:
    charts, rows = _data(display.data, when), display.alarms
    for j, chart in enumerate(charts):
        if display.expected is not None:
            chart.lines.append(("thin", "expected", display.expected[:, j]))
        chart.dots.append(("bad", "alarm", rows, display.data.to_numpy()[rows, j]))
    return charts


def _alarm(display: AlarmDisplay, when: Calendar) -> list[Chart]:
    (upper,), values = _data(display.series.to_frame(), when), display.series.to_numpy()
    upper.lines.append(("limit", "level", display.levels))
    drawn, warned, missed = display._marks()
    aimed = 100 * drawn
    threshold = np.full(len(aimed), 100 * display.threshold)
    for look, label, rows in (
        ("good", "crossing, warned of", warned),
        ("bad", "crossing, missed", missed),
    ):
        upper.dots.append((look, label, np.flatnonzero(rows), values[rows]))
    lines = [("thin", "chance", aimed), ("limit", "threshold", threshold)]
    return [upper, Chart("chance of a crossing, in %", when, lines)]


def alarms_alone(table: pd.DataFrame, when: Calendar, title: str) -> Chart:
    """A live monitor keeps its alarms, and not the stream between them."""
    rows = np.arange(len(table))
    times = pd.Index(table["position"], name="row") if when.counts_rows else when.index
    dots = [
        ("good", "expected", rows, table["expected"].to_numpy(float)),
        ("bad", "value at an alarm", rows, table["value"].to_numpy(float)),
    ]
    return Chart(title, Calendar(times, whole=False), dots=dots)


def changes_alone(table: pd.DataFrame, when: Calendar) -> Chart:
    positions = table["position"].to_numpy()
    if not len(when.index):
        when = Calendar(None, int(positions.max(initial=0)) + 1)
    return Chart("changes", when, marks=[("change", "change", positions)])
