"""What every estimator shares: input, column bookkeeping, seeds and pickling."""

from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import validate_data

from ._input import Observations, read_input

# Raise this when the fitted state of any estimator changes shape, and convert the
# older states in its `_upgrade`.
_FORMAT = 2


class SeriesEstimator(BaseEstimator):
    """A scikit-learn estimator whose rows are in time order."""

    _parameter_constraints: dict[str, list[Any]] = {}
    #: Whether a gap in one column leaves the rest of its row in use.
    _own_gaps = False

    def _remember_columns(self, X: Any, series: Observations) -> None:
        """Set `n_features_in_` and `feature_names_in_`.

        Call it last in `fit`, so that a fit that fails changes nothing.
        """
        self.n_features_in_ = series.n_columns
        names = series.names
        if hasattr(X, "columns") and all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _read_like_fit(self, X: Any, *, allow_unobserved: bool = False) -> Observations:
        """Read `X`, which must have the columns that `fit` saw."""
        is_frame = isinstance(X, pd.DataFrame) or hasattr(X, "get_columns")
        if is_frame and hasattr(self, "feature_names_in_"):
            named = X
            if not isinstance(X, pd.DataFrame):
                # Older scikit-learn cannot see the names of a newer polars frame.
                named = pd.DataFrame(columns=X.columns)
            validate_data(self, named, reset=False, skip_check_array=True)
        series = read_input(
            X, allow_unobserved=allow_unobserved, own_gaps=self._own_gaps
        )
        expected = getattr(self, "n_features_in_", series.n_columns)
        if series.n_columns != expected:
            raise ValueError(
                f"X has {series.n_columns} features, but {type(self).__name__} is "
                f"expecting {expected} features as input. Pass the same columns as "
                "before, one row per time step."
            )
        return series

    def _draw_seed(self) -> int:
        """One integer from which every draw of a fit and its predictions derives."""
        if not hasattr(self, "random_state"):
            return 0
        if isinstance(self.random_state, np.random.Generator):
            return int(self.random_state.integers(2**31 - 1))
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_skcp_format": _FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_skcp_format", _FORMAT)
        if version > _FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {version}, and this "
                f"skcp reads formats up to {_FORMAT}. Upgrade skcp to open it."
            )
        if version < _FORMAT:
            # A parameter that is newer than the state takes its default.
            for name, parameter in signature(type(self)).parameters.items():
                if parameter.default is not parameter.empty:
                    state.setdefault(name, parameter.default)
            self._upgrade(state, version)
        super().__setstate__(state)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        """Convert in place a `state`, fitted or not, of the older format `version`."""
