"""The picture of a penalty path."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._core._common import public
from .._core._pipelines import unwrap
from ..segment._base import BaseSegmenter
from ._canvas import BLUE, LIMIT, legend_above, panel


@public("skcp.plot")
class PenaltyPathDisplay:
    """The number of changes that is optimal at each penalty.

    A long step is a segmentation that hardly depends on the penalty. Make one with
    `from_estimator`.

    Parameters
    ----------
    path : DataFrame
        The result of ``OptimalSegmenter.penalty_path``.
    penalty : float, optional
        The penalty in use.

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_ : matplotlib Axes

    Examples
    --------
    >>> from skcp import OptimalSegmenter
    >>> from skcp.datasets import load_nile
    >>> from skcp.plot import PenaltyPathDisplay
    >>> display = PenaltyPathDisplay.from_estimator(OptimalSegmenter(), load_nile())
    >>> display.path["n_changes"].tolist()[:2]
    [0, 1]
    """

    def __init__(self, *, path: pd.DataFrame, penalty: float = np.nan) -> None:
        self.path = path
        self.penalty = penalty

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        ax: Any = None,
        *,
        min_penalty: float | None = None,
        max_penalty: float = np.inf,
    ) -> Self:
        """Compute the penalty path of `X`, and draw it.

        Parameters
        ----------
        estimator : OptimalSegmenter
            It may sit in a fitted Pipeline, search or FrozenEstimator. If it is
            fitted, its penalty is marked.
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        ax : matplotlib Axes, optional
            By default, a new figure.
        min_penalty, max_penalty : float, optional
            As in ``OptimalSegmenter.penalty_path``.

        Returns
        -------
        PenaltyPathDisplay
        """
        wrapped = unwrap(estimator, BaseSegmenter, cls.__name__)
        segmenter = wrapped.estimator
        if not hasattr(segmenter, "penalty_path"):
            raise TypeError(
                f"{type(segmenter).__name__} has no penalty. Pass an OptimalSegmenter."
            )
        path = segmenter.penalty_path(wrapped.transform(X), min_penalty, max_penalty)
        return cls(path=path, penalty=getattr(segmenter, "penalty_", np.nan)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        from_few = self.path[["max_penalty", "min_penalty"]].to_numpy().ravel()
        known = np.append(from_few, self.penalty)
        known = known[(known > 0) & (known < np.inf)]
        # The first and last steps may run to infinity and zero, off a log axis.
        low, high = (known.min() / 1.5, known.max() * 2) if len(known) else (1, 10)
        counts = self.path["n_changes"].to_numpy().repeat(2)

        self.ax_ = ax = panel(ax, size=(6.4, 4.0))
        self.figure_ = ax.figure
        ax.plot(from_few.clip(low, high), counts, color=BLUE, lw=2, label="optimum")
        if self.penalty > 0:
            ax.axvline(self.penalty, label="penalty in use", **LIMIT)
        ax.set(xscale="log", xlabel="penalty", ylabel="changes")
        # Linear among the few changes that matter, logarithmic among the many.
        if counts.max() > 20:
            ax.set_yscale("symlog", linthresh=10)
            ticks = [0, 2, 4, 6, 8, *np.outer(10 ** np.arange(1, 8), [1, 2, 5]).flat]
            ax.set_yticks([tick for tick in ticks if tick <= counts.max()])
            ax.yaxis.set_major_formatter("{x:.0f}")
            ax.set_ylim(-0.8, 1.2 * counts.max())
        else:
            ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        legend_above(ax)
        return self
