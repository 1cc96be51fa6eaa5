"""What the estimators that stand in for a user's model share."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, is_classifier
from sklearn.utils import Tags, get_tags, indexable
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted

from ..._core._index import (
    check_time_order,
    counts_from_zero,
    split_dates,
    times_of,
    warn_if_shuffled,
)
from ._training import Training


def _wrapped_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self._model()), method)


class ModelWrapper(MetaEstimatorMixin):
    """Predicts and scores with `estimator_`, a fitted copy of `estimator`."""

    estimator: Any
    estimator_: Any
    _hides_dates = False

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
    def score(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> float:
        """The wrapped estimator's own score."""
        # A search passes weights only to a method that names them.
        if sample_weight is not None:
            params["sample_weight"] = sample_weight
        return float(self._call("score", X, y, **self._routed("score", params)))

    @property
    def classes_(self) -> Any:
        """The class labels of a classifier."""
        return self.estimator_.classes_

    @property
    def n_features_in_(self) -> int:
        """The number of columns seen in `fit`."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the columns seen in `fit`."""
        return self.estimator_.feature_names_in_

    def get_metadata_routing(self) -> MetadataRouter:
        """Route the metadata of `fit` and `score` to the wrapped estimator."""
        mapping = MethodMapping()
        for method in ("fit", "score"):
            mapping.add(caller=method, callee=method)
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(estimator=self._model(), method_mapping=mapping)

    def _routed(self, method: str, params: dict[str, Any]) -> dict[str, Any]:
        if not get_config()["enable_metadata_routing"]:
            return params
        return dict(process_routing(self, method, **params).estimator[method])

    def _call(self, method: str, X: Any, *arguments: Any, **params: Any) -> Any:
        check_is_fitted(self)
        X = split_dates(X)[0] if self._hides_dates else X
        return getattr(self.estimator_, method)(X, *arguments, **params)

    def _model(self) -> Any:
        return self.estimator

    def _training(
        self, model: Any, X: Any, y: Any, params: dict[str, Any]
    ) -> tuple[Training, pd.Index | None]:
        """Check the input of `fit`. Also gives the times of its rows."""
        if y is None:
            name = type(self).__name__
            raise ValueError(
                f"{name} requires y to be passed, but the target y is None."
            )
        # Held-out rows reach no fit, so the estimator's own check would miss them.
        dtype = None if is_classifier(model) else "numeric"
        check_array(y, ensure_2d=False, dtype=dtype, input_name="y")
        if is_classifier(model):
            check_classification_targets(y)
        X, y = indexable(X, y)
        training = Training(model, X, y, params).without_unread_dates()
        return training, _times(X, y, hidden=training.hides_dates)

    def __sklearn_tags__(self) -> Tags:
        tags, wrapped = super().__sklearn_tags__(), deepcopy(get_tags(self._model()))
        tags.estimator_type = wrapped.estimator_type
        tags.classifier_tags = wrapped.classifier_tags
        tags.regressor_tags = wrapped.regressor_tags
        tags.target_tags = wrapped.target_tags
        tags.input_tags = wrapped.input_tags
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
