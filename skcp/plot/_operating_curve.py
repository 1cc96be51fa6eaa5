"""The picture of an alarm's operating characteristic."""

from typing import Any, Literal, Self

import pandas as pd

from .._core._common import public
from ..metrics import operating_curve
from ._canvas import SQUARE, legend_of_names, next_style, panel
from ._forecast import forecast

_AGAINST = {
    "correct": "share of alarms that are correct",
    "size": "share of rows with an alarm",
}


@public("skcp.plot")
class OperatingCurveDisplay:
    """What an alarm detects at each threshold, and at what price.

    A marker shows the threshold in use. Draw several alarms on one `ax` to compare
    them. Make one with `from_estimator`.

    Parameters
    ----------
    curve : DataFrame
        The result of `skcp.metrics.operating_curve`.
    chosen : DataFrame
        The same for the threshold in use alone.
    name : str
        For the legend.
    against : {"correct", "size"}, default="correct"
        The price: how seldom the alarm is right, or how often it sounds.

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_ : matplotlib Axes

    Examples
    --------
    >>> from skcp import ARMAXCrossingAlarm
    >>> from skcp.datasets import make_shifts
    >>> from skcp.plot import OperatingCurveDisplay
    >>> x, _ = make_shifts(20_000, [], ar=0.95, random_state=0)
    >>> alarm = ARMAXCrossingAlarm(level=1.5, order=(1, 0)).fit(x[:10_000])
    >>> display = OperatingCurveDisplay.from_estimator(alarm, x[10_000:])
    >>> display.chosen["detection"].round(1).item()
    0.9
    """

    def __init__(
        self,
        *,
        curve: pd.DataFrame,
        chosen: pd.DataFrame,
        name: str,
        against: Literal["correct", "size"] = "correct",
    ) -> None:
        self.curve = curve
        self.chosen = chosen
        self.name = name
        self.against = against

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        ax: Any = None,
        *,
        name: str | None = None,
        against: Literal["correct", "size"] = "correct",
        counting: str = "strict",
        slack: int = 2,
    ) -> Self:
        """Draw an alarm's operating characteristic on `X`.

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
        against : {"correct", "size"}, default="correct"
            The column of the curve that is drawn against the detection.
        counting, slack
            As in `skcp.metrics.operating_characteristics`. An alarm with
            ``when="within"`` is counted "within", and its hysteresis is in the marker.

        Returns
        -------
        OperatingCurveDisplay
        """
        made = forecast(estimator, X, cls.__name__)
        counting = "within" if made.alarm.when == "within" else counting
        rules = {"counting": counting, "slack": slack}
        chosen = made.measure(operating_curve, made.sounds, thresholds=[0.5], **rules)
        return cls(
            curve=made.measure(operating_curve, made.chances, **rules),
            chosen=chosen.assign(threshold=made.alarm.threshold_),
            name=type(made.alarm).__name__ if name is None else name,
            against=against,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        if self.against not in _AGAINST:
            raise ValueError(
                f"against must be 'correct' or 'size', got {self.against!r}."
            )
        if self.curve["detection"].isna().all():
            raise ValueError(
                "The series has no crossing to detect, so there is no curve. Pass a "
                "longer one."
            )
        self.ax_ = ax = panel(ax, SQUARE)
        self.figure_ = ax.figure
        color, marker = next_style(ax)
        ax.plot(self.curve["detection"], self.curve[self.against], color=color)
        at = self.chosen["detection"], self.chosen[self.against]
        ax.plot(*at, color=color, marker=marker, ms=8, label=self.name, zorder=3)
        ax.set(xlabel="share of crossings detected", ylabel=_AGAINST[self.against])
        ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        legend_of_names(
            ax, "upper right" if self.against == "correct" else "upper left"
        )
        return self
