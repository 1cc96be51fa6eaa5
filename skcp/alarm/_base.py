"""The alarm contract."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._core._common import Floats, Ints, public
from .._core._index import warn_caller
from .._core._input import read_input
from ..metrics._events import brier_skill
from ._engine import AlarmEngine
from ._stream import read_row


@public("skcp.base")
class BaseAlarm(AlarmEngine):
    """Base class of the estimators that warn before a level is crossed.

    Column `target` of `X` is the series, and the other columns are inputs. An event
    at row t is a crossing: the series is at or below the level at t - 1, and above it
    at t. With ``direction="down"`` it is at or above the level, and then below.

    The methods that take a whole series start afresh at its first row. `update` and
    `partial_fit` continue a live stream, which starts with the training rows.

    Parameters
    ----------
    level : float, str or pandas.Series
        The level, in the series' own unit; by default the 0.95 quantile of the training
        series, or the 0.05 quantile for a fall. One that varies is the name of a column
        of `X`, or a Series that is matched to `X` by index. It is taken as known in
        advance, and keeps its last value where it has none.
    horizon : int
        How many rows ahead the alarm looks, at most 10,000.
    direction : {"up", "down"}
        Whether to warn of a rise or of a fall through the level.
    detection : float
        The share of crossings to warn of, from which the threshold is set.
    target : int or str
        The position or name of the series' column. The other columns are inputs.

    Attributes
    ----------
    level_ : float or pandas.Series
        The level in use. `levels` gives it for each row of any `X`.
    threshold_ : float
        The chance above which the alarm sounds.
    event_rate_ : float
        Crossings a row in the training series.
    chance_ : float
        The latest row's chance of a crossing at the horizon.
    chance_within_ : float
        Its chance of a crossing within the horizon.
    alarm_ : bool
        Whether the alarm sounds at the latest row.

    Examples
    --------
    >>> from skcp import ARMAXCrossingAlarm
    >>> from skcp.base import BaseAlarm
    >>> isinstance(ARMAXCrossingAlarm(), BaseAlarm)
    True
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the model and the alarm threshold from a training series.

        The live stream then stands at its last row.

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
        for message in draft._fit(X, series):
            warn_caller(message)
        self.__dict__.update(draft.__dict__)
        self._remember_columns(X, series)
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Continue the live stream with a chunk of rows; the model stays as it is.

        An alarm that is not fitted yet is fitted on them. A chunk that is refused
        leaves the stream as it was.

        Parameters
        ----------
        X : array-like of shape (n_rows,) or (n_rows, n_columns)
            The rows after those seen so far, with NaN in gaps.
        y : None
            Ignored.
        """
        if not hasattr(self, "threshold_"):
            return self.fit(X)
        self._feed(self._read_like_fit(X, allow_unobserved=True))
        return self

    def update(self, x: Any, time: Any = None) -> bool:
        """Continue the live stream with one row, in constant time and memory.

        Parameters
        ----------
        x : float, or sequence, dict or Series with a value for each column
            The row after those seen so far. NaN or None is a gap.
        time : optional
            The row's index label; by default its date, or the name of a Series. It
            finds the row in a Series of levels, and guards against rows that go back
            or skip ahead.

        Returns
        -------
        bool
            Whether the alarm sounds: what `predict` gives for the last of all the rows
            so far, from the first training row on. `chance_` holds the chance.
        """
        if not hasattr(self, "threshold_"):
            check_is_fitted(self)
        names = list(getattr(self, "feature_names_in_", self._labels_in or ())) or None
        row, own_time = read_row(x, names, self.n_features_in_)
        time = own_time if time is None else time
        series = self._read_like_fit([row], allow_unobserved=True)
        if time is not None:
            series = replace(series, index=pd.Index([time], tupleize_cols=False))
        self._feed(series)
        return self.alarm_

    @property
    def chance_(self) -> float:
        """The chance of an event `horizon` rows after the stream's latest row."""
        return self._latest(within=False)

    @property
    def chance_within_(self) -> float:
        """The chance of an event in any of the `horizon` rows after the latest."""
        return self._latest(within=True)

    @property
    def alarm_(self) -> bool:
        """Whether the alarm sounds at the stream's latest row."""
        return bool(self.chance_ > self.threshold_)

    def predict_proba(self, X: Any) -> Floats:
        """Row t holds [1 - p, p], with p the chance of an event at t + `horizon`."""
        return _two_columns(self._chances_for(X))

    def predict_proba_within(self, X: Any) -> Floats:
        """Like `predict_proba`, for an event at any of t + 1, ..., t + `horizon`."""
        return _two_columns(self._chances_for(X, within=True))

    def predict(self, X: Any) -> Ints:
        """The alarm at each row: 1 where it sounds, else 0."""
        track = self._read_track(X)
        track = self._on_scale(track)
        chances = self._chances(track, within=self.when == "within")
        return self._sounds(chances, track).astype(np.int64)

    def events(self, X: Any) -> Ints:
        """1 at each crossing, else 0. One that a gap hides is not counted."""
        return self._read_track(X).events.astype(np.int64)

    def levels(self, X: Any) -> Floats:
        """The level at each row of `X`, whether or not it varies."""
        return self._read_track(X).row_levels

    def score(self, X: Any, y: Any = None) -> float:
        """The Brier skill of `predict_proba`: 1 is perfect, 0 is the base rate's.

        With ``when="within"`` it is that of `predict_proba_within`.
        The base rate is that of the events in `X`. Rows whose outcome lies in a gap
        or beyond the end are left out. If `X` has no event the score is at most 0,
        on the scale of the training series' rate. `y` is ignored.
        """
        track, within = self._read_track(X), self.when == "within"
        known, event = track.outcomes(within)
        if not known.any():
            return 0.0
        chances = self._chances(self._on_scale(track), within=within)
        usual = (
            min(self.event_rate_ * self.horizon, 0.5) if within else self.event_rate_
        )
        return brier_skill(chances[known], event[known], usual)

    def _chances_for(self, X: Any, *, within: bool = False) -> Floats:
        track = self._read_track(X)
        return self._chances(self._on_scale(track), within=within)

    def _latest(self, *, within: bool) -> float:
        stream = self._live()
        return self._latest_chance(stream["memory"], stream["levels"], within=within)


def _two_columns(chances: Floats) -> Floats:
    return np.column_stack([1 - chances, chances])
