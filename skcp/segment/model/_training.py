"""Fit copies of a user's model on parts of the rows, which may lack what it needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer

from ..._core._common import Floats, Ints
from ..._core._index import split_dates, warn_caller
from ..._core._sklearn import safe_indexing

# Enough for a classifier that cross-validates inside its own fit.
_ROWS_PER_CLASS = 5
# A copy must predict so many rows, spread over all, to count as fitted.
_PROBES = 1000
# Where scikit-learn's composites keep their fitted parts by name.
_NAMED_PARTS = (
    "named_steps",
    "named_transformers_",
    "named_transformers",
    "named_estimators_",
)


@dataclass
class Training:
    """A regressor or classifier, and the rows on which copies of it are fitted."""

    estimator: Any
    X: Any
    y: Any
    params: dict[str, Any]
    hides_dates: bool = False

    @cached_property
    def n_rows(self) -> int:
        return len(np.asarray(self.y))

    @cached_property
    def classes(self) -> list[np.ndarray]:
        """The classes of each output; empty for a regressor."""
        if not is_classifier(self.estimator):
            return []
        outputs = np.asarray(self.y).reshape(self.n_rows, -1).T
        return [np.unique(output) for output in outputs]

    @cached_property
    def targets(self) -> Floats:
        """`y` as a table of numbers; of a classifier, a 0/1 column for each class."""
        return self._as_numbers(self.y)

    @property
    def target_names(self) -> list[Any] | None:
        if hasattr(self.y, "columns"):
            return list(self.y.columns)
        name = getattr(self.y, "name", None)
        return None if name in (None, "") else [name]

    @cached_property
    def whole(self) -> Any:
        """The plain estimator: a copy fitted on all the rows."""
        try:
            return clone(self.estimator).fit(self.X, self.y, **self.params)
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            name = type(self.estimator).__name__
            raise ValueError(f"The {name} cannot be fitted: {error}") from error

    def without_unread_dates(self) -> "Training":
        """The same without the date column of `X`, unless the estimator reads it."""
        rest, dates = split_dates(self.X)
        if dates is None or self._reads_dates():
            return self
        return replace(self, X=rest, hides_dates=True)

    def fit(self, rows: Ints, reserve: Ints) -> Any:
        """A copy fitted on `rows`, and on the latest in `reserve` of a scarce class."""
        if len(rows) == self.n_rows:
            return self.whole
        if self.classes:
            for member in self.targets[reserve].T:
                rows = np.union1d(rows, reserve[member > 0][-_ROWS_PER_CLASS:])
        params = {
            name: safe_indexing(each, rows) if self._is_per_row(each) else each
            for name, each in self.params.items()
        }
        X, y = safe_indexing(self.X, rows), safe_indexing(self.y, rows)
        return clone(self.estimator).set_params(**self._categories).fit(X, y, **params)

    def fit_regime(self, start: int, stop: int) -> tuple[Any, int]:
        """A copy fitted on these rows, or on as many as it needs; its first row."""
        rows, first, last, problem = np.arange(self.n_rows), start, stop, ""
        # A scarce class is topped up with the rows nearest before, or else after.
        reserve = np.concatenate([rows[stop:][::-1], rows[:stop]])
        model = None
        while model is None and last - first < self.n_rows:
            try:
                model = self.fit(rows[first:last], reserve)
                # Some models find only now that they lack rows, or a category.
                model.predict(
                    safe_indexing(self.X, rows[:: self.n_rows // _PROBES + 1])
                )
            except ValueError as error:
                model, problem, size = None, problem or str(error), 2 * (last - first)
                first = max(last - size, 0)
                last = min(first + size, self.n_rows)
        if problem:
            warn_caller(
                f"The estimator is fitted from row {first} on, to row {last - 1}, "
                f"because it fails on the rows from {start} alone: {problem}"
            )
        return self.whole if model is None else model, first

    def predict(self, model: Any, rows: Ints) -> Floats:
        """The predictions of a copy at some rows, in the form of `targets`."""
        X = self.X if len(rows) == self.n_rows else safe_indexing(self.X, rows)
        if len(self.classes) == 1 and hasattr(model, "predict_proba"):
            # The earliest rows may lack a class.
            chances = np.zeros((len(rows), len(self.classes[0])))
            known = np.searchsorted(self.classes[0], model.classes_)
            chances[:, known] = model.predict_proba(X)
            return chances
        return self._as_numbers(model.predict(X))

    @cached_property
    def _categories(self) -> dict[str, Any]:
        """Settings with which each encoder knows the categories of all the rows.

        Rows of one spring hold no December, which a copy must still predict.
        """
        settings, parts = {}, self.estimator.get_params()
        frozen = tuple(
            f"{k}__" for k, v in parts.items() if isinstance(v, FrozenEstimator)
        )
        for path, part in parts.items():
            if f"{path}__".startswith(frozen):
                continue  # it knows its categories, and takes no setting
            learns = isinstance(getattr(part, "categories", None), str)
            if learns and getattr(part, "handle_unknown", None) == "error":
                known = getattr(_fitted_part(self.whole, path), "categories_", None)
                if known is not None:
                    settings[f"{path}__categories"] = known
        return settings

    def _reads_dates(self) -> bool:
        parts = [self.estimator, *self.estimator.get_params().values()]
        # scikit-learn's own steps take numbers alone, and polars would pass dates off
        # as such. Only those that pick columns or call a function can read them.
        if all(
            type(part).__module__.startswith("sklearn.")
            and not isinstance(part, ColumnTransformer | FunctionTransformer)
            for part in parts
            if hasattr(part, "fit")
        ):
            return False
        try:
            return self.whole is not None
        except (TypeError, ValueError):
            return False  # a fault that is not the dates' will show again

    def _as_numbers(self, outputs: Any) -> Floats:
        table = np.asarray(outputs)
        table = table.reshape(len(table), -1)
        if not self.classes:
            return table.astype(np.float64)
        pairs = zip(table.T, self.classes, strict=True)
        return np.hstack([each[:, None] == known for each, known in pairs]) * 1.0

    def _is_per_row(self, param: Any) -> bool:
        shape = (
            (len(param),) if isinstance(param, list) else getattr(param, "shape", ())
        )
        return shape[:1] == (self.n_rows,)


def _fitted_part(model: Any, path: str) -> Any:
    """The fitted counterpart of the parameter at `path`; None if there is none."""
    for name in path.split("__"):
        named = [getattr(model, a) for a in _NAMED_PARTS if hasattr(model, a)]
        if named and name in named[0]:
            model = named[0][name]
        else:
            model = getattr(model, f"best_{name}_", getattr(model, f"{name}_", None))
    return model
