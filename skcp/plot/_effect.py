"""The picture of an action's effect."""

from typing import Any, Self

import pandas as pd

from .._core._common import public
from .._core._pipelines import unwrap
from ..effect._intervention import InterventionEffect
from ._canvas import BLUE, GREY, LIMIT, legend_above, mark_changes, name_axis, panels
from ._timeline import lay_out_time
from ._trace import trace


@public("skcp.plot")
class EffectDisplay:
    """A series and its counterfactual, and beneath them their difference.

    Make one with `from_estimator`.

    Parameters
    ----------
    counterfactual : DataFrame
        As `InterventionEffect.counterfactual` returns it.
    start, stop : int
        The first row that was judged, and the row after the last.
    name : str, default="value"
        The label of the series.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of two matplotlib Axes

    Examples
    --------
    >>> from skcp import InterventionEffect
    >>> from skcp.datasets import load_nile
    >>> from skcp.plot import EffectDisplay
    >>> EffectDisplay.from_estimator(InterventionEffect(at=1899).fit(load_nile())).start
    28
    """

    def __init__(
        self,
        *,
        counterfactual: pd.DataFrame,
        start: int,
        stop: int,
        name: Any = "value",
    ) -> None:
        self.counterfactual = counterfactual
        self.start = start
        self.stop = stop
        self.name = name

    @classmethod
    def from_estimator(
        cls, estimator: Any, ax: Any = None, level: float = 0.95
    ) -> Self:
        """Draw the judged rows, and the last rows before the action.

        Parameters
        ----------
        estimator : fitted InterventionEffect
            It may be inside a Pipeline or a FrozenEstimator.
        ax : matplotlib Axes or list of two Axes, optional
            One is divided. By default, a new figure.
        level : float, default=0.95
            The chance that the band holds any one row.

        Returns
        -------
        EffectDisplay
        """
        fitted = unwrap(estimator, InterventionEffect, cls.__name__).estimator
        return cls._of(fitted, level).plot(ax)

    @classmethod
    def _of(cls, fitted: InterventionEffect, level: float) -> Self:
        fitted.effect(level)  # it raises if there is nothing to show
        first = max(fitted.start_ - 5 * max(fitted.stop_ - fitted.start_, 20), 0)
        return cls(
            counterfactual=fitted.counterfactual(level).iloc[first : fitted.stop_],
            start=fitted.start_ - first,
            stop=fitted.stop_ - first,
            name=fitted._observed.name or "value",
        )

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = above, below = panels(ax, 2, (9.0, 5.0))
        self.figure_ = above.figure
        x = lay_out_time(self.axes_, self.counterfactual.index)
        names = ["observed", "estimate", "lower", "upper"]
        observed, estimate, lower, upper = self.counterfactual[names].to_numpy().T
        judged = slice(self.start, self.stop)
        band = {"color": BLUE, "alpha": 0.2, "linewidth": 0}

        trace(above, x, observed, color=GREY, linewidth=1.2, label="observed")
        trace(above, x, estimate, color=BLUE, linewidth=1, label="without the action")
        above.fill_between(x[judged], lower[judged], upper[judged], **band)
        trace(below, x, observed - estimate, color=BLUE, linewidth=1)
        least, most = (observed - upper)[judged], (observed - lower)[judged]
        below.fill_between(x[judged], least, most, **band)
        below.axhline(0, **LIMIT)
        for panel, name in ((above, self.name), (below, "difference")):
            mark_changes(panel, x[[self.start]], "action")
            name_axis(panel.yaxis, name)
        legend_above(above)
        return self
