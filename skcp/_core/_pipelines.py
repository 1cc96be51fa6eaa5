"""Reach the estimator inside its wrappers, and get back to the user's own terms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from ._common import Floats
from ._estimator import SeriesEstimator
from ._index import as_pandas
from ._input import Observations, read_input

# Rounding, as to float32, may cost this share of a column's range.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Wrapped:
    """An estimator, the transformers that its input passes, and its wrappers.

    `steps` are in the order of the data's flow, and `shells` outermost first.
    """

    estimator: Any
    steps: tuple[Any, ...] = ()
    shells: tuple[Any, ...] = ()

    @property
    def names(self) -> tuple[Any, ...] | None:
        """The user's column labels, if the outermost step remembers them."""
        first = (*self.steps, self.estimator)[0]
        labels = getattr(first, "_columns", None) or getattr(first, "_labels_in", None)
        return tuple(labels or ()) or _names_in(first)

    @property
    def mixes(self) -> bool:
        """Whether a step blends the user's columns, as a PCA does."""
        return any(hasattr(step, "components_") for step in self.steps)

    @property
    def remembers(self) -> bool:
        """Whether a step is a filter, whose output depends on the earlier rows."""
        return any(isinstance(s, SeriesEstimator) and s._is_filter for s in self.steps)

    @property
    def removes_season(self) -> bool:
        return any(map(removes_season, self.steps))

    def names_out(self, n_columns: int) -> tuple[Any, ...] | None:
        """The labels of the estimator's columns; a lone column keeps the user's."""
        names = self.names
        if names is not None and len(names) == n_columns == 1:
            return names
        if seen := getattr(self.estimator, "_columns", None):
            return tuple(seen)
        try:
            for step in self.steps:
                names = tuple(step.get_feature_names_out(names))
        except (AttributeError, ValueError):
            return None
        return names if names and len(names) == n_columns else None

    def transform(self, X: Any) -> Any:
        """`X` as the estimator receives it."""
        for step in self.steps:
            X = step.transform(_as_fitted(step, X))
        return X

    def restore(
        self, table: Floats, index: pd.Index | None = None, *, seasons: bool = True
    ) -> Floats | None:
        """Turn a whole series from the estimator's unit into the user's.

        None if a step has no true inverse. Without `seasons`, a season that a step
        took out comes back as its mean alone.
        """
        for step in reversed(self.steps):
            earlier = _undo(step, table, index)
            if earlier is None:
                return None
            if not seasons and removes_season(step):
                earlier = table + np.nanmean(earlier - table, axis=0)
            table = earlier
        return table

    def restore_values(self, table: Floats) -> Floats | None:
        """Like `restore` for loose rows, if each step takes each value by itself."""
        if self.mixes or self.remembers or self.removes_season:
            return None
        return self.restore(table)

    def original(self, seen: Observations, X: Any = None) -> Observations | None:
        """The user's series, of which the estimator has `seen` the transform.

        It is read from `X`, or else restored. None if neither gives it row for row.
        """
        if X is not None:
            given = read_numbers(X)
            if given is None or given.n_rows != seen.n_rows:
                return None
            return replace(given, index=_either(given.index, seen.index))
        if not self.steps:
            return seen
        table = self.restore(seen.table, seen.index)
        # A step that drops columns has an inverse, but not one that brings them back.
        if table is None or table.shape != seen.table.shape:
            return None
        return Observations(table, seen.index, self.names, own_gaps=True)


def unwrap(fitted: Any, kind: Any = object, user: str = "") -> Wrapped:
    """Open Pipelines, fitted searches, FrozenEstimators and skcp's own wrappers.

    One of skcp's names the attribute that holds its inner estimator in `_wraps`.
    `user`, a function or class, needs the estimator to be of the class `kind`.
    """
    steps: list[Any] = []
    shells: list[Any] = []
    while (inner := _inside(fitted)) is not None:
        shells.append(fitted)
        if isinstance(fitted, Pipeline):
            steps += _flattened([step for _, step in fitted.steps[:-1]])
        elif getattr(fitted, "watch", "X") != "X" and hasattr(type(fitted), "_wraps"):
            steps = []  # its detector looks at something else than the steps' output
        fitted = inner
    if not isinstance(fitted, kind):
        if hasattr(fitted, "_wraps"):
            check_is_fitted(fitted)
        if _is_search(fitted):
            raise NotFittedError(
                f"This {type(fitted).__name__} has no best_estimator_. Fit it with "
                f"refit=True before you pass it to {user}."
            )
        raise _wrong_kind(fitted, kind, user, "a Pipeline, search or FrozenEstimator")
    return Wrapped(fitted, tuple(steps), tuple(shells))


def final_step(estimator: Any) -> Any:
    """The estimator inside all wrappers; any other estimator itself."""
    return unwrap(estimator).estimator


def require_kind(template: Any, kind: type, user: str) -> Any:
    """The last step of a `template`, of which `user` is going to fit copies.

    A FrozenEstimator will not do, since it would give its old answer every time.
    """
    while isinstance(template, Pipeline) or _is_search(template):
        template = template.estimator if _is_search(template) else template[-1]
    if not isinstance(template, kind):
        raise _wrong_kind(template, kind, user, "a Pipeline or search")
    return template


def removes_season(step: Any) -> bool:
    # Steps of other libraries declare nothing.
    return getattr(step, "_removes_season", False)


def read_numbers(X: Any) -> Observations | None:
    """The numeric columns of `X` with its times, or None if it has no such column.

    Behind a ColumnTransformer, `X` may hold text that no estimator of skcp takes.
    """
    try:
        if isinstance(X, pd.DataFrame):
            X = X.loc[:, [not _is_text(column) for _, column in X.items()]]
        elif (frame := as_pandas(X)) is not X and frame.shape[1] > 1:
            X = X.select([name for name in frame if not _is_text(frame[name])])
        return read_input(X, allow_unobserved=True, own_gaps=True, allow_shuffled=True)
    except (TypeError, ValueError):
        return None


def times_in(X: Any) -> pd.Index | None:
    """The times of the rows of `X`, whatever its columns hold."""
    if X is None:
        return None
    series = read_numbers(X)
    if series is None:
        return X.index if isinstance(X, pd.Series | pd.DataFrame) else None
    return series.index


def agree(first: Floats, second: Floats) -> bool:
    """Whether two tables hold the same values, apart from rounding and gaps."""
    if first.shape != second.shape:
        return False
    reach = np.fmax.reduce(first) - np.fmin.reduce(first)
    slack = _ROUNDING * reach + 1e-6 * np.abs(first) * (reach == 0)
    return not (np.abs(first - second) > slack).any()


def _inside(estimator: Any) -> Any:
    if isinstance(estimator, Pipeline):
        return estimator.steps[-1][1]
    if isinstance(estimator, FrozenEstimator):
        return estimator.estimator
    return getattr(estimator, getattr(estimator, "_wraps", "best_estimator_"), None)


def _is_search(estimator: Any) -> bool:
    frozen = isinstance(estimator, FrozenEstimator)
    return not frozen and all(hasattr(estimator, a) for a in ("estimator", "refit"))


def _flattened(steps: list[Any]) -> list[Any]:
    flat = []
    for step in steps:
        if isinstance(step, Pipeline):
            flat += _flattened([each for _, each in step.steps])
        elif isinstance(step, FrozenEstimator):
            flat += _flattened([step.estimator])
        elif step is not None and not isinstance(step, str):
            flat.append(step)
    return flat


def _wrong_kind(got: Any, kind: Any, user: str, wrappers: str) -> TypeError:
    kinds = kind if isinstance(kind, tuple) else (kind,)
    wanted = " or ".join(each.__name__.removeprefix("Base").lower() for each in kinds)
    name = f"the class {got.__name__}" if isinstance(got, type) else repr(got)[:200]
    return TypeError(
        f"{user} takes an instance of an skcp {wanted}, or {wrappers} that ends "
        f"in one, but got {name}."
    )


def _undo(step: Any, table: Floats, index: pd.Index | None) -> Floats | None:
    """The input for which `step` gives `table`, if it can tell."""
    if hasattr(step, "statistics_") and not getattr(step, "add_indicator", True):
        return table  # an imputer only fills gaps
    if getattr(step, "inverse_func", step) is None and step.func is not None:
        return None  # a FunctionTransformer would hand the values back unchanged
    try:
        # A step checks the names on the way back too, unless it made new columns.
        names = None if hasattr(step, "components_") else _names_in(step)
        framed = names or (index is not None and isinstance(step, SeriesEstimator))
        given = pd.DataFrame(table, index, names) if framed else table
        with np.errstate(all="ignore"):
            earlier = np.asarray(step.inverse_transform(given), dtype=np.float64)
    except Exception:  # a foreign step may refuse in any way, or have no inverse
        return None
    return earlier.reshape(len(table), -1) if len(earlier) == len(table) else None


def _as_fitted(step: Any, X: Any) -> Any:
    """Let a user give names and times to a foreign step that was fitted without."""
    if isinstance(step, SeriesEstimator) or not hasattr(step, "n_features_in_"):
        return X
    if isinstance(X, pd.Series):
        X = X.to_frame()
    named = isinstance(X, pd.DataFrame) and all(isinstance(c, str) for c in X.columns)
    return X.to_numpy() if named and _names_in(step) is None else X


def _names_in(step: Any) -> tuple[Any, ...] | None:
    return tuple(getattr(step, "feature_names_in_", ())) or None


def _either(index: pd.Index | None, other: pd.Index | None) -> pd.Index | None:
    return other if index is None else index


def _is_text(column: pd.Series) -> bool:
    text = ("string", "categorical", "mixed", "mixed-integer", "bytes")
    return column.dtype.kind == "O" and pd.api.types.infer_dtype(column) in text
