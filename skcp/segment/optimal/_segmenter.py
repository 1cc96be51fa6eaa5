"""The segmentation of least cost."""

from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from ..._core._common import Floats, public
from ..._core._input import Observations, read_input
from ..._core._sklearn import (
    COUNT,
    POSITIVE,
    POSITIVE_COUNT,
    HasMethods,
    Interval,
    StrOptions,
)
from .._base import BaseSegmenter, Segmentation
from .._pieces import Pieces
from ._defaults import auto_penalty, auto_scale
from ._interface import Cost
from ._solver import Solution, Solver, tie_penalty
from ._strategy import answer
from .costs import COSTS, cost_kind


@public()
class OptimalSegmenter(BaseSegmenter):
    """Find the segmentation with the least cost plus a penalty per change.

    Parameters
    ----------
    cost : str or object, default="mean"
        What changes: "mean", "variance", "meanvar", "linear", "exponential",
        "poisson", "bernoulli", "rank", "regression" (of the first column on the
        others) or "kernel". A cost is twice the negative log-likelihood; for "mean",
        "linear" and "regression" it is the squared error over `scale` squared. A cost
        of your own is an object with ``fit(values)`` and ``error(start, stop)``.
    penalty : float or "auto", default="auto"
        The price of a change. "auto" is seldom overcome by a series that has none.
    n_changes : int, optional
        Find the least cost with exactly this many changes, and ignore `penalty`.
    scale : float, array-like or "auto", default="auto"
        The standard deviation of the noise, one for all columns or one for each.
        "auto" estimates it, and raises it to allow for autocorrelation. For "kernel"
        it is the bandwidth. Costs other than these four have no scale.
    min_size : int, optional
        The fewest observed rows in a segment. By default 5 for "meanvar", 3 for
        "linear", one more than the columns for "regression", and otherwise 2.
    max_changes : int, optional
        Find the optimum among the segmentations with at most this many changes.
    search : {"auto", "exact", "seeded"}, default="auto"
        "seeded" is seeded binary segmentation, which is approximate. "auto" is exact,
        but turns to "seeded" where the exact search goes quadratic on long input.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The position of the first row of each new segment.
    labels_ : ndarray of int64
        The segment number of each row.
    cost_ : float
        The cost of the segmentation, without the penalties.
    penalty_ : float
        The penalty used; NaN with `n_changes`.
    scale_ : float or ndarray
        The scale used, for each column if there are several; 1 where there is none.
    search_ : {"dust", "pelt", "seeded", "none"}
        The search that ran. After "none", for a series that is constant or too short
        to split, the three attributes above are NaN.
    exact_ : bool
        Whether the result is sure to be the optimum: true unless "seeded" ran.

    Examples
    --------
    >>> from skcp import OptimalSegmenter
    >>> from skcp.datasets import load_nile
    >>> segmenter = OptimalSegmenter().fit(load_nile())
    >>> segmenter.change_points_, segmenter.exact_
    (array([28]), True)
    >>> OptimalSegmenter(n_changes=3).fit(load_nile()).change_points_
    array([28, 83, 95])
    """

    _parameter_constraints = {
        "cost": [StrOptions(set(COSTS)), HasMethods(["fit", "error"])],
        "penalty": [Interval(Real, 0, None, closed="left"), StrOptions({"auto"})],
        "n_changes": [COUNT, None],
        "scale": [POSITIVE, StrOptions({"auto"}), "array-like"],
        "min_size": [POSITIVE_COUNT, None],
        "max_changes": [COUNT, None],
        "search": [StrOptions({"auto", "exact", "seeded"})],
    }

    def __init__(
        self,
        cost: Any = "mean",
        penalty: float | str = "auto",
        n_changes: int | None = None,
        scale: Any = "auto",
        min_size: int | None = None,
        *,
        max_changes: int | None = None,
        search: str = "auto",
    ) -> None:
        self.cost = cost
        self.penalty = penalty
        self.n_changes = n_changes
        self.scale = scale
        self.min_size = min_size
        self.max_changes = max_changes
        self.search = search

    def penalty_path(
        self, X: Any, min_penalty: float | None = None, max_penalty: float = np.inf
    ) -> pd.DataFrame:
        """Find every segmentation that is optimal for some penalty in a range.

        This needs no `fit` and changes nothing. It ignores `penalty`, `n_changes`
        and `max_changes`.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
        min_penalty : float, optional
            By default, low enough to show where noise begins to be cut: that is, the
            automatic penalty times a share from a quarter to, for long series, a half.
        max_penalty : float, default=inf

        Returns
        -------
        DataFrame
            A row per segmentation, the fewest changes first: ``n_changes``, ``cost``,
            ``min_penalty`` and ``max_penalty`` (between which it is optimal),
            ``change_points`` and ``exact``.
        """
        self._validate_params()
        if not (0 <= (min_penalty or 0) <= max_penalty and min_penalty != np.inf):
            raise ValueError(
                "The penalties must satisfy 0 <= min_penalty <= max_penalty, with "
                f"min_penalty finite; got {min_penalty!r} and {max_penalty!r}."
            )
        series = read_input(X)
        self._check(series)
        low, search, constant = min_penalty or 0.0, "none", 0.0
        path = [Solution(np.empty(0, dtype=np.int64), np.nan)]
        size, cost = self._min_size(series), self._prepare(series)
        if cost is not None:
            if min_penalty is None:
                share = np.clip(np.log10(cost.n_rows) / 10, 0.25, 0.5)
                low = share * min(self._auto_penalty(cost, size), max_penalty)
            path, search, constant = answer(
                lambda solver: solver.path(low, max_penalty),
                cost,
                size,
                self.search,
                low,
            )
        ties = [max_penalty, *(tie_penalty(*pair) for pair in pairwise(path)), low]
        bounds = np.minimum.accumulate(np.clip(ties, low, max_penalty))
        return pd.DataFrame(
            {
                "n_changes": [each.n_changes for each in path],
                "cost": [each.cost + constant for each in path],
                "min_penalty": bounds[1:],
                "max_penalty": bounds[:-1],
                "change_points": [
                    series.to_caller(each.change_points) for each in path
                ],
                "exact": search != "seeded",
            }
        )

    def _search(self, series: Observations, seed: int) -> Segmentation:
        size, cost = self._min_size(series), self._prepare(series)
        if cost is None:
            return self._unsplit(series)
        count, most = self.n_changes, self.max_changes
        if count is not None and (count + 1) * size > cost.n_rows:
            raise ValueError(
                f"n_changes={count} with min_size={size} needs {(count + 1) * size} "
                f"observed rows, but X has {cost.n_rows}. Lower n_changes or min_size."
            )
        given = count is None and self.penalty != "auto"
        penalty = float(self.penalty) if given else self._auto_penalty(cost, size)

        def question(solver: Solver) -> Solution:
            if count is not None:
                return solver.with_count(count, penalty)
            return solver.with_at_most(cost.n_rows if most is None else most, penalty)

        found, search, constant = answer(
            question, cost, size, self.search, penalty, count or 0
        )
        scale = cost.scale.copy()
        if len(scale) < cost.n_responses(series.n_columns):
            scale = np.ones(series.n_columns)
            scale[cost.used_columns(series.values)] = cost.scale
        return Segmentation(
            found.change_points,
            attributes=_facts(
                found.cost + constant,
                penalty if count is None else np.nan,
                scale if len(scale) > 1 else float(scale[0]),
                search,
            ),
        )

    def _unsplit(self, series: Observations) -> Segmentation:
        return Segmentation(attributes=_facts(np.nan, np.nan, np.nan, "none"))

    def _check(self, series: Observations) -> None:
        kind = cost_kind(self.cost)
        remedy = f"cost={self.cost!r} cannot take them: choose another, such as 'mean'."
        if kind.support[0] == 0:
            series.refuse(series.table < 0, "Negative values in data", remedy)
        if kind.support[1] == 1:
            series.refuse(series.table > 1, "Values above 1 in data", remedy)
        if self._min_size(series) < kind.shortest:
            raise ValueError(
                f"min_size={self.min_size} is below the cost's own min_size. Raise it "
                f"to {kind.shortest}, or leave it out."
            )
        if self.max_changes is not None and (self.n_changes or 0) > self.max_changes:
            raise ValueError(
                f"n_changes={self.n_changes} is above max_changes={self.max_changes}. "
                "Leave one of them out."
            )

    def _min_size(self, series: Observations) -> int:
        return self.min_size or cost_kind(self.cost).default_min_size(series.n_columns)

    def _pieces(self) -> Pieces:
        return cost_kind(self.cost).pieces()

    def _prepare(self, series: Observations) -> Cost | None:
        """The cost of this series' segments, or None if it cannot have a change."""
        kind, values = cost_kind(self.cost), series.values
        columns = kind.used_columns(values)
        if len(values) < 2 * self._min_size(series) or not columns.size:
            return None
        if len(columns) < series.n_columns:
            values = values[:, columns]
        if isinstance(self.scale, str) or not kind.takes_scale:
            return kind(values, series.rows, auto_scale(kind, values, series.rows))
        scale = self._given_scale(kind.n_responses(series.n_columns))
        scale = scale[columns[columns < len(scale)]]
        if np.ptp(values[:, : len(scale)], axis=0).max() > 1e100 * float(scale.min()):
            raise ValueError(
                f"scale={self.scale!r} is too small for X: the squared errors would "
                "overflow. Give the scale in the unit of X, or leave it at 'auto'."
            )
        return kind(values, series.rows, scale)

    def _given_scale(self, size: int) -> Floats:
        scale = np.asarray(self.scale, dtype=np.float64)
        if (
            scale.shape not in ((), (size,))
            or not ((scale > 0) & (scale < np.inf)).all()
        ):
            raise ValueError(
                f"scale must be one positive number, or one for each of the {size} "
                f"modelled columns; got {self.scale!r}."
            )
        return np.broadcast_to(scale, size)

    def _auto_penalty(self, cost: Cost, min_size: int) -> float:
        return auto_penalty(cost, min_size, isinstance(self.scale, str))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if isinstance(self.cost, str) and self.cost in COSTS:
            tags.input_tags.positive_only = COSTS[self.cost].support[0] == 0
        return tags


def _facts(cost: float, penalty: float, scale: Any, search: str) -> dict[str, Any]:
    facts = {"cost_": cost, "penalty_": penalty, "scale_": scale, "search_": search}
    return {**facts, "exact_": search != "seeded"}
