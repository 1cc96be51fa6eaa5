"""The alarm contract."""

import copy
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Bools, Floats, Ints, public
from .._core._estimator import SeriesEstimator
from .._core._input import Observations, read_input
from .._core._sklearn import COUNT, FINITE, POSITIVE_COUNT
from ..metrics._events import brier_skill, find_upcrossings, outcomes

_DEFAULT_QUANTILE = 0.95
_FEW_CROSSINGS = 5


@dataclass(frozen=True)
class Track:
    """A series with its inputs and its level.

    The series is the first column of `table`. `levels` goes on for `horizon` rows
    after the table's end.
    """

    table: Floats
    levels: Floats
    horizon: int

    @property
    def values(self) -> Floats:
        return self.table[:, 0]

    @property
    def row_levels(self) -> Floats:
        return self.levels[: len(self.table)]

    @property
    def events(self) -> Bools:
        return find_upcrossings(self.values, self.row_levels)

    def outcomes(self) -> tuple[Bools, Bools]:
        """For each row, whether its outcome is known, and whether it is an event."""
        return outcomes(self.values, self.row_levels, self.horizon)


@public("skcp.base")
class BaseAlarm(SeriesEstimator, ABC):
    """Base class of the estimators that warn before a level is crossed.

    Column `target` of `X` is the series, and the other columns are inputs. An event
    at row t is an upcrossing: the series is at or below the level at t - 1, and above
    it at t.

    Examples
    --------
    >>> from skcp import ARMAXCrossingAlarm
    >>> from skcp.base import BaseAlarm
    >>> isinstance(ARMAXCrossingAlarm(), BaseAlarm)
    True
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "level": [FINITE, str, pd.Series, None],
        "horizon": [POSITIVE_COUNT],
        "target": [COUNT, str],
    }

    level: float | str | pd.Series | None
    horizon: int
    target: int | str
    level_: float | pd.Series
    threshold_: float

    @abstractmethod
    def _learn(self, track: Track) -> list[str]:
        """Set `threshold_` and the other fitted attributes; return any warnings."""

    @abstractmethod
    def _chances(self, track: Track, *, within: bool = False) -> Floats:
        """Each row's chance of an event at the horizon, or `within` it."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the model and the alarm threshold from a training series.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The series and its inputs at equal steps of time, with NaN in gaps.
        y : None
            Ignored: the series shows its own events.
        """
        self._validate_params()
        series = read_input(X)
        draft = copy.copy(self)  # so that a fit that fails changes nothing
        for message in draft._fit(series):
            warnings.warn(message, UserWarning, stacklevel=2)
        self.__dict__.update(draft.__dict__)
        self._remember_columns(X, series)
        return self

    def predict_proba(self, X: Any) -> Floats:
        """Row t holds [1 - p, p], with p the chance of an event at t + `horizon`."""
        return _two_columns(self._chances(self._read_track(X)))

    def predict_proba_within(self, X: Any) -> Floats:
        """Like `predict_proba`, for an event at any of t + 1, ..., t + `horizon`."""
        return _two_columns(self._chances(self._read_track(X), within=True))

    def predict(self, X: Any) -> Ints:
        """The alarm at each row: 1 where the chance exceeds `threshold_`, else 0."""
        return (self._chances(self._read_track(X)) > self.threshold_).astype(np.int64)

    def events(self, X: Any) -> Ints:
        """1 at each upcrossing, else 0. One that a gap hides is not counted."""
        return self._read_track(X).events.astype(np.int64)

    def levels(self, X: Any) -> Floats:
        """The level at each row of `X`, whether or not it varies."""
        return self._read_track(X).row_levels

    def score(self, X: Any, y: Any = None) -> float:
        """The Brier skill of `predict_proba`: 1 is perfect, 0 is the base rate's.

        The base rate is that of the events in `X`. Rows whose outcome lies in a gap
        or beyond the end are left out. If `X` has no event the score is at most 0,
        on the scale of the training series' rate. `y` is ignored.
        """
        track = self._read_track(X)
        known, event = track.outcomes()
        if not known.any():
            return 0.0
        return brier_skill(self._chances(track)[known], event[known], self.event_rate_)

    def _fit(self, series: Observations) -> list[str]:
        self._target = _column(series, "target", self.target)
        self._level_column = None
        if isinstance(self.level, str):
            self._level_column = _column(series, "level", self.level)
            if self._level_column == self._target:
                raise ValueError(
                    f"level={self.level!r} is the target column itself. Name the "
                    "series' column in target."
                )
            column = series.table[:, self._level_column]
            self.level_ = pd.Series(column, series.index, name=self.level, copy=True)
        elif isinstance(self.level, pd.Series):
            self.level_ = _read_level(self.level)
        elif self.level is None:
            values = series.table[:, self._target]
            self.level_ = float(np.nanquantile(values, _DEFAULT_QUANTILE))
        else:
            self.level_ = float(self.level)
        track = self._track(series)
        known, event = track.outcomes()
        self.event_rate_ = float((event.sum() + 0.5) / (known.sum() + 1))
        return _uneven_steps(series.index) + self._learn(track)

    def _read_track(self, X: Any) -> Track:
        check_is_fitted(self)
        return self._track(self._read_like_fit(X))

    def _track(self, series: Observations) -> Track:
        if self._level_column is not None:
            levels = series.table[:, self._level_column]
        elif isinstance(self.level_, pd.Series):
            levels = _align(self.level_, series.index, self.horizon)
        else:
            levels = np.array([self.level_])
        if np.isnan(levels).any():
            levels = pd.Series(levels).ffill().bfill().to_numpy()
        beyond = series.n_rows + self.horizon - len(levels)
        apart = (self._target, self._level_column)
        inputs = [j for j in range(series.n_columns) if j not in apart]
        table = series.table[:, [self._target, *inputs]]
        return Track(table, np.pad(levels, (0, beyond), mode="edge"), self.horizon)


def scarce_crossings(track: Track, remedy: str) -> list[str]:
    """A warning if the training series says little about crossings of the level."""
    count = int(track.events.sum())
    if count >= _FEW_CROSSINGS:
        return []
    found = f"crosses the level only {count} time(s)"
    if count == 0:
        low, high = track.row_levels.min(), track.row_levels.max()
        level = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        found = (
            f"never crosses the level ({level}) from below: it lies between "
            f"{np.nanmin(track.values):g} and {np.nanmax(track.values):g}"
        )
    return [
        f"The training series {found}. So the alarm's detection cannot be "
        f"relied on. Check the level, train on a longer series, or {remedy}."
    ]


def _two_columns(chances: Floats) -> Floats:
    return np.column_stack([1 - chances, chances])


def _column(series: Observations, parameter: str, which: int | str) -> int:
    if not isinstance(which, str) and which < series.n_columns:
        return int(which)
    if isinstance(which, str) and which in series.names:
        return series.names.index(which)
    raise ValueError(
        f"{parameter}={which!r} is not a column of X, which has {series.names}. Give "
        "the name of one of its columns."
    )


def _read_level(level: pd.Series) -> pd.Series:
    try:
        values = read_input(level).table[:, 0]
    except ValueError as error:
        raise ValueError(f"level cannot be read as a series X. {error}") from None
    if not level.index.is_unique:
        twice = level.index[level.index.duplicated()][0]
        raise ValueError(f"level has two values for {twice}. Keep one for each time.")
    return pd.Series(values, level.index, name=level.name).ffill().bfill()


def _align(level: pd.Series, index: pd.Index | None, horizon: int) -> Floats:
    """The level at each time in `index`, and at up to `horizon` times after."""
    if index is None:
        raise ValueError(
            "level is a Series, which is matched to X by index, but X has no index. "
            "Pass X as pandas data, or make the level a column of X and name it."
        )
    positions = level.index.get_indexer(index)
    if (positions < 0).any():
        raise ValueError(
            f"level has no value for {index[np.argmax(positions < 0)]}, a time of X. "
            "Give a Series that covers every row, or make the level a column of X."
        )
    values, after = level.to_numpy(), positions[-1] + 1
    return np.r_[values[positions], values[after : after + horizon]]


def _uneven_steps(index: pd.Index | None) -> list[str]:
    """A warning if times are absent from an otherwise regular index."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3 or index.freq:
        return []
    steps = index[1:] - index[:-1]
    skips = np.asarray(steps > 1.5 * steps.median())
    if not skips.any():
        return []
    return [
        f"The time index of X skips ahead after {index[skips.argmax()]}, but each row "
        "counts as one step. If times are missing, add them as gaps with X.asfreq(...)."
    ]
