"""Columns that explain the others, as regressors.

A number enters as a straight line plus a smooth curve, and a word as one indicator for
each of its values. Each of these is a group, which the ridge may shrink to nothing.
"""

from collections import Counter
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd

from .._core._common import Bools, Floats, Ints
from .._core._index import TIME_KINDS, as_pandas
from .._core._scale import Scale, plain_scale, to_scale
from ._ridge import Design

#: The constraint on an estimator's `covariates`.
COVARIATES = [str, Integral, "array-like", None]

# A cubic smoothing spline has white noise for its second derivative. In a sine series
# the j-th term then has size 1 / j**2, so five terms hold 99.8 % of the variance.
_WAVES = np.pi * np.arange(1, 6)
# With fewer rows for each covariate, choosing among them would fit the noise (Harrell,
# "Regression Modeling Strategies"). They then share one penalty, and stay straight.
_ROWS_EACH = 20
_MOST_CATEGORIES = 60
_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


@dataclass(frozen=True)
class Covariates:
    """The regressors of a table, with the same columns for any later rows.

    A table is a frame or a mapping with the fitted `labels`, or a 2-D array in their
    order. `owners` has each regressor's place in `labels`, and `curved` marks the
    terms of the curves.
    """

    labels: tuple[Any, ...]
    #: The places of the numeric covariates; then the scale of each, and on that scale
    #: its least value, range, mean and standard deviation.
    numeric: Ints
    scales: tuple[Scale, ...]
    least: Floats
    span: Floats
    mean: Floats
    deviation: Floats
    correlation: Floats
    #: For the covariates that may bend, the intercept and slope of each sine's best
    #: line. They are subtracted, so that the curve adds only what is not straight.
    bending: Ints
    lines: Floats
    #: For the place of each other covariate, the share of each of its values.
    categories: dict[int, dict[Any, float]]
    groups: Ints
    owners: Ints
    curved: Bools

    def design(self, table: Any) -> Design:
        """The regressors. A gap stands for what the rest of its row suggests."""
        columns = self._columns(table)
        values = self._numbers(columns)
        standard = (values - self.mean) / self.deviation
        position = ((values - self.least) / self.span)[:, self.bending, None]
        straight = self.lines[0] + self.lines[1] * standard[:, self.bending, None]
        curves = (_sines(position) - straight).reshape(len(values), self.lines[0].size)
        if np.isnan(values).any():
            curves = np.nan_to_num(curves)
            _fill_gaps(standard, self.correlation)
        parts = [standard, curves]
        for place, shares in self.categories.items():
            codes = _codes(columns[place], shares)[:, None]
            indicators = (codes == np.arange(len(shares))) - np.array(
                [*shares.values()]
            )
            parts.append(indicators * (codes >= 0))
        names = tuple(str(self.labels[owner]) for owner in self.owners.tolist())
        return Design(np.hstack(parts), self.groups, names)

    def gaps(self, table: Any) -> Bools:
        """Which rows lack a covariate, or have a category whose effect is not known."""
        columns = self._columns(table)
        gaps = np.asarray(np.isnan(self._numbers(columns)).any(axis=1))
        for place, shares in self.categories.items():
            gaps |= _codes(columns[place], shares) < 0
        return gaps

    def _columns(self, table: Any) -> list[np.ndarray]:
        if isinstance(table, np.ndarray):
            return list(table.T)
        return [np.atleast_1d(np.asarray(table[label])) for label in self.labels]

    def _numbers(self, columns: list[np.ndarray]) -> Floats:
        values = np.empty((len(columns[0]), len(self.numeric)))
        for j, place in enumerate(self.numeric.tolist()):
            numbers = _as_numbers(columns[place], self.labels[place])
            values[:, j] = to_scale(self.scales[j], numbers)
        if np.isinf(values).any():
            row, j = np.argwhere(np.isinf(values))[0]
            raise ValueError(
                f"The covariate {self.labels[self.numeric[j]]!r} is infinite in row "
                f"{row}. Replace that with a number, or with NaN if it is not known."
            )
        return values


def split_covariates(
    X: Any, covariates: Any, *, live: bool = False
) -> tuple[Any, pd.DataFrame | None]:
    """`X` without its `covariates`, and a frame of those; None if there are none.

    A number is a column's label if there is such a label, and otherwise its position.
    A covariate that copies another column is refused, unless the rows are `live`.
    """
    wanted = [covariates] if isinstance(covariates, str | Integral) else covariates
    if wanted is None or not len(wanted):
        return X, None
    if isinstance(wanted, pd.DataFrame) or getattr(wanted, "ndim", 1) > 1:
        raise ValueError(
            "covariates takes the names of columns of X, not their values. Join the "
            "values to X, and pass their names."
        )
    given = as_pandas(X)
    # A list of rows may mix words and numbers, which numpy would all turn into text.
    as_it_is = isinstance(given, pd.DataFrame | pd.Series | list)
    frame = pd.DataFrame(given if as_it_is else np.asarray(given))
    labels = list(frame.columns)
    places = list(dict.fromkeys(_place(each, labels) for each in wanted))
    others = [j for j in range(len(labels)) if j not in places]
    table, rest = frame.iloc[:, places], frame.iloc[:, others]
    if all(dtype.kind == "M" for dtype in rest.dtypes):
        raise ValueError(
            f"Every column of X is a covariate ({list(table.columns)}), so none is "
            "left to explain. A series cannot be its own covariate: name the others."
        )
    if not table.columns.is_unique:
        raise ValueError(
            f"Covariates share a name: {list(table.columns)}. Rename them."
        )
    if not live:
        _refuse_copies(table, rest)
    if given is not X:
        return nw.from_native(X).drop(list(table.columns)).to_native(), table
    return rest if isinstance(X, pd.DataFrame) else rest.to_numpy(), table


def learn_covariates(table: pd.DataFrame, scale: Scale | None = None) -> Covariates:
    """The regressors of `table`, for a target that is fitted on `scale`.

    Positive covariates take that scale too, so that a reference series in proportion
    to the target stays a straight line.
    """
    labels, numeric, categories, scales, columns = tuple(table.columns), [], {}, [], []
    for place, (label, column) in enumerate(table.items()):
        if column.isna().all():
            raise ValueError(
                f"The covariate {label!r} has no value in any row. Drop it."
            )
        if _holds_numbers(column):
            numbers = _as_numbers(column.to_numpy(), label)
            # Infinity is refused by `design`, which names its row.
            numbers = np.where(np.isinf(numbers), np.nan, numbers)
            numeric.append(place)
            scales.append(_shared_scale(numbers, scale))
            columns.append(to_scale(scales[-1], numbers))
        else:
            categories[place] = _shares(column, label)
    values = np.array(columns).reshape(len(numeric), len(table)).T
    least, mean = np.nanmin(values, axis=0), np.nanmean(values, axis=0)
    span = np.nanmax(values, axis=0) - least
    mean = np.where(span > 0, mean, least)
    deviation = np.where(span > 0, np.nanstd(values, axis=0), 1.0)
    standard = (values - mean) / deviation

    crowded = len(table) < _ROWS_EACH * len(numeric)
    inner = ((values > least) & (values < np.nanmax(values, axis=0))).any(axis=0)
    bending = np.flatnonzero(inner & (not crowded))
    span = np.where(span > 0, span, 1.0)
    sines = _sines(((values - least) / span)[:, bending, None])
    slopes = np.nanmean(sines * standard[:, bending, None], axis=0)
    lines = np.array([np.nanmean(sines, axis=0), slopes])

    places = np.array(numeric, dtype=np.int64)
    blocks = [places] if crowded else list(places[:, None])
    blocks += [np.full(len(_WAVES), place) for place in places[bending]]
    blocks += [np.full(len(shares), place) for place, shares in categories.items()]
    groups = np.repeat(np.arange(len(blocks), dtype=np.int64), list(map(len, blocks)))
    curved = np.zeros(len(groups), dtype=bool)
    curved[len(numeric) : len(numeric) + slopes.size] = True
    return Covariates(
        labels,
        places,
        tuple(scales),
        least,
        span,
        mean,
        deviation,
        _correlation(standard),
        bending,
        lines,
        categories,
        groups,
        np.concatenate(blocks).astype(np.int64),
        curved,
    )


def _place(wanted: Any, labels: list[Any]) -> int:
    if not isinstance(wanted, bool | np.bool_):
        if wanted in labels:
            return labels.index(wanted)
        if isinstance(wanted, Integral) and -len(labels) <= int(wanted) < len(labels):
            return int(wanted) % len(labels)
    raise ValueError(
        f"The covariate {wanted!r} is not a column of X, whose columns are {labels}. "
        "covariates takes the names or numbers of columns."
    )


def _refuse_copies(table: pd.DataFrame, rest: pd.DataFrame) -> None:
    targets, covariates = (
        [(k, _as_numbers(c.to_numpy(), k)) for k, c in f.items() if _holds_numbers(c)]
        for f in (rest, table)
    )
    for target, y in targets:
        for label, x in covariates:
            both = np.isfinite(x) & np.isfinite(y)
            # A few rows can lie on a line by chance.
            if both.sum() < 10:
                continue
            dx, dy = x[both] - x[both][0], y[both] - y[both][0]
            if dx.any() and dy.any():
                dx, dy = dx / np.abs(dx).max(), dy / np.abs(dy).max()
                if np.abs(dy - dx * (dx @ dy) / (dx @ dx)).max() < 1e-6:
                    raise ValueError(
                        f"The covariate {label!r} is a copy of {target!r}, up to its "
                        "unit, so it would explain every change away. Drop it from X."
                    )


def _holds_numbers(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in _NUMBER_KINDS


def _as_numbers(column: np.ndarray, label: Any) -> Floats:
    if column.dtype.kind in "biuf":
        return column.astype(np.float64, copy=False)
    try:
        return np.where(pd.isna(column), np.nan, column.astype(object)).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The covariate {label!r} must hold numbers: {error}."
        ) from None


def _shared_scale(numbers: Floats, scale: Scale | None) -> Scale:
    if scale is None or scale["name"] == "values" or not np.nanmin(numbers) > 0:
        return plain_scale()
    # The knee keeps a few values near zero from becoming outliers.
    return {"name": scale["name"], "knee": float(np.nanmedian(numbers) / 5)}


def _shares(column: pd.Series, label: Any) -> dict[Any, float]:
    """The share of each common value. One that is seen once would fit its row."""
    counts = Counter(column.dropna().tolist()).most_common(_MOST_CATEGORIES)
    counts = [(value, count) for value, count in counts if count > 1]
    if pd.api.types.infer_dtype(column) in TIME_KINDS or not counts:
        raise ValueError(
            f"The covariate {label!r} holds times, or words that never recur. Pass "
            "numbers, or categories that each have several rows."
        )
    total = sum(count for _, count in counts)
    return {value: count / total for value, count in counts}


def _codes(column: np.ndarray, shares: dict[Any, float]) -> Ints:
    places = {value: code for code, value in enumerate(shares)}
    return np.array([places.get(value, -1) for value in column.tolist()], np.int64)


def _sines(position: Floats) -> Floats:
    """The terms of a curve on [0, 1], which go on as their tangents outside it."""
    inside = position.clip(0, 1)
    first, twice_cosine = np.sin(np.pi * inside), 2 * np.cos(np.pi * inside)
    # Chebyshev's recurrence is quicker than a sine for each term.
    sines = [first, twice_cosine * first]
    while len(sines) < len(_WAVES):
        sines.append(twice_cosine * sines[-1] - sines[-2])
    terms = np.concatenate(sines, axis=-1)
    outside = np.nonzero((position != inside)[..., 0])
    ends = inside[outside]
    terms[outside] += (position[outside] - ends) * _WAVES * np.cos(ends * _WAVES)
    return terms * (np.pi / _WAVES) ** 2


def _correlation(standard: Floats) -> Floats:
    """Gaps left at the mean would weaken the correlations, so they are filled twice."""
    filled = np.nan_to_num(standard)
    for _ in range(2 if np.isnan(standard).any() else 0):
        correlation, filled = filled.T @ filled / len(filled), standard.copy()
        _fill_gaps(filled, correlation)
    return filled.T @ filled / len(filled)


def _fill_gaps(standard: Floats, correlation: Floats) -> None:
    """Put in each gap its regression on the covariates that its row has."""
    missing = np.isnan(standard)
    rows = np.flatnonzero(missing.any(axis=1))
    patterns, member = np.unique(missing[rows], axis=0, return_inverse=True)
    # A ridge, since the covariates may be collinear, and more than the rows.
    steadied = correlation + 0.1 * np.eye(len(correlation))
    for number, lacks in enumerate(patterns):
        these, has = rows[member.ravel() == number], ~lacks
        slopes = np.linalg.solve(steadied[has][:, has], steadied[has][:, lacks])
        standard[np.ix_(these, lacks)] = standard[these][:, has] @ slopes
