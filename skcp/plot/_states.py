"""The picture of a signal's states."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Ints, public
from .._core._input import Observations
from .._core._pipelines import agree, read_numbers, unwrap
from ..compose._state_clusterer import StateClusterer
from ._canvas import BLUE, GREEN, ORANGE, PURPLE, VERMILION, panels, shade_runs
from ._columns import as_frame, choose_columns, draw_columns
from ._timeline import lay_out_time

# Later states take the same colours again; the top panel still tells them apart.
_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, "#56B4E9", "#F0E442", "#000000")


@public("skcp.plot")
class StateDisplay:
    """A signal on a background that is coloured by state, under a panel of the states.

    Make one with `from_estimator`.

    Parameters
    ----------
    data : DataFrame
        The signal. Each column gets a panel, and the index gives the time axis.
    states : ndarray of int
        The state of each row.

    Attributes
    ----------
    figure_ : matplotlib Figure
    axes_ : ndarray of matplotlib Axes
        The panel of the states, then one for each column.
    """

    def __init__(self, *, data: pd.DataFrame, states: Ints) -> None:
        self.data = data
        self.states = states

    @classmethod
    def from_estimator(
        cls, estimator: Any, ax: Any = None, *, columns: Any = None, X: Any = None
    ) -> Self:
        """Draw the states that a StateClusterer found or predicts.

        Parameters
        ----------
        estimator : fitted StateClusterer
            It may end a Pipeline, or sit in a search or a FrozenEstimator.
        ax : matplotlib Axes or list of Axes, optional
            One for each panel, or one to be divided. By default, a new figure.
        columns : list, optional
            The names or numbers of the columns to draw. By default the first 12.
        X : array-like, optional
            The rows to draw, fitted or new. By default, the fitted rows.

        Returns
        -------
        StateDisplay
        """
        series, states = signal_and_states(estimator, X, cls.__name__)
        data = as_frame(series, choose_columns(series.names, columns))
        return cls(data=data, states=states).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.axes_ = panels(ax, 1 + self.data.shape[1])
        self.figure_ = self.axes_[0].figure
        x = lay_out_time(self.axes_, self.data.index)
        draw_columns(self.axes_[1:], x, self.data)
        top = self.axes_[0]
        rows = np.append(np.flatnonzero(np.diff(self.states, prepend=-1)), len(x) - 1)
        top.step(x[rows], self.states[rows], where="post", color="#222222")
        top.set(ylabel="state", ylim=(-0.5, self.states.max() + 0.5))
        top.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        for state in np.unique(self.states):
            colour = _COLOURS[state % len(_COLOURS)]
            for each in self.axes_:
                shade_runs(each, x, self.states == state, color=colour)
        return self


def signal_and_states(fitted: Any, X: Any, user: str) -> tuple[Observations, Ints]:
    """The fitted rows or `X`, in the user's unit if possible, and their states."""
    wrapped = unwrap(fitted, StateClusterer, user)
    clusterer = wrapped.estimator
    check_is_fitted(clusterer)
    seen, states = clusterer._fitted_series(), clusterer.states_
    if X is not None:
        given = wrapped.transform(X)
        new = read_numbers(given)
        if new is None or not agree(new.table, seen.table):
            seen, states = clusterer._read_new(given), clusterer.predict(given)
    return wrapped.original(seen, X) or seen, states
