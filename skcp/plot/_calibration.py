"""The picture of whether an alarm's chances can be believed."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from .._core._common import public
from ..metrics import calibration_table
from ._canvas import LIMIT, SQUARE, legend_of_names, next_style, panel
from ._forecast import forecast


@public("skcp.plot")
class AlarmCalibrationDisplay:
    """How often a crossing came, against the chance that the alarm gave it.

    Chances that can be believed lie on the diagonal. The bars are 95% binomial
    intervals, which take the rows of a bin as independent. Draw several alarms on one
    `ax` to compare them. Make one with `from_estimator`.

    Parameters
    ----------
    table : DataFrame
        The result of `skcp.metrics.calibration_table`.
    name : str
        For the legend.

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_ : matplotlib Axes

    Examples
    --------
    >>> from skcp import ARMAXCrossingAlarm
    >>> from skcp.datasets import make_shifts
    >>> from skcp.plot import AlarmCalibrationDisplay
    >>> x, _ = make_shifts(6000, [], ar=0.9, random_state=0)
    >>> alarm = ARMAXCrossingAlarm(level=1.5, order=(1, 0)).fit(x[:3000])
    >>> display = AlarmCalibrationDisplay.from_estimator(alarm, x[3000:])
    >>> int(display.table["rows"].sum())
    2998
    """

    def __init__(self, *, table: pd.DataFrame, name: str) -> None:
        self.table = table
        self.name = name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        ax: Any = None,
        *,
        name: str | None = None,
        edges: Any = None,
    ) -> Self:
        """Draw an alarm's calibration on `X`: that of its `predict_proba`.

        Parameters
        ----------
        estimator : fitted alarm
            It may be inside a Pipeline, a fitted search or a FrozenEstimator.
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            Best a series that the alarm was not fitted on.
        ax : matplotlib Axes, optional
            By default, a new figure.
        name : str, optional
            For the legend; by default the alarm's class.
        edges : array-like, optional
            Where the bins of chance meet, as in `skcp.metrics.calibration_table`.

        Returns
        -------
        AlarmCalibrationDisplay
        """
        made = forecast(estimator, X, cls.__name__)
        chances = made.chances
        if made.alarm.when == "within":
            chances = made.alarm.predict_proba(made.X)
        bins = {} if edges is None else {"edges": edges}
        return cls(
            table=made.measure(calibration_table, chances, **bins),
            name=type(made.alarm).__name__ if name is None else name,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.ax_ = ax = panel(ax, SQUARE)
        self.figure_ = ax.figure
        color, marker = next_style(ax)
        chance, frequency = self.table["chance"], self.table["frequency"]
        counts = zip(self.table["events"], self.table["rows"], strict=True)
        bounds = np.reshape(
            [binomtest(*each).proportion_ci() for each in counts], (-1, 2)
        )
        ax.axline((0, 0), slope=1, zorder=1, **LIMIT)
        ax.vlines(chance, *bounds.T, color=color, linewidth=1)
        ax.plot(chance, frequency, color=color, marker=marker, label=self.name)
        ax.set(xlabel="chance given", ylabel="share followed by a crossing")
        legend_of_names(ax, "upper left")
        return self
