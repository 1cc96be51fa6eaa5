"""What every estimator shares: input, column bookkeeping, seeds and pickling."""

from dataclasses import replace
from functools import cache
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import validate_data

from ._index import warn_caller
from ._input import Observations, read_input
from ._plain import from_plain, to_plain

# Raise this when the fitted state of any estimator changes shape, and convert the
# older states in its `_upgrade`.
_FORMAT = 3


class SeriesEstimator(BaseEstimator):
    """A scikit-learn estimator whose rows are in time order."""

    _parameter_constraints: dict[str, list[Any]] = {}
    #: Whether a gap in one column leaves the rest of its row in use.
    _own_gaps = False
    #: Whether a transformer's output depends on the earlier rows, or lacks a season.
    _is_filter = _removes_season = False
    #: The labels of the fitted frame's columns, if they are not all text.
    _labels_in: tuple[Any, ...] | None = None

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        # Reading the signature anew costs a twentieth of a short series' fit.
        return super()._get_param_names()

    def _remember_columns(self, X: Any, series: Observations) -> None:
        """Set `n_features_in_` and `feature_names_in_`.

        Call it last in `fit`, so that a fit that fails changes nothing.
        """
        self.n_features_in_ = series.n_columns
        for stale in ("feature_names_in_", "_labels_in"):
            self.__dict__.pop(stale, None)
        if hasattr(X, "columns") and all_text(series.names):
            self.feature_names_in_ = np.array(series.names, dtype=object)
        elif hasattr(X, "columns"):
            self._labels_in = series.columns

    def _read_like_fit(self, X: Any, *, allow_unobserved: bool = False) -> Observations:
        """Read `X`, which must have the columns that `fit` saw."""
        series = read_input(X, allow_unobserved=True, own_gaps=self._own_gaps)
        if hasattr(X, "columns"):
            series = self._match_columns(series)
        if not allow_unobserved:
            series.require_observed()
        expected = getattr(self, "n_features_in_", series.n_columns)
        if series.n_columns != expected:
            raise ValueError(
                f"X has {series.n_columns} features, but {type(self).__name__} is "
                f"expecting {expected} features as input. Pass the same columns as "
                "before, one row per time step."
            )
        return series

    def _match_columns(self, series: Observations) -> Observations:
        """Check a frame's labels, and put those that are not text in fitted order."""
        given, fitted = series.names, list(self._labels_in or ())
        if hasattr(self, "feature_names_in_") and given != [*self.feature_names_in_]:
            named = pd.DataFrame(columns=given)
            validate_data(self, named, reset=False, skip_check_array=True)
        if given == fitted or len(given) != len(fitted):
            return series
        place = {label: j for j, label in enumerate(given)}
        if len(place) == len(given) and place.keys() == set(fitted):
            table = series.table.take([place[label] for label in fitted], axis=1)
            return replace(series, table=table, columns=self._labels_in)
        # pandas numbers columns that have no name, and set_output calls them x0, x1.
        unnamed = [list(range(len(given))), [f"x{j}" for j in range(len(given))]]
        if given not in unnamed and fitted not in unnamed:
            problem = f"X has the columns {given}, but fit saw {fitted}."
            if place.keys() & set(fitted):
                raise ValueError(f"{problem} Pass the same columns as before.")
            warn_caller(f"{problem} They are matched by position.")
        return series

    def get_metadata_routing(self) -> Any:
        """The metadata that this estimator takes, for scikit-learn's routing."""
        request = super().get_metadata_routing()
        # Pipeline.score always routes sample_weight, if only as None, and fails unless
        # the last step has heard of it. Real weights are still refused.
        if "sample_weight" not in request.score.requests:
            request.score.add_request(param="sample_weight", alias=None)
        return request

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
        return {**to_plain(super().__getstate__()), "_skcp_format": _FORMAT}

    def __copy__(self) -> Self:
        # A copy shares the very parameters, which a saved state only describes.
        twin = type(self).__new__(type(self))
        if type(self).__getstate__ is SeriesEstimator.__getstate__:
            twin.__dict__ = self.__dict__.copy()
        else:  # it has state that must not be shared, such as a live stream
            twin.__setstate__(self.__getstate__() | self.get_params(deep=False))
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_skcp_format", _FORMAT)
        if version > _FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {version}, and this "
                f"skcp reads formats up to {_FORMAT}. Upgrade skcp to open it."
            )
        state = from_plain(state)
        if version < _FORMAT:
            # A parameter that is newer than the state takes its default.
            for name, parameter in signature(type(self)).parameters.items():
                if parameter.default is not parameter.empty:
                    state.setdefault(name, parameter.default)
            self._upgrade(state, version)
        super().__setstate__(state)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        """Convert in place a `state`, fitted or not, of the older format `version`."""


class DefaultDetectorMixin:
    """Lets `detector__alpha` and its like be searched while `detector` is None."""

    detector: Any

    def _default_detector(self) -> Any:
        """A new instance of the detector for which None stands."""
        raise NotImplementedError

    def _detector(self) -> Any:
        return self._default_detector() if self.detector is None else self.detector

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, also the detector's, even of the default one."""
        params = super().get_params(deep)  # type: ignore[misc]
        if deep and self.detector is None:
            nested = self._default_detector().get_params()
            params |= {f"detector__{name}": value for name, value in nested.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. One of the default detector's puts that in `detector`."""
        nested = {k: v for k, v in params.items() if k.startswith("detector__")}
        own = {k: v for k, v in params.items() if k not in nested}
        super().set_params(**own)  # type: ignore[misc]
        if nested and self.detector is None:
            # set_params(**get_params()) must change nothing.
            if "detector" in own and nested.items() <= self.get_params().items():
                return self
            nested["detector"] = self._default_detector()
        return super().set_params(**nested)  # type: ignore[misc]


def all_text(labels: Any) -> bool:
    return all(isinstance(label, str) for label in labels)
