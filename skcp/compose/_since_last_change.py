"""A model that forgets the regimes that are over."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.utils import Tags

from .._core._common import Ints, public
from .._core._estimator import DefaultDetectorMixin, SeriesEstimator
from .._core._index import warn_caller
from .._core._pipelines import final_step, require_kind
from .._core._sklearn import POSITIVE_COUNT, HasMethods, StrOptions
from ..segment._base import BaseSegmenter
from ..segment.auto._segmenter import AutoSegmenter
from ..segment.model._segmenter import ModelSegmenter, PartialFitError, error_scores
from ..segment.model._training import Training
from ..segment.model._wrapper import ModelWrapper
from ._selection import compare_forward


@public()
class SinceLastChange(DefaultDetectorMixin, ModelWrapper, SeriesEstimator):  # type: ignore[override]
    """Fit a regressor or classifier on the rows that still hold.

    The candidates are the rows since each of the latest changes, and recent windows of
    several lengths. They predict the last rows, forward in time, and one is kept only
    if it clearly beats all the rows. Otherwise this equals the plain estimator.

    Parameters
    ----------
    estimator : regressor or classifier
        It is given `X` and `y` as they come, so it may be a Pipeline that takes text.
        A date column that it cannot read only names the times.
    detector : segmenter, or Pipeline that ends in one, optional
        By default a `ModelSegmenter` of `estimator`, or ``AutoSegmenter()`` if `watch`
        is "y" or "X". Any other segmenter that watches errors is given the ranks
        of the errors and of their products with the features.
    min_samples : int, default=30
        The fewest rows in the final fit. If fewer follow the last change, the last
        `min_samples` are used. Errors are searched only in more than twice as many.
    watch : {"errors", "y", "X"}, default="errors"
        Where to look for changes. The errors show a change in how `y` depends on `X`,
        even when `y` keeps its mean.
    select : {"best", "last"}, default="best"
        "last" keeps the rows since the last change, with no check.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The first row of each new regime.
    start_ : int
        The row from which `estimator_` was fitted. A classifier is also given the
        latest earlier rows of any class with fewer than five rows since, so that it
        knows every class.
    selection_ : DataFrame
        A row per ``candidate`` ("all", "change" or "window"), with its ``start`` and
        ``n_rows``. ``error`` is its mean absolute error (of a classifier, the Brier
        score) on the last ``n_checked`` rows, and ``relative_error`` is that over the
        error of all rows. ``gain``, with its ``standard_error``, is over the best
        candidate above it. One is ``chosen``. Empty if there was no check.
    estimator_ : estimator
        The fitted copy of `estimator`, which makes the predictions.
    detector_ : estimator or None
        The fitted copy of `detector`; None if there could be no search.

    References
    ----------
    Pesaran and Timmermann, "Selection of estimation window in the presence of breaks".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from skcp import SinceLastChange
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(600, 1))
    >>> y = np.where(np.arange(600) < 400, 2, -2) * X[:, 0] + rng.normal(size=600)
    >>> model = SinceLastChange(LinearRegression()).fit(X, y)
    >>> model.change_points_.round(-1), model.estimator_.coef_.round()
    (array([400]), array([-2.]))
    """

    change_points_: Ints
    start_: int
    selection_: pd.DataFrame
    detector_: Any

    _parameter_constraints = {
        "estimator": [HasMethods(["fit", "predict"])],
        "detector": [HasMethods(["fit"]), None],
        "min_samples": [POSITIVE_COUNT],
        "watch": [StrOptions({"errors", "y", "X"})],
        "select": [StrOptions({"best", "last"})],
    }
    _wraps = "detector_"

    def __init__(
        self,
        estimator: Any,
        detector: Any = None,
        min_samples: int = 30,
        *,
        watch: Literal["errors", "y", "X"] = "errors",
        select: Literal["best", "last"] = "best",
    ) -> None:
        self.estimator = estimator
        self.detector = detector
        self.min_samples = min_samples
        self.watch = watch
        self.select = select

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Find the changes, choose the rows, and fit the estimator on them.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Rows in time order.
        y : array-like of shape (n_rows,) or (n_rows, n_outputs)
        **params : dict
            For the estimator's `fit`. Those with an entry per row, such as
            `sample_weight`, are cut to the rows that it is given.

        Returns
        -------
        self
        """
        self._validate_params()
        require_kind(self._detector(), BaseSegmenter, type(self).__name__)
        routed = self._routed("fit", params)
        training, index = self._training(self.estimator, X, y, routed)
        detector, n_rows = self._fitted_detector(training, X, index), training.n_rows
        changes = np.empty(0, dtype=np.int64)
        if detector is not None:
            changes = final_step(detector).change_points_
        start = max(min(changes.max(initial=0), n_rows - self.min_samples), 0)
        selection = pd.DataFrame()
        if self.select == "best":
            selection, start = compare_forward(training, changes, self.min_samples)

        self.estimator_, self.start_ = training.fit_regime(int(start), n_rows)
        self.change_points_, self.selection_ = changes, selection
        self.detector_, self._hides_dates = detector, training.hides_dates
        self._searches = [] if detector is None else [(np.arange(n_rows), detector)]
        self._index, self._n_rows = index, n_rows
        self._target_names = training.target_names
        return self

    def set_params(self, **params: Any) -> Self:
        """Set parameters. One of the default detector's puts that in `detector`."""
        own = {name: value for name, value in params.items() if "__" not in name}
        nested = {name for name in params if name.startswith("detector__")}
        super().set_params(**own)
        # Those that only an AutoSegmenter has ask for one, to watch the errors.
        if self.detector is None and not nested <= self.get_params().keys():
            params = params | {"detector": AutoSegmenter(change="level", detail="all")}
        return super().set_params(**params)

    def _fitted_detector(self, training: Training, X: Any, index: Any) -> Any:
        detector = clone(self._detector())
        if self.watch != "errors":
            watched = X if self.watch == "X" else _watched_target(training, index)
            return detector.fit(watched)
        if training.n_rows <= 2 * self.min_samples:
            return None
        try:
            if isinstance(detector, ModelSegmenter):
                if detector.estimator is not None:  # a cheaper model may do the search
                    return detector.fit(X, training.y)
                return detector._fit(training, index)
            scores = error_scores(training, 1)[0]
        except PartialFitError as error:
            warn_caller(f"SinceLastChange could not look for changes. {error}")
            return None
        products = (scores.errors[:, None] * scores.design).reshape(-1, training.n_rows)
        return detector.fit(rankdata(products.T, axis=0))

    def _default_detector(self) -> Any:
        return ModelSegmenter() if self.watch == "errors" else AutoSegmenter()

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if "estimator_" in state:
            state.setdefault("selection_", pd.DataFrame())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse &= self.watch != "X"
        return tags


def _watched_target(training: Training, index: pd.Index | None) -> Any:
    table, names = training.targets, training.target_names
    if training.classes:
        # Of a classifier's columns, the others determine the first.
        table, names = table[:, int(table.shape[1] > 1) :], None
    if index is None and names is None:
        return table
    return pd.DataFrame(table, index, names)
