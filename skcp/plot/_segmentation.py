"""The picture of a segmentation."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints, public
from ..segment._pieces import SpreadPieces
from ._canvas import (
    BLUE,
    ORANGE,
    VERMILION,
    legend_above,
    mark_changes,
    panels,
    shade,
)
from ._columns import as_frame, choose_columns, draw_columns
from ._found import Found, find
from ._since import error_changes, held_out_errors, since_last_change, training_times
from ._timeline import lay_out_time
from ._trace import trace

# A fit that turns more often than this would hide the data under a thick line.
_BUSY = 100


@public("skcp.plot")
class SegmentationDisplay:
    """A series with its whole fit, and its changes with their intervals.

    Make one with `from_estimator`.

    Parameters
    ----------
    data : DataFrame
        The series. Each column gets a panel, and the index gives the time axis.
    fitted : ndarray of shape (n_rows, n_columns)
        The fitted value of each row.
    changes : DataFrame
        A row per change, with ``position``, ``lower`` and ``upper``. One with a
        ``duration`` above 1 is shaded while it lasts, and one whose ``probability`` is
        NaN is an untested turn, which gets no interval.
    level : float, default=0.95
        The confidence level of the intervals, for the legend.
    spread : ndarray of shape (n_rows, n_columns), optional
        The standard deviation at each row, drawn at twice its size about `fitted`.
    minor : ndarray of int, optional
        The positions of minor changes, which are drawn faintly.
    anomalies : DataFrame, optional
        Stretches from ``start`` to ``stop``, which are drawn in place of `changes`,
        in the ``columns`` that they name.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes
        A panel for each column.

    Examples
    --------
    >>> from skcp import AutoSegmenter
    >>> from skcp.datasets import load_nile
    >>> from skcp.plot import SegmentationDisplay
    >>> display = SegmentationDisplay.from_estimator(AutoSegmenter().fit(load_nile()))
    >>> display.axes_[0].get_xlabel()
    'year'
    """

    def __init__(
        self,
        *,
        data: pd.DataFrame,
        fitted: Floats,
        changes: pd.DataFrame,
        level: float = 0.95,
        spread: Floats | None = None,
        minor: Ints | None = None,
        anomalies: pd.DataFrame | None = None,
    ) -> None:
        self.data = data
        self.fitted = fitted
        self.changes = changes
        self.level = level
        self.spread = spread
        self.minor = minor
        self.anomalies = anomalies

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        ax: Any = None,
        *,
        level: float = 0.95,
        columns: Any = None,
        X: Any = None,
    ) -> Self:
        """Draw the series that a segmenter was fitted on.

        Parameters
        ----------
        estimator : fitted segmenter
            It may sit in a Pipeline, a search, a FrozenEstimator or a SinceLastChange.
            The series is drawn in the user's unit, if there is a way back to it.
        ax : matplotlib Axes or list of Axes, optional
            One for each column, or one to be divided. By default, a new figure.
        level : float, default=0.95
            The confidence level of the intervals.
        columns : list, optional
            The names or numbers of the columns to draw. By default the first 12.
        X : array-like, optional
            The series that was fitted, for the times, names and unit that a
            transformer has lost.

        Returns
        -------
        SegmentationDisplay
        """
        model = since_last_change(estimator)
        if (
            model is not None
            and model.watch == "errors"
            and getattr(model, "_searches", None)
        ):
            index = training_times(model, X)
            return cls._of_errors(model, index, level, columns).plot(ax)
        found = find(estimator, X, level, cls.__name__)
        return cls._of(found, choose_columns(found.series.names, columns)).plot(ax)

    @classmethod
    def _of(cls, found: Found, chosen: list[int]) -> Self:
        data, fitted = as_frame(found.series, chosen), found.fitted[:, chosen]
        if found.of_waveform and "level" not in set(found.changes["kind"]):
            fitted = np.full_like(fitted, np.nan)  # a mean says nothing of a waveform
        anomalies = found.anomalies
        if anomalies is not None:
            # The panels may have other titles than the columns' names.
            title = dict(
                zip((found.series.names[j] for j in chosen), data, strict=True)
            )
            named = [
                [title[c] for c in each if c in title] for each in anomalies["columns"]
            ]
            anomalies = anomalies.assign(columns=named)
        return cls(
            data=data,
            fitted=fitted,
            changes=found.changes,
            level=found.level,
            spread=_spreads(found, data.to_numpy() - fitted),
            minor=found.minor,
            anomalies=anomalies,
        )

    @classmethod
    def _of_errors(
        cls, model: Any, index: pd.Index | None, level: float, columns: Any = None
    ) -> Self:
        data, rows = held_out_errors(model, index)
        data = data.iloc[:, choose_columns(list(data), columns)]
        changes = error_changes(model, index, level)
        for name in ("position", "lower", "upper"):
            changes[name] = np.searchsorted(rows, changes[name]).clip(max=len(rows) - 1)
        labels = np.searchsorted(model.change_points_, rows, "right")
        fitted = data.groupby(labels).transform("mean").to_numpy()
        return cls(data=data, fitted=fitted, changes=changes, level=level)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = panels(ax, self.data.shape[1])
        self.figure_ = self.axes_[0].figure
        x = lay_out_time(self.axes_, self.data.index)
        draw_columns(self.axes_, x, self.data)
        at, (lower, upper), turns, (first, last) = self._marks()
        label = f"{100 * self.level:g}% interval"
        for column, each in enumerate(self.axes_):
            self._draw_fit(each, x, column)
            if self.anomalies is not None:
                self._draw_anomalies(each, x, column)
                continue
            mark_changes(each, x[at])
            shade(each, x[lower], x[upper], color=ORANGE, label=label)
            mark_changes(each, x[turns], "untested turn", linestyle=":")
            shade(
                each, x[first], x[last], color=BLUE, alpha=0.15, label="gradual shift"
            )
            if self.minor is not None:
                mark_changes(each, x[self.minor], "minor change", faint=True)
        legend_above(*self.axes_)
        return self

    def _marks(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The changes, their intervals, the untested turns, and the gradual shifts.

        The second and the last have a line of first rows and a line of last rows.
        """
        table = self.changes.reindex(columns=["position", "duration"])
        at = table["position"].to_numpy(np.int64)
        last = at + table["duration"].fillna(1).to_numpy(np.int64) - 1
        turn = np.zeros(len(at), dtype=bool)
        if "probability" in self.changes:  # a fit of an earlier format has none at all
            known = self.changes.reindex(columns=["probability", "p_value"])
            turn = known.isna().all(axis=1).to_numpy()
        intervals = self.changes[["lower", "upper"]].to_numpy(np.int64)[~turn].T
        return at[~turn], intervals, at[turn], np.array([at, last])[:, last > at]

    def _draw_fit(self, ax: Any, x: Floats, column: int) -> None:
        rows = np.flatnonzero(~np.isnan(self.fitted[:, column]))
        if not len(rows):
            return
        at, _, _, (gradual, _) = self._marks()
        breaks = np.searchsorted(rows, np.setdiff1d(at, gradual))
        breaks = breaks[(breaks < len(rows)) & (self.anomalies is None)]
        x = np.insert(x[rows], breaks, x[rows[breaks]])

        def draw(values: Floats, **style: Any) -> None:
            trace(ax, x, np.insert(values[rows], breaks, np.nan), color=BLUE, **style)

        centre = self.fitted[:, column]
        label = "fitted" if self.anomalies is None else "baseline"
        draw(centre, linewidth=0.7 if is_busy(centre[rows]) else 2, label=label)
        if self.spread is not None:
            reach = 2 * self.spread[:, column]
            draw(centre + reach, linewidth=1.2, linestyle=":", label="± 2 std")
            draw(centre - reach, linewidth=1.2, linestyle=":")

    def _draw_anomalies(self, ax: Any, x: Floats, column: int) -> None:
        first, last = self._stretches(column)
        single = first == last
        # An edge keeps a stretch in view that is narrower than a pixel.
        style = {"color": VERMILION, "lw": 1.0, "label": "anomaly"}
        shade(ax, x[first[~single]], x[last[~single]], **style)
        if single.any():
            at = x[first[single]], self.data.iloc[first[single], column]
            ax.plot(*at, "o", color=VERMILION, ms=4, label="single row")

    def _stretches(self, column: int) -> tuple[Ints, Ints]:
        """The first and the last row of each anomaly in one column."""
        assert self.anomalies is not None
        name = self.data.columns[column]
        own = np.array([name in names for names in self.anomalies["columns"]], bool)
        first, stop = self.anomalies[["start", "stop"]].to_numpy(np.int64)[own].T
        return first, stop - 1


def is_busy(fit: Floats) -> bool:
    steps = np.sign(np.diff(fit))
    return int((steps[1:] * steps[:-1] < 0).sum()) > _BUSY


def _spreads(found: Found, residuals: Floats) -> Floats | None:
    """The standard deviation of each row's segment, if a change is one of spread."""
    segmenter = found.segmenter
    if found.anomalies is not None or not len(segmenter.change_points_):
        return None
    if found.model is not None and found.model.drift:
        return None  # a wandering level takes up some of the noise, or all
    own_spread = isinstance(segmenter._pieces(), SpreadPieces)
    if not own_spread and "spread" not in set(found.changes["kind"]):
        return None
    by_segment = pd.DataFrame(residuals).groupby(segmenter.labels_)
    return by_segment.transform("std").to_numpy()
