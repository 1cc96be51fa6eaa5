"""The segmentation of least cost."""

from itertools import pairwise
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from ..._core._common import Bools, Floats, public
from ..._core._index import warn_caller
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
from .._pieces import Piece, Pieces
from ._defaults import auto_penalty, auto_scale, given_scale
from ._interface import Cost
from ._path import path_table
from ._profile import CostPieces
from ._solver import Solution, Solver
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
        others), "kernel", "robust" (the level among outliers), "ar" (the
        autoregression), "covariance" (with the means) or "binomial" (a rate, from
        successes and trials). A cost is twice the negative log-likelihood; for "mean",
        "linear" and "regression" it is the squared error over `scale` squared, and
        "robust" caps that at 9 a row. For your own, see `skcp.base.BaseCost`.
    penalty : float or "auto", default="auto"
        The cost of a change. "auto" is seldom overcome by a series that has none.
    n_changes : int, optional
        Find the least cost with exactly this many changes, and ignore `penalty`. A
        series that is constant, or too short for them, is refused.
    scale : float, array-like or "auto", default="auto"
        The standard deviation of the noise, one for all columns or one for each.
        "auto" estimates it, and raises it to allow for autocorrelation. For "kernel"
        it is the bandwidth. Costs other than these five have no scale.
    min_size : int, optional
        The fewest observed rows in a segment. By default 5 for "meanvar" and "robust",
        3 for "linear", one more than the columns for "regression",
        2 (columns + 1) (order + 1) + 1 for "covariance" and "ar", and otherwise 2.
    max_changes : int, optional
        Find the optimum among the segmentations with at most this many changes.
    search : {"auto", "exact", "seeded"}, default="auto"
        "seeded" is seeded binary segmentation, which is approximate. "auto" is exact,
        but turns to "seeded" where the exact search goes quadratic on long input.
    order : int or "auto", default="auto"
        For "ar", how many earlier rows a row depends on. "auto" chooses it by BIC.

    Attributes
    ----------
    change_points_, labels_
    cost_ : float
        The cost of the segmentation, without the penalties.
    penalty_ : float
        The penalty used; NaN with `n_changes`.
    scale_ : float or ndarray
        The scale used, for each column if there are several; 1 where there is none.
    search_ : {"dust", "pelt", "fpop", "seeded", "none"}
        The search that ran. After "none", for a series that is constant or too short
        to split, the three attributes above are NaN.
    exact_ : bool
        Whether the result is sure to be the optimum: true unless "seeded" ran.
    order_ : int
        The order used for "ar"; 0 for the other costs.

    References
    ----------
    Killick, Fearnhead and Eckley, "Optimal detection of changepoints with a linear
    computational cost".

    Haynes, Eckley and Fearnhead, "Computationally efficient changepoint detection for
    a range of penalties".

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
        "order": [POSITIVE_COUNT, StrOptions({"auto"})],
    }

    cost_: float
    penalty_: float
    scale_: float | Floats
    search_: str
    exact_: bool
    order_: int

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
        order: int | str = "auto",
    ) -> None:
        self.cost = cost
        self.penalty = penalty
        self.n_changes = n_changes
        self.scale = scale
        self.min_size = min_size
        self.max_changes = max_changes
        self.search = search
        self.order = order

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the changes in `X`, whose rows with a missing value are skipped.

        `y` is not used: the target of "regression" is the first column of `X`, and
        another target draws a warning. `ModelSegmenter` takes its target as `y`.
        """
        super().fit(X)
        if self.cost == "regression" and _is_other_target(y, self._table[:, 0]):
            warn_caller(
                "y is not used: cost='regression' regresses the first column of X on "
                "the others. To find where the relation of y to X changed, use "
                "ModelSegmenter().fit(X, y), or put y first among the columns of X."
            )
        return self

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
        if (cost := self._prepare(series, 1)) is None:
            return path_table(series, None, min_penalty or 0.0, max_penalty)
        size = self._size(type(cost), series)
        if min_penalty is None:
            share = np.clip(np.log10(cost.n_rows) / 10, 0.25, 0.5)
            min_penalty = share * min(self._auto_penalty(cost, size), max_penalty)
        bounds = min_penalty, max_penalty
        found = answer(lambda s: s.path(*bounds), cost, size, self.search, min_penalty)
        return path_table(series, found, *bounds)

    def _search(self, series: Observations, seed: int) -> Segmentation:
        count, most = self.n_changes, self.max_changes
        self._check_room(series)
        if (cost := self._prepare(series, count or 1)) is None:
            return self._unsplit(series)
        size = self._size(type(cost), series)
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
            attributes=_attributes(
                found.cost + constant,
                penalty if count is None else np.nan,
                scale if len(scale) > 1 else float(scale[0]),
                search,
                cost.order,
            ),
        )

    def _unsplit(self, series: Observations) -> Segmentation:
        self._check_room(series)
        if self.n_changes:
            raise ValueError(
                f"n_changes={self.n_changes} cannot be met: what cost={self.cost!r} "
                "models is constant in X. Leave n_changes out, or give max_changes."
            )
        order = self._kind().order
        return Segmentation(
            attributes=_attributes(np.nan, np.nan, np.nan, "none", order)
        )

    def _check_room(self, series: Observations) -> None:
        count, size, n_rows = self.n_changes, self._min_size(series), len(series.values)
        if count and (count + 1) * size > n_rows:
            raise ValueError(
                f"n_changes={count} with min_size={size} needs {(count + 1) * size} "
                f"observed rows, but X has {n_rows}. Lower n_changes or min_size."
            )

    def _check(self, series: Observations) -> None:
        kind = self._kind()
        kind.check(series)
        if self._min_size(series) < (least := kind.least_min_size(series.n_columns)):
            raise ValueError(
                f"min_size={self.min_size} is below the cost's own min_size. Raise it "
                f"to {least}, or leave it out."
            )
        if self.max_changes is not None and (self.n_changes or 0) > self.max_changes:
            raise ValueError(
                f"n_changes={self.n_changes} is above max_changes={self.max_changes}. "
                "Leave one of them out."
            )

    def _kind(self) -> type[Cost]:
        """The kind of cost; of the least order where that is still to be chosen."""
        kind = cost_kind(self.cost)
        return kind if isinstance(self.order, str) else kind.of_order(int(self.order))

    def _min_size(self, series: Observations) -> int:
        return self._size(self._kind(), series)

    def _size(self, kind: type[Cost], series: Observations) -> int:
        return self.min_size or kind.default_min_size(series.n_columns)

    def _pieces(self) -> Pieces:
        scale = np.broadcast_to(self.scale_, self._table.shape[1])
        kind = cost_kind(self.cost).of_order(self.order_)
        return kind.pieces(scale) or CostPieces(kind)

    def _pieces_at(self, change: int) -> Pieces:
        model = self._pieces()
        if isinstance(model, CostPieces):
            return model.for_change(self._side(change), self._side(change + 1))
        return model

    def _side(self, segment: int) -> Piece:
        """One segment's piece, with no pass over the others."""
        points = self.change_points_
        start = points[segment - 1] if segment else 0
        stop = points[segment] if segment < len(points) else None
        side = Observations(self._table[start:stop])
        return Piece(side.values, start + side.rows)

    def _moved(self) -> Bools:
        moved = super()._moved()
        for i, sides in enumerate(pairwise(self._split())):
            model = self._pieces_at(i)
            if (
                isinstance(model, CostPieces)
                and (own := model.moved(*sides)) is not None
            ):
                moved[i] = own
        return moved

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if "change_points_" in state:
            state.setdefault("order_", 0)

    def _prepare(self, series: Observations, n_changes: int) -> Cost | None:
        """The cost of this series' segments, or None if it cannot have a change."""
        kind, values = self._kind(), series.values
        columns = kind.used_columns(values)
        if len(values) < 2 * self._min_size(series) or not columns.size:
            return None
        if isinstance(self.order, str):
            # Half of an even share, so that the changes are still free to move.
            room = len(values) // (2 * n_changes + 2)
            kind = kind.for_series(values, self.min_size, room)
        if len(columns) < series.n_columns:
            values = values[:, columns]
        if isinstance(self.scale, str) or not kind.takes_scale:
            scale = auto_scale(kind, values, series.rows)
        else:
            size = kind.n_responses(series.n_columns)
            scale = given_scale(self.scale, size, values, columns)
        return kind(values, series.rows, scale)

    def _auto_penalty(self, cost: Cost, min_size: int) -> float:
        return auto_penalty(cost, min_size, isinstance(self.scale, str))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if isinstance(self.cost, str) and self.cost in COSTS:
            tags.input_tags.positive_only = COSTS[self.cost].positive_only
        return tags


def _is_other_target(y: Any, first_column: Floats) -> bool:
    """Whether `y` is neither that column nor the labels that a search passes."""
    values = np.atleast_1d(y)
    if np.array_equal(
        pd.Series(values.ravel()).dropna(), pd.Series(first_column).dropna()
    ):
        return False
    # Labels last, whereas even a yes-or-no target changes every few rows.
    return y is not None and 10 * (values[1:] != values[:-1]).sum() > len(values)


def _attributes(
    cost: float, penalty: float, scale: Any, search: str, order: int
) -> dict[str, Any]:
    settings = {"cost_": cost, "penalty_": penalty, "scale_": scale, "search_": search}
    return {**settings, "exact_": search != "seeded", "order_": order}
