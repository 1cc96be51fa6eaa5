"""A model that forgets the regimes that are over."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.utils import Tags, get_tags, indexable
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted

from .._core._common import public
from .._core._estimator import DefaultDetectorMixin, SeriesEstimator
from .._core._index import (
    check_time_order,
    counts_from_zero,
    split_dates,
    times_of,
    warn_caller,
    warn_if_shuffled,
)
from .._core._pipelines import final_step, require_kind
from .._core._sklearn import POSITIVE_COUNT, HasMethods, StrOptions
from ..segment._base import BaseSegmenter
from ..segment.auto._segmenter import AutoSegmenter
from ._model_errors import ErrorSearch
from ._training import Training


def _wrapped_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)


@public()
class SinceLastChange(DefaultDetectorMixin, MetaEstimatorMixin, SeriesEstimator):
    """Fit a regressor or classifier on the rows after the last change.

    By default it looks for changes in the model's errors on held-out rows, so it sees
    a change in how `y` depends on `X` even when `y` keeps its mean. Each search costs a
    few more fits: on half of the rows, on an eighth, and so on down to `min_samples`.
    With no change it equals the plain estimator.

    Parameters
    ----------
    estimator : regressor or classifier
        It is given `X` and `y` as they come, so it may be a Pipeline that takes text.
        A date column that it cannot read only names the times.
    detector : segmenter, or Pipeline that ends in one, optional
        By default ``AutoSegmenter()``, for errors with ``change="level"`` and
        ``detail="all"``: a model whose errors slide is going stale too, and a line
        would explain that away.
    min_samples : int, default=30
        The fewest rows in any fit. If fewer follow the last change, the last
        `min_samples` are used. Errors are searched only in more than twice as many.
    watch : {"errors", "y", "X"}, default="errors"
        The series in which to look for changes. "X" must then be numeric.

    Attributes
    ----------
    change_points_ : ndarray of int64
        The first row of each new regime.
    start_ : int
        The row from which `estimator_` was fitted. A classifier is also given the
        latest earlier rows of any class with fewer than five rows since, so that it
        knows every class.
    estimator_ : estimator
        The fitted copy of `estimator`, which makes the predictions.
    detector_ : estimator or None
        The copy of `detector` that made the first search; None if rows were too few.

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

    _parameter_constraints = {
        "estimator": [HasMethods(["fit", "predict"])],
        "detector": [HasMethods(["fit"]), None],
        "min_samples": [POSITIVE_COUNT],
        "watch": [StrOptions({"errors", "y", "X"})],
    }
    _wraps = "detector_"
    _hides_dates = False

    def __init__(
        self,
        estimator: Any,
        detector: Any = None,
        min_samples: int = 30,
        *,
        watch: Literal["errors", "y", "X"] = "errors",
    ) -> None:
        self.estimator = estimator
        self.detector = detector
        self.min_samples = min_samples
        self.watch = watch

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Find the last change, and fit the estimator on the rows since.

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
        self._check_target(y)
        X, y = indexable(X, y)
        given = Training(self.estimator, X, y, self._routed("fit", params))
        training = given.without_unread_dates()
        index = _times(X, y, hidden=training is not given)

        problem = ""
        if self.watch == "errors":
            search = ErrorSearch(training, self._detector(), self.min_samples)
            changes = search.changes()
            searches, problem = search.searches, search.problem
        else:
            watched = X if self.watch == "X" else _watched_target(training, index)
            detector = clone(self._detector()).fit(watched)
            changes = final_step(detector).change_points_
            searches = [(np.arange(training.n_rows, dtype=np.int64), detector)]
        wanted = min(changes.max(initial=0), training.n_rows - self.min_samples)
        model, start, refusal = training.fit_since(int(wanted))
        if problem:
            warn_caller(
                "SinceLastChange could not look for changes, because the estimator "
                f"fails on half of the rows: {problem} Try watch='y' or 'X'."
            )
        if refusal:
            warn_caller(
                f"The estimator is fitted from row {start} on, because it fails on "
                f"the rows from {wanted} alone: {refusal}"
            )

        self.estimator_, self.change_points_, self.start_ = model, changes, start
        self.detector_ = searches[0][1] if searches else None
        self._searches, self._hides_dates = searches, training is not given
        self._index, self._n_rows = index, training.n_rows
        self._target_names = _names(y)
        return self

    def predict(self, X: Any, **params: Any) -> Any:
        """Predict with the model of the last regime."""
        return self._call("predict", X, **params)

    @available_if(_wrapped_has("predict_proba"))
    def predict_proba(self, X: Any) -> Any:
        """The class probabilities under the model of the last regime."""
        return self._call("predict_proba", X)

    @available_if(_wrapped_has("predict_log_proba"))
    def predict_log_proba(self, X: Any) -> Any:
        """The logarithms of the class probabilities."""
        return self._call("predict_log_proba", X)

    @available_if(_wrapped_has("decision_function"))
    def decision_function(self, X: Any) -> Any:
        """The decision function of the model of the last regime."""
        return self._call("decision_function", X)

    @available_if(_wrapped_has("score"))
    def score(self, X: Any, y: Any, **params: Any) -> float:
        """The wrapped estimator's own score."""
        return float(self._call("score", X, y, **self._routed("score", params)))

    @property
    def classes_(self) -> Any:
        """The class labels of a classifier."""
        return self.estimator_.classes_

    @property
    def n_features_in_(self) -> int:  # type: ignore[override]
        """The number of columns seen in `fit`."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:  # type: ignore[override]
        """The names of the columns seen in `fit`."""
        return self.estimator_.feature_names_in_

    def get_metadata_routing(self) -> MetadataRouter:
        """Route the metadata of `fit` and `score` to the wrapped estimator."""
        mapping = MethodMapping()
        for method in ("fit", "score"):
            mapping.add(caller=method, callee=method)
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def _routed(self, method: str, params: dict[str, Any]) -> dict[str, Any]:
        if not get_config()["enable_metadata_routing"]:
            return params
        return dict(process_routing(self, method, **params).estimator[method])

    def _default_detector(self) -> Any:
        if self.watch == "errors":
            return AutoSegmenter(change="level", detail="all")
        return AutoSegmenter()

    def _call(self, method: str, X: Any, *arguments: Any, **params: Any) -> Any:
        check_is_fitted(self)
        X = split_dates(X)[0] if self._hides_dates else X
        return getattr(self.estimator_, method)(X, *arguments, **params)

    def _check_target(self, y: Any) -> None:
        if y is None:
            raise ValueError(
                "SinceLastChange requires y to be passed, but the target y is None."
            )
        # Held-out rows reach no fit, so the estimator's own check would miss them.
        dtype = None if is_classifier(self.estimator) else "numeric"
        check_array(y, ensure_2d=False, dtype=dtype, input_name="y")
        if is_classifier(self.estimator):
            check_classification_targets(y)

    def __sklearn_tags__(self) -> Tags:
        tags, wrapped = super().__sklearn_tags__(), deepcopy(get_tags(self.estimator))
        tags.estimator_type = wrapped.estimator_type
        tags.classifier_tags = wrapped.classifier_tags
        tags.regressor_tags = wrapped.regressor_tags
        tags.target_tags = wrapped.target_tags
        tags.input_tags = wrapped.input_tags
        tags.input_tags.sparse &= self.watch != "X"
        return tags


def _times(X: Any, y: Any, hidden: bool) -> pd.Index | None:
    """What names the times of the rows, once their order is checked."""
    dates = split_dates(X)[1]
    # Dates that the estimator reads may be a feature, such as a birthday.
    if dates is not None and (hidden or dates.is_monotonic_increasing):
        check_time_order(dates, f"its column {dates.name!r}")
        return dates
    framed = [each for each in (X, y) if isinstance(each, pd.Series | pd.DataFrame)]
    indexes = [times_of(each.index) for each in framed]
    telling = [index for index in indexes if not counts_from_zero(index)]
    index = next(iter(telling + indexes), None)
    warn_if_shuffled(index)
    return index


def _names(y: Any) -> list[Any] | None:
    if hasattr(y, "columns"):
        return list(y.columns)
    name = getattr(y, "name", None)
    return None if name in (None, "") else [name]


def _watched_target(training: Training, index: pd.Index | None) -> Any:
    table, names = training.targets, _names(training.y)
    if training.classes:
        # Of a classifier's columns, the others determine the first.
        table, names = table[:, int(table.shape[1] > 1) :], None
    if index is None and names is None:
        return table
    return pd.DataFrame(table, index, names)
