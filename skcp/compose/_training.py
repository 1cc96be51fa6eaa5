"""Fit copies of a user's model on parts of the rows, which may lack what it needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.preprocessing import FunctionTransformer

from .._core._common import Floats, Ints
from .._core._index import split_dates
from .._core._sklearn import safe_indexing

# Enough for a classifier that cross-validates inside its own fit.
_ROWS_PER_CLASS = 5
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

    @cached_property
    def whole(self) -> Any:
        """The plain estimator: a copy fitted on all the rows."""
        return clone(self.estimator).fit(self.X, self.y, **self.params)

    def without_unread_dates(self) -> "Training":
        """The same without the date column of `X`, unless the estimator reads it."""
        rest, dates = split_dates(self.X)
        if dates is None or self._reads_dates():
            return self
        return replace(self, X=rest)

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

    def fit_since(self, start: int) -> tuple[Any, int, str]:
        """A copy fitted from `start` on, or from as much earlier as it needs.

        Also that row, and why `start` would not do.
        """
        rows, problem = np.arange(self.n_rows), ""
        while start > 0:
            try:
                model = self.fit(rows[start:], reserve=rows)
                model.predict(self.X)  # some models find only now that they lack rows
            except ValueError as error:
                start, problem = 2 * start - self.n_rows, problem or str(error)
            else:
                return model, start, problem
        return self.whole, 0, problem

    def predict(self, model: Any, X: Any) -> Floats:
        """The predictions of a copy, in the form of `targets`."""
        if len(self.classes) == 1 and hasattr(model, "predict_proba"):
            return np.asarray(model.predict_proba(X), dtype=np.float64)
        return self._as_numbers(model.predict(X))

    @cached_property
    def _categories(self) -> dict[str, Any]:
        """Settings with which each encoder knows the categories of all the rows.

        Rows of one spring hold no December, which a copy must still predict.
        """
        settings = {}
        for path, part in self.estimator.get_params().items():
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
