"""How an alarm reads its rows, and what it asks of its model."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._core._common import Bools, Floats
from .._core._estimator import SeriesEstimator
from .._core._index import warn_caller
from .._core._input import Observations
from .._core._sklearn import COUNT, FINITE, POSITIVE_COUNT
from ..metrics._events import DIRECTION, SIGNS
from ._level import carry_forward, find_column, positions_in, read_level, wrong_unit
from ._stream import NO_TIMES, Stream, Times, follow, learn_times
from ._track import Track
from .process._predictor import Predictor, Rows

_DEFAULT_QUANTILES = {"up": 0.95, "down": 0.05}
#: The paths of one row then take about a tenth of a gigabyte.
LONGEST_HORIZON = 10_000


class AlarmEngine(SeriesEstimator, ABC):
    """The private half of `BaseAlarm`.

    `_learn` gets a track in the user's unit. The other hooks get theirs on the model's
    scale, and by default hand them to `_predictor`.
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "level": [FINITE, str, pd.Series, None],
        "horizon": [POSITIVE_COUNT],
        "direction": DIRECTION,
        "target": [COUNT, str],
    }

    level: float | str | pd.Series | None
    horizon: int
    direction: str
    target: int | str
    level_: float | pd.Series
    threshold_: float
    event_rate_: float
    #: Whether the alarm sounds for a crossing "at" the horizon or "within" it.
    when = "at"

    # None in an alarm that was saved without its stream, until it gets a row.
    _stream: Stream | None = None
    # Built on demand for the stream, and never pickled.
    _kept_predictor: Predictor | None = None

    @abstractmethod
    def _learn(self, track: Track) -> list[str]:
        """Set `threshold_` and the other fitted attributes; return any warnings."""

    @abstractmethod
    def _on_scale(self, track: Track) -> Track:
        """The track on the scale of the fitted model."""

    @abstractmethod
    def _predictor(self) -> Predictor:
        """A new predictor from the fitted model."""

    def _chances(self, track: Track, *, within: bool = False) -> Floats:
        """Each row's chance of an event at the horizon, or `within` it."""
        rows = Rows(track.table)
        return self._predictor().chances(rows, track.levels, within=within)[-1]

    def _sounds(self, chances: Floats, track: Track) -> Bools:
        """For each row, whether the alarm is on, given the chances for its `when`."""
        return chances > self.threshold_

    def _remember(self, track: Track, memory: Any) -> Any:
        """Plain data of a fixed size: `memory`, or None, moved on by these rows."""
        return self._live_predictor().remember(Rows(track.table, memory))

    def _latest_chance(self, memory: Any, levels: Floats, *, within: bool) -> float:
        rows = Rows(None, memory)
        return float(self._live_predictor().chances(rows, levels, within=within)[-1, 0])

    def _live_predictor(self) -> Predictor:
        if self._kept_predictor is None:
            self._kept_predictor = self._predictor()
        return self._kept_predictor

    def _fit(self, X: Any, series: Observations) -> list[str]:
        self._fit_level(series)
        times, messages = learn_times(series.index)
        self._fit_calendar(series, times)
        track, position = self._track(series)
        known, event = track.outcomes()
        self.event_rate_ = float((event.sum() + 0.5) / (known.sum() + 1))
        messages += wrong_unit(self.level, track, X, series.names[self._target])
        messages += self._learn(track)
        self._kept_predictor = None
        times = follow(times, series.index, series.n_rows)[0]
        self._stream = self._moved_on(None, track, position, times)
        self._kept_predictor = None
        return messages

    def _fit_calendar(self, series: Observations, times: Times) -> None:
        """Learn what `_track` needs of the training rows' dates."""

    def _validate_params(self) -> None:
        super()._validate_params()
        if self.horizon > LONGEST_HORIZON:
            raise ValueError(
                f"horizon={self.horizon} is beyond the limit of {LONGEST_HORIZON:,} "
                "rows. To look further ahead, resample the series to longer steps."
            )

    def _fit_level(self, series: Observations) -> None:
        self._target = find_column(series, "target", self.target)
        self._level_column = None
        if isinstance(self.level, str):
            self._level_column = find_column(series, "level", self.level)
            if self._level_column == self._target:
                raise ValueError(
                    f"level={self.level!r} is the target column itself. Name the "
                    "series' column in target."
                )
            column = series.table[:, self._level_column]
            self.level_ = pd.Series(column, series.index, name=self.level, copy=True)
        elif isinstance(self.level, pd.Series):
            self.level_ = read_level(self.level)
        elif self.level is None:
            share = _DEFAULT_QUANTILES[self.direction]
            self.level_ = float(np.nanquantile(series.table[:, self._target], share))
        else:
            self.level_ = float(self.level)

    def _read_track(self, X: Any) -> Track:
        check_is_fitted(self)
        return self._track(self._read_like_fit(X))[0]

    def _track(
        self, series: Observations, after: Stream | None = None
    ) -> tuple[Track, int | None]:
        """The rows beside their level, and the last one's place in a Series of it."""
        position = None
        if self._level_column is not None:
            levels = self._column_levels(series.table[:, self._level_column], after)
        elif isinstance(self.level_, pd.Series):
            latest = after["position"] if after else None
            rows, values = positions_in(self.level_, series, latest), self.level_.values
            position = int(rows[-1])
            levels = np.append(values[rows], values[position + 1 :][: self.horizon])
        else:
            levels = np.array([self.level_])
        beyond = np.full(series.n_rows + self.horizon - len(levels), levels[-1])
        apart = (self._target, self._level_column)
        inputs = [j for j in range(series.n_columns) if j not in apart]
        table, sign = series.table[:, [self._target, *inputs]], SIGNS[self.direction]
        levels = np.append(levels, beyond)
        return Track(table, levels, self.horizon, sign, series.index), position

    def _column_levels(self, column: Floats, after: Stream | None) -> Floats:
        """A level keeps its last value where it has none, and starts at its first."""
        given = column[~np.isnan(column)]
        if after:
            first = after["level"]
        else:
            first = given[0] if given.size else pd.Series(self.level_).dropna().iloc[-1]
        return carry_forward(np.append(first, column))[1:]

    def _feed(self, series: Observations) -> None:
        before = self._stream["times"] if self._stream else learn_times(series.index)[0]
        times, messages = follow(before, series.index, series.n_rows)
        stream = self._moved_on(self._stream, *self._track(series, self._stream), times)
        for message in messages:
            warn_caller(message)
        self._stream = stream

    def _restart(self, X: Any) -> None:
        """Start the stream afresh with these rows."""
        series = self._read_like_fit(X)
        times = follow(learn_times(series.index)[0], series.index, series.n_rows)[0]
        self._stream = self._moved_on(None, *self._track(series), times)

    def _moved_on(
        self, stream: Stream | None, track: Track, position: int | None, times: Times
    ) -> Stream:
        scaled, last = self._on_scale(track), len(track.table) - 1
        return Stream(
            memory=self._remember(scaled, stream["memory"] if stream else None),
            levels=scaled.levels[last:].copy(),
            level=float(track.levels[last]),
            position=position,
            times=times,
        )

    def _live(self) -> Stream:
        if self._stream is None:
            raise NotFittedError(
                f"This {type(self).__name__} has no latest row. Call fit or, if it was "
                "saved without its stream, pass the recent rows to partial_fit."
            )
        return self._stream

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        if stream := state.get("_stream"):
            time, step = stream.pop("time"), stream.pop("step")
            stream["times"] = {**NO_TIMES, "step": step}
            stream["times"]["latest"] = [pd.Timestamp(time)] if time else []

    def set_params(self, **params: Any) -> Self:
        """Set parameters, as for any scikit-learn estimator."""
        self.__dict__.pop("_kept_predictor", None)
        return super().set_params(**params)

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {key: value for key, value in state.items() if key != "_kept_predictor"}
