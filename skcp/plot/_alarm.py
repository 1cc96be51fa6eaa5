"""The picture of a crossing alarm at work."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Bools, Floats, Ints, public
from ._canvas import BLUE, LIMIT, VERMILION, legend_above, panels
from ._columns import draw_columns
from ._forecast import forecast
from ._timeline import lay_out_time
from ._trace import trace


@public("skcp.plot")
class AlarmDisplay:
    """A series and its level, and beneath it the chances of a crossing.

    Each chance is drawn at the row that it is about, `horizon` rows after it was
    issued, so that a good one peaks at the crossing. Behind transformers that can be
    undone, the series and the level are in the user's unit. Make one with
    `from_estimator`.

    Parameters
    ----------
    series : Series
        The values. The index gives the time axis.
    levels, chances, events : ndarray of shape (n_rows,)
        The level at each row, the chance issued there, and 1 at each crossing.
    horizon : int
    threshold : float
        The chance above which the alarm sounds.
    direction : {"up", "down"}, default="up"
        Whether a crossing is a rise or a fall.
    sounds : ndarray of shape (n_rows,), optional
        For ``when="within"``, 1 where the alarm is on. Those rows are shaded, and each
        chance is drawn where it was issued.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of two matplotlib Axes

    Examples
    --------
    >>> from skcp import ARMAXCrossingAlarm
    >>> from skcp.datasets import make_shifts
    >>> from skcp.plot import AlarmDisplay
    >>> x, _ = make_shifts(3000, [], ar=0.9, random_state=0)
    >>> alarm = ARMAXCrossingAlarm(level=1.5, order=(1, 0)).fit(x[:2500])
    >>> AlarmDisplay.from_estimator(alarm, x[2500:]).chances.shape
    (500,)
    """

    def __init__(
        self,
        *,
        series: pd.Series,
        levels: Floats,
        chances: Floats,
        events: Ints,
        horizon: int,
        threshold: float,
        direction: str = "up",
        sounds: Ints | None = None,
    ) -> None:
        self.series = series
        self.levels = levels
        self.chances = chances
        self.events = events
        self.horizon = horizon
        self.threshold = threshold
        self.direction = direction
        self.sounds = sounds

    def _marks(self) -> tuple[Floats, Bools, Bools]:
        """The chance to draw at each row, and the crossings warned of and missed."""
        crossed = np.asarray(self.events, dtype=bool)
        if self.sounds is None:
            drawn = pd.Series(self.chances).shift(self.horizon).to_numpy()
            warning = np.sign(drawn - self.threshold)
        else:
            recent = pd.Series(self.sounds).rolling(self.horizon, min_periods=1).max()
            drawn, warning = self.chances, recent.shift().to_numpy()
        return drawn, crossed & (warning > 0), crossed & (warning <= 0)

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, ax: Any = None) -> Self:
        """Draw an alarm's chances on `X` against the crossings that came.

        Parameters
        ----------
        estimator : fitted alarm
            It may be inside a Pipeline, a fitted search or a FrozenEstimator.
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        ax : matplotlib Axes or list of two Axes, optional
            One is divided. By default, a new figure.

        Returns
        -------
        AlarmDisplay
        """
        return cls(**forecast(estimator, X, cls.__name__).display()).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = upper, lower = panels(ax, 2)
        self.figure_ = upper.figure
        x = lay_out_time(self.axes_, self.series.index)
        draw_columns([upper], x, self.series.to_frame())
        trace(upper, x, self.levels, label="level", **LIMIT)

        aimed, warned, missed = self._marks()
        trace(lower, x, aimed, color=BLUE, linewidth=1, label="chance")
        lower.axhline(self.threshold, label="threshold", **LIMIT)
        if self.sounds is not None:
            shade = {"color": VERMILION, "alpha": 0.15, "lw": 0, "step": "post"}
            lower.fill_between(x, 0, self.sounds, label="alarm on", **shade)
        for label, rows, marker, color in (
            ("crossing, warned of", warned, "o", BLUE),
            ("crossing, missed", missed, "X", VERMILION),
        ):
            style = {"marker": marker, "color": color, "ms": 5, "linestyle": "none"}
            if rows.any():
                upper.plot(x[rows], self.series[rows], label=label, **style)
            if rows.any() and self.sounds is None:
                lower.plot(x[rows], aimed[rows], **style)
        what = "chance of a fall" if self.direction == "down" else "chance"
        up_to = "" if self.sounds is None else "up to "
        lower.set_ylabel(f"{what}, {up_to}{self.horizon} ahead")
        legend_above(upper)
        legend_above(lower)
        return self
