"""The picture of a series taken apart."""

from typing import Any, Self

import pandas as pd

from .._core._common import Floats, public
from .._core._pipelines import unwrap
from ..segment.auto._segmenter import AutoSegmenter
from ._canvas import BLUE, GREY, VERMILION, legend_above, name_axis, panels
from ._timeline import lay_out_time
from ._trace import trace


@public("skcp.plot")
class ComponentsDisplay:
    """The components of a series, and the probability of a change at each row.

    Make one with `from_estimator`.

    Parameters
    ----------
    components : DataFrame
        As from `AutoSegmenter.components`. Its index gives the time axis.
    probability : ndarray of shape (n_rows,)
        That a change begins at each row.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes
        The data with its level and outliers; any season, holidays and covariates; the
        residual; and the probability.

    Examples
    --------
    >>> from skcp import AutoSegmenter
    >>> from skcp.datasets import load_nile
    >>> from skcp.plot import ComponentsDisplay
    >>> display = ComponentsDisplay.from_estimator(AutoSegmenter().fit(load_nile()))
    >>> [ax.get_ylabel() for ax in display.axes_]
    ['level', 'residual', 'P(change)']
    """

    def __init__(self, *, components: pd.DataFrame, probability: Floats) -> None:
        self.components = components
        self.probability = probability

    @classmethod
    def from_estimator(
        cls, estimator: Any, ax: Any = None, *, column: Any = None
    ) -> Self:
        """Draw the components of a column, in the unit that the segmenter saw.

        Parameters
        ----------
        estimator : fitted AutoSegmenter
            It may sit in a Pipeline, a search or a FrozenEstimator.
        ax : matplotlib Axes or list of Axes, optional
            One for each panel, or one to be divided. By default, a new figure.
        column : label or int, optional
            Needed if several columns were searched.

        Returns
        -------
        ComponentsDisplay
        """
        segmenter = unwrap(estimator, AutoSegmenter, cls.__name__).estimator
        parts, probability = segmenter.components(column), segmenter.change_probability_
        return cls(components=parts, probability=probability).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        parts = {name: part.to_numpy() for name, part in self.components.items()}
        present = (self.components.fillna(0) != 0).any()
        effects = [n for n in ("season", "holidays", "covariates") if present[n]]
        names = ["level", *effects, "residual", "P(change)"]
        self.axes_ = panels(ax, len(names))
        self.figure_, top = self.axes_[0].figure, self.axes_[0]
        x = lay_out_time(self.axes_, self.components.index)
        data = self.components.to_numpy().sum(axis=1)
        trace(top, x, data, color=GREY, linewidth=0.8, label="data")
        trace(top, x, parts["level"], color=BLUE, linewidth=2, label="level")
        if present["outliers"]:
            odd = abs(parts["outliers"]) > 0
            top.plot(x[odd], data[odd], "o", color=VERMILION, ms=4, label="outlier")
        for each, name in zip(self.axes_[1:-1], names[1:-1], strict=True):
            colour = GREY if name == "residual" else BLUE
            trace(each, x, parts[name], color=colour, linewidth=0.8, label=name)
        style = {"color": VERMILION, "linewidth": 1.2, "label": "probability"}
        trace(self.axes_[-1], x, self.probability, **style)
        # A change whose place is vague has a small probability at each of many rows.
        self.axes_[-1].set_ylim(0, max(1.05 * self.probability.max(), 0.1))
        for each, name in zip(self.axes_, names, strict=True):
            name_axis(each.yaxis, name)
        legend_above(top)
        return self
