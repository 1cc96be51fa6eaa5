"""The picture of a segmentation."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats, public
from .._core._pipelines import require_kind
from ..segment._base import BaseSegmenter
from ..segment._pieces import SpreadPieces
from ._canvas import BLUE, ORANGE, legend_above, mark_changes, panels, shade
from ._columns import as_frame, choose_columns, draw_columns
from ._timeline import lay_out_time
from ._trace import trace


@public("skcp.plot")
class SegmentationDisplay:
    """A series with its fitted pieces, and its changes with their intervals.

    Make one with `from_estimator`.

    Parameters
    ----------
    data : DataFrame
        The series. Each column gets a panel, and the index gives the time axis.
    fitted : ndarray of shape (n_rows, n_columns)
        The fitted value of each row.
    changes : DataFrame
        A row per change, with ``position``, ``lower`` and ``upper``.
    level : float, default=0.95
        The confidence level of the intervals, for the legend.
    spread : ndarray of shape (n_rows, n_columns), optional
        The standard deviation at each row, drawn at twice its size about `fitted`.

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
    ) -> None:
        self.data = data
        self.fitted = fitted
        self.changes = changes
        self.level = level
        self.spread = spread

    @classmethod
    def from_estimator(
        cls, estimator: Any, ax: Any = None, *, level: float = 0.95, columns: Any = None
    ) -> Self:
        """Draw the series that a segmenter was fitted on.

        Parameters
        ----------
        estimator : fitted segmenter, or fitted Pipeline that ends in one
            Of a Pipeline, the series is drawn as its segmenter saw it.
        ax : matplotlib Axes or list of Axes, optional
            One for each column, or one to be divided. By default, a new figure.
        level : float, default=0.95
            The confidence level of the intervals.
        columns : list, optional
            The names or numbers of the columns to draw. By default the first 12.

        Returns
        -------
        SegmentationDisplay
        """
        segmenter = require_kind(estimator, BaseSegmenter, cls.__name__)
        check_is_fitted(segmenter)
        series = segmenter._fitted_series()
        chosen = choose_columns(series.names, columns)
        fitted = segmenter._fitted_values()[:, chosen]
        return cls(
            data=as_frame(series, chosen),
            fitted=fitted,
            changes=segmenter.changes(level),
            level=level,
            spread=_spreads(segmenter, series.table[:, chosen] - fitted),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = panels(ax, self.data.shape[1])
        self.figure_ = self.axes_[0].figure
        x = lay_out_time(self.axes_, self.data.index)
        draw_columns(self.axes_, x, self.data)
        at, lower, upper = self.changes[["position", "lower", "upper"]].to_numpy().T
        label = f"{100 * self.level:g}% interval"
        for column, each in enumerate(self.axes_):
            self._draw_pieces(each, x, column)
            mark_changes(each, x[at])
            shade(each, x[lower], x[upper], color=ORANGE, label=label)
        legend_above(self.axes_[0])
        return self

    def _draw_pieces(self, ax: Any, x: Floats, column: int) -> None:
        rows = np.flatnonzero(~np.isnan(self.fitted[:, column]))
        breaks = np.searchsorted(rows, self.changes["position"])
        x = np.insert(x[rows], breaks, x[rows[breaks]])

        def draw(values: Floats, **style: Any) -> None:
            trace(ax, x, np.insert(values[rows], breaks, np.nan), color=BLUE, **style)

        centre = self.fitted[:, column]
        draw(centre, linewidth=2, label="fitted")
        if self.spread is not None:
            reach = 2 * self.spread[:, column]
            draw(centre + reach, linewidth=1.2, linestyle=":", label="± 2 std")
            draw(centre - reach, linewidth=1.2, linestyle=":")


def _spreads(segmenter: BaseSegmenter, residuals: Floats) -> Floats | None:
    """The standard deviation of each row's segment, if a change is one of spread."""
    models = map(segmenter._pieces_at, range(len(segmenter.change_points_)))
    if not any(isinstance(m, SpreadPieces) or m.changing == "std" for m in models):
        return None
    return (
        pd.DataFrame(residuals).groupby(segmenter.labels_).transform("std").to_numpy()
    )
