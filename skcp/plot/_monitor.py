"""The picture of a monitor's run."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Floats, Ints, public
from .._core._pipelines import unwrap
from ..monitor._base import BaseMonitor
from ._canvas import (
    BLUE,
    GREY,
    LIMIT,
    VERMILION,
    legend_above,
    mark_changes,
    panels,
    shade_runs,
)
from ._columns import as_frame, choose_columns, draw_columns
from ._run import Run, run_over
from ._timeline import lay_out_time
from ._trace import trace


@public("skcp.plot")
class MonitorDisplay:
    """A stream, and beneath it a monitor's statistic, threshold and alarms.

    Make one with `from_estimator`.

    Parameters
    ----------
    data : DataFrame
        The stream. Each column gets a panel, and the index gives the time axis.
    margins : ndarray of shape (n_rows,)
        The statistic less the threshold; NaN where a row was not watched.
    threshold : float or None
        None if it varies, or may change at relearning. The margins are then drawn
        as they are, against zero.
    alarms, change_points : ndarray of int
        The row of each alarm, and the row at which its change began.
    expected : ndarray of shape (n_rows, n_columns), optional
        What the monitor expected at each row.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes
        A panel for each column, then that of the statistic.

    Examples
    --------
    >>> from skcp import OnlineCUSUM
    >>> from skcp.plot import MonitorDisplay
    >>> monitor = OnlineCUSUM(mean=0, std=1, arl0=500)
    >>> MonitorDisplay.from_estimator(monitor, [0.3, -0.8, 2.1, 2.4, 2.6]).alarms
    array([4])
    """

    def __init__(
        self,
        *,
        data: pd.DataFrame,
        margins: Floats,
        threshold: float | None,
        alarms: Ints,
        change_points: Ints,
        expected: Floats | None = None,
    ) -> None:
        self.data = data
        self.margins = margins
        self.threshold = threshold
        self.alarms = alarms
        self.change_points = change_points
        self.expected = expected

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, ax: Any = None, *, columns: Any = None
    ) -> Self:
        """Run a fresh copy of a monitor over `X`, and draw the run.

        Parameters
        ----------
        estimator : monitor
            It may sit in a fitted Pipeline, LivePipeline, search or FrozenEstimator.
            Its live stream is left alone, and `X` is drawn in the user's unit.
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        ax : matplotlib Axes or list of Axes, optional
            One for each panel, or one to be divided. By default, a new figure.
        columns : list, optional
            The names or numbers of the columns to draw. By default the first 12.

        Returns
        -------
        MonitorDisplay
        """
        run = run_over(unwrap(estimator, BaseMonitor, cls.__name__), X)
        return cls._of(run, choose_columns(run.terms.series.names, columns)).plot(ax)

    @classmethod
    def _of(cls, run: Run, chosen: list[int]) -> Self:
        monitor = run.monitor
        # A monitor that keeps its own expectation also keeps adjusting its threshold.
        adapts = run.expected is not None or (monitor.relearn and len(run.alarms) > 0)
        varies = adapts or np.ptp(getattr(monitor, "threshold_curve_", 0.0)) > 0
        return cls(
            data=as_frame(run.terms.series, chosen),
            margins=run.margins,
            threshold=None if varies else getattr(monitor, "threshold_", None),
            alarms=monitor.alarms_,
            change_points=monitor.change_points_,
            expected=None if run.expected is None else run.expected[:, chosen],
        )

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = panels(ax, self.data.shape[1] + 1)
        *upper, lower = self.axes_
        self.figure_ = lower.figure
        x = lay_out_time(self.axes_, self.data.index)
        draw_columns(upper, x, self.data)
        observed = self.data.notna().all(axis=1).to_numpy() | ~np.isnan(self.margins)
        learning = np.isnan(self.margins[observed])
        for column, each in enumerate(upper):
            if self.expected is not None:
                style = {"color": BLUE, "linewidth": 0.7, "alpha": 0.7}
                trace(each, x, self.expected[:, column], label="expected", **style)
            shade_runs(each, x[observed], learning, color=GREY, label="not watched")
            mark_changes(each, x[self.change_points], label="estimated start")

        threshold = self.threshold or 0.0
        statistic = self.margins + threshold
        trace(lower, x, statistic, color=BLUE, linewidth=1, label="statistic")
        lower.axhline(threshold, label="threshold", **LIMIT)
        if len(self.alarms):
            at = x[self.alarms], statistic[self.alarms]
            lower.plot(*at, "v", color=VERMILION, label="alarm")
        lower.set_ylabel("less threshold" if self.threshold is None else "statistic")
        legend_above(upper[0])
        legend_above(lower)
        return self
