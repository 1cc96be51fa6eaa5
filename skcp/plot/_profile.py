"""The picture of a test for a change."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import Ints, public
from ._canvas import BLUE, LIMIT, legend_above, mark_changes, panel
from ._found import find
from ._timeline import lay_out_time
from ._trace import trace


@public("skcp.plot")
class ProfileDisplay:
    """A test's statistic for one change at each position, against its critical value.

    The profile is that of the whole series. Further changes come from tests of its
    parts, so they need not lie at its peaks. Make one with `from_estimator`.

    Parameters
    ----------
    profile : Series
        The statistic at each row. The index gives the time axis.
    critical_value : float
    change_points : ndarray of int

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_ : matplotlib Axes

    Examples
    --------
    >>> from skcp import BootstrapCUSUM
    >>> from skcp.datasets import load_nile
    >>> from skcp.plot import ProfileDisplay
    >>> test = BootstrapCUSUM(random_state=0).fit(load_nile())
    >>> int(ProfileDisplay.from_estimator(test).profile.idxmax())
    1899
    """

    def __init__(
        self, *, profile: pd.Series, critical_value: float, change_points: Ints
    ) -> None:
        self.profile = profile
        self.critical_value = critical_value
        self.change_points = change_points

    @classmethod
    def from_estimator(cls, estimator: Any, ax: Any = None, *, X: Any = None) -> Self:
        """Draw the profile of a fitted test.

        Parameters
        ----------
        estimator : fitted segmenter that has ``profile_``
            It may sit in a Pipeline, a search or a FrozenEstimator.
        ax : matplotlib Axes, optional
            By default, a new figure.
        X : array-like, optional
            The series that was fitted, for the times that a transformer has lost.

        Returns
        -------
        ProfileDisplay
        """
        found = find(estimator, X, 0.95, cls.__name__)
        test = found.segmenter
        if not hasattr(test, "profile_"):
            raise TypeError(
                f"{type(test).__name__} has no profile_. Draw it with "
                "SegmentationDisplay, or fit a test such as BootstrapCUSUM."
            )
        return cls(
            profile=pd.Series(test.profile_, found.series.index),
            critical_value=test.critical_value_,
            change_points=test.change_points_,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        self.ax_ = ax = panel(ax)
        self.figure_ = ax.figure
        x = lay_out_time([ax], self.profile.index)
        trace(ax, x, self.profile.to_numpy(), color=BLUE, label="profile")
        if np.isfinite(self.critical_value):
            ax.axhline(self.critical_value, label="critical value", **LIMIT)
        mark_changes(ax, x[self.change_points])
        ax.set_ylabel("statistic")
        legend_above(ax)
        return self
